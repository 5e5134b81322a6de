"""Disjoint sets in an array of leaders, where each set's root leads itself."""

from tspbench.instances.arrays import Integers
from tspbench.solvers.kernels import inner_kernel


@inner_kernel
def find_root(leader: Integers, member: int) -> int:
    while leader[member] != member:
        leader[member] = leader[leader[member]]
        member = leader[member]
    return member
