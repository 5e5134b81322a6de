"""What a ranking's card needs beyond `results`: its scale and its links."""

from dataclasses import replace
from typing import NamedTuple

from flask import Blueprint

from tspbench.results.analysis.ranking import PARTIAL_RULE, RULE, Ranking
from tspbench.results.reading.selection import Selection

routes = Blueprint("rankings", __name__)


@routes.app_context_processor
def rules() -> dict[str, str]:
    """Let templates say how rankings are ordered."""
    return {"ranking_rule": RULE, "partial_rule": PARTIAL_RULE}


class IntervalScale(NamedTuple):
    """The ends of the axis on which a ranking's means and intervals are drawn."""

    low: float
    high: float

    def position(self, value: float) -> str:
        """Return a value's position as a share of the width, with a margin at both ends."""
        share = (value - self.low) / (self.high - self.low) if self.high > self.low else 0.5
        return f"{4 + 92 * min(max(share, 0), 1):.2f}%"


@routes.app_template_global()
def interval_scale(ranking: Ranking) -> IntervalScale:
    """Return the smallest scale that holds every mean and interval."""
    ends = [end for row in ranking.rows for end in ranking.average_of(row) if end is not None]
    return IntervalScale(low=min(ends, default=0), high=max(ends, default=0))


@routes.app_template_global()
def runs_of(ranking: Ranking, algorithm: str, selection: Selection) -> Selection:
    """Narrow the page's filters to one row of a ranking."""
    low, high = ranking.size_min, ranking.size_max
    ranges = [(max(start, low), min(stop, high)) for start, stop in selection.sizes or [(low, high)]]
    sizes = tuple((start, stop) for start, stop in ranges if start <= stop)
    return replace(selection.without_axes, groups=(ranking.group,), sizes=sizes, algorithms=(algorithm,))
