"""Which of a graph's possible references counts. `solve` and the store both go by this."""

from typing import Literal, NamedTuple, get_args

from tspbench.base.arrays import Tour
from tspbench.instances.known_values import KnownValues

# In order of preference. "no-tour" is a proof that each tour uses a forbidden arc; its value is infinite.
ReferenceKind = Literal["published", "no-tour", "optimum", "best-known", "bound"]
KINDS = get_args(ReferenceKind)
# Raise this when bounds get better, so that those which earlier sweeps stored are not used again.
BOUND_VERSION = 2


class Reference(NamedTuple):
    value: float
    kind: ReferenceKind
    tour: Tour | None = None
    method: str | None = None  # what computed it, unless it was given
    note: str | None = None  # a warning, if it is a bound that did not converge


def rank(kind: str | None) -> int:
    """Return a kind's position in the order of preference. Having no reference comes last."""
    return (*KINDS, None).index(kind)


def preferred(*references: Reference | None) -> Reference | None:
    """Return the reference of the best kind; of several, the first."""
    return min(filter(None, references), key=lambda reference: rank(reference.kind), default=None)


def stated_reference(known: KnownValues) -> Reference | None:
    """Return the reference that a graph has before anything is computed."""
    return preferred(
        None if known.published is None else Reference(known.published, "published"),
        None if known.best_known is None else Reference(known.best_known, "best-known", known.tour),
    )


def is_worth_computing(kind: str | None, mode: str) -> bool:
    """Say whether a sweep's `reference` mode could give something better than a reference of this kind."""
    at_best = {"auto": "optimum", "bound": "bound", "none": None}[mode]
    return rank(at_best) < rank(kind)
