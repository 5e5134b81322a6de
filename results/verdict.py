"""What the terminal says about a sweep."""

from typing import NamedTuple

from tspbench.results.cautions import Caution, cautions
from tspbench.results.loading import load_snapshot
from tspbench.results.ranking import Ranking, blocks, rank
from tspbench.results.selection import EVERYTHING, Selection
from tspbench.results.store.database import Database
from tspbench.results.tally import make_tally


class Verdict(NamedTuple):
    rankings: list[Ranking]
    warnings: list[Caution]


def verdict(database: Database, name: str, selection: Selection = EVERYTHING) -> Verdict:
    """Return a ranking for each family with its parameters and each kind of reference, and the warnings."""
    snapshot = load_snapshot(database, name)
    selection.check(snapshot.contents)
    tally = make_tally(snapshot)
    rankings = [rank(tally, selection, strata) for strata in blocks(tally, selection)]
    return Verdict(rankings, cautions(tally, selection))
