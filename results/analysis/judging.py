"""Judging single runs: the ratio, the guarantee, and a flag if the weight contradicts either.

Which algorithm wins over many runs is decided in `verdict`.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspbench.base.arrays import Flags, Floats, Integers
from tspbench.solvers.guarantees import EXACT, Guarantee

# A weight may pass a limit by this share of it without a flag: references are exact only up to rounding.
FLAG_TOLERANCE = 1e-9
EXACT_KINDS = ("optimum", "published")
BEST_KNOWN, NO_TOUR = "best-known", "no-tour"
FLAGS = (None, "below-reference", "above-guarantee")
BELOW_REFERENCE, ABOVE_GUARANTEE = 1, 2


class GraphFacts(NamedTuple):
    """What a guarantee depends on, for each run."""

    beta: Floats
    gamma: Floats
    size: Integers
    open_path: Flags


def ratios(weights: Floats, references: Floats) -> Floats:
    """Return weight over reference; NaN where the reference is 0, which would give 0/0 or infinity."""
    with np.errstate(over="ignore"):
        return weights / np.where(references > 0, references, np.nan)


def guarantees(guarantee: Guarantee, graphs: GraphFacts, unproven: Flags) -> Floats:
    """Return the proven bound on each run's ratio, or NaN. A run that was stopped early has none.

    Nor has a path, unless the algorithm is exact: the others work on a graph with other β and γ.
    """
    bounds = guarantee.at(graphs.beta, graphs.gamma, graphs.size)
    bounds[unproven if guarantee == EXACT else unproven | graphs.open_path] = np.nan
    return bounds


def shares(ratios: Floats, guarantees: Floats) -> Floats:
    """Return ratio over guarantee. It is infinite where a user's formula promises 0 or less."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return ratios / np.maximum(guarantees, 0)


def are_exact(kinds: Iterable[str | None]) -> Flags:
    """Return whether each kind of reference is an optimum."""
    return np.array([kind in EXACT_KINDS for kind in kinds], dtype=bool)


def flags(
    weights: Floats, references: Floats, is_tour: Flags, guarantees: Floats, floors: Floats | None = None
) -> NDArray[np.int8]:
    """Return indices into `FLAGS`.

    `is_tour` says where the reference is the weight of some tour: a guarantee speaks of the optimum, so a
    lower bound cannot contradict it. No tour can be lighter than `floors`, which are the references unless
    some are only the best known.
    """
    with np.errstate(over="ignore"):
        below = is_below(weights, references if floors is None else floors)
        above = is_tour & (weights > guarantees * references * (1 + FLAG_TOLERANCE))
    return np.where(below, np.int8(BELOW_REFERENCE), above * np.int8(ABOVE_GUARANTEE))


def records(weights: Floats, references: Floats, floors: Floats) -> Flags:
    """Return whether each tour is lighter than its reference without being impossible."""
    return is_below(weights, references) & ~is_below(weights, floors)


def gaps(weights: Floats, references: Floats) -> Floats:
    """Return by how many per cent each weight is above its reference."""
    with np.errstate(over="ignore"):
        return 100 * ratios(weights - references, references)


def within(gaps: Floats, target: float) -> Flags:
    """Return whether each gap is at most the target, up to rounding."""
    return gaps <= target + (100 + target) * FLAG_TOLERANCE


def is_below(weights: Floats | float, floors: Floats | float) -> Flags:
    """Return whether each weight is below its floor by more than rounding explains."""
    below: Flags = np.less(weights, floors * (1 - FLAG_TOLERANCE))
    return below
