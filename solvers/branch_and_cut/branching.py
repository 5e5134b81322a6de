"""Choosing the edge to branch on."""

import numpy as np

from tspbench.instances.arrays import Floats
from tspbench.solvers.branch_and_cut.relaxation import Relaxation, Solution

_TRIALS = 5
_ITERATIONS = 30
_RELIABLE = 2


class Brancher:
    """Tries a few edges both ways, and learns from that which edges are worth trying."""

    def __init__(self) -> None:
        # For each edge: how often it was tried, and the objective's total rise per unit, downwards and upwards.
        self._tried = np.empty(0)
        self._rises = np.empty((0, 2))

    def choose(self, relaxation: Relaxation, solution: Solution, cutoff: float) -> int:
        new = len(relaxation.edges) - len(self._tried)
        self._tried = np.concatenate((self._tried, np.zeros(new)))
        self._rises = np.concatenate((self._rises, np.zeros((new, 2))))
        distances = np.column_stack((solution.values, 1 - solution.values))
        fractional = np.flatnonzero(distances.min(axis=1) > 1e-6)
        typical = self._rises.sum(axis=0) / self._tried.sum() if self._tried.any() else np.ones(2)
        tried = self._tried[fractional, None]
        expected = np.where(tried > 0, self._rises[fractional] / np.maximum(tried, 1), 1.5 * typical)
        order = np.argsort(-_score(expected * distances[fractional]), kind="stable")
        edges = fractional[order[:_TRIALS]]
        rises = np.maximum(relaxation.programme.trial(edges, cutoff, _ITERATIONS) - solution.objective, 0)
        self._tried[edges] += 1
        self._rises[edges] += rises / distances[edges]
        return int(edges[np.argmax(_score(rises))])


def _score(rises: Floats) -> Floats:
    return np.maximum(rises, 1e-6).prod(axis=1)
