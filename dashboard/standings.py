"""Rankings and paired comparisons, arranged for reading. Every figure is taken from `results` as it is."""

from typing import Any, NamedTuple

Json = dict[str, Any]


class Duel(NamedTuple):
    """A pair of algorithms, seen from one of them."""

    rival: str
    graphs: int
    wins: int
    ties: int
    losses: int
    relative_difference: float | None
    p_holm: float | None
    outcome: str  # won, lost or open


class Grid(NamedTuple):
    group: str
    algorithms: list[str]
    duels: dict[tuple[str, str], Duel]


class Board(NamedTuple):
    """A ranking. Its leader is `clear` if it wins the paired test against every other algorithm."""

    ranking: Json
    leader: Json | None
    clear: bool
    closest: Duel | None  # against the best algorithm that the leader does not beat, else the runner-up
    low: float  # the ends of the scale on which the intervals are drawn
    high: float

    def place(self, value: float) -> str:
        share = (value - self.low) / (self.high - self.low) if self.high > self.low else 0.5
        return f"{4 + 92 * min(max(share, 0), 1):.2f}%"


def grids(overview: Json) -> list[Grid]:
    return [Grid(each["group"], each["algorithms"], _duels(each["pairs"])) for each in overview["matrices"]]


def boards(overview: Json, *, awaiting_references: bool) -> list[Board]:
    """Graphs that only wait for their reference get no ranking by weight, which would come and go."""
    rankings = overview["rankings"]
    if awaiting_references:
        rated = {each["group"] for each in rankings if each["measure"] != "weight"}
        rankings = [each for each in rankings if each["measure"] != "weight" or each["group"] not in rated]
    duels = {grid.group: grid.duels for grid in grids(overview)}
    return [_board(ranking, duels.get(ranking["group"], {})) for ranking in rankings]


def _board(ranking: Json, duels: dict[tuple[str, str], Duel]) -> Board:
    rows = [row for row in ranking["rows"] if row["mean"] is not None]
    if not rows:
        return Board(ranking, None, False, None, 0, 0)
    against = [duels.get((rows[0]["algorithm"], row["algorithm"])) for row in rows[1:]]
    unbeaten = [duel for duel in against if duel is None or duel.outcome != "won"]
    closest = next(iter(unbeaten or against), None)
    ends = [row[key] for row in rows for key in ("ci_low", "mean", "ci_high") if row[key] is not None]
    return Board(ranking, rows[0], bool(against) and not unbeaten, closest, min(ends), max(ends))


def _duels(pairs: list[Json]) -> dict[tuple[str, str], Duel]:
    duels = {}
    for pair in pairs:
        a, b, difference = pair["algorithm_a"], pair["algorithm_b"], pair["relative_difference_mean"]
        for own, rival, wins, losses, sign in ((a, b, "wins", "losses", 1), (b, a, "losses", "wins", -1)):
            outcome = {own: "won", rival: "lost"}.get(pair["winner"], "open")
            counts = pair["graphs"], pair[wins], pair["ties"], pair[losses]
            duels[own, rival] = Duel(
                rival, *counts, difference and sign * difference, pair["p_holm"], outcome
            )
    return duels
