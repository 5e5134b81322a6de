"""Observed ratios against β or γ, beside what is proven."""

from typing import Literal, NamedTuple

import numpy as np

from tspbench.instances.arrays import Flags, Floats, Integers
from tspbench.results.charts.model import (
    NO_RESULTS,
    Axis,
    Canvas,
    Drawing,
    Panel,
    Series,
    capitalised,
    spans,
    spread,
)
from tspbench.results.outcomes import Outcomes
from tspbench.results.snapshot import BOUND_RATIO, MEASURE_TITLES, MEASURES, RATIO
from tspbench.solvers.guarantees import Guarantee

Constant = Literal["beta", "gamma"]

SYMBOLS = {"beta": "β", "gamma": "γ"}
CURVE_POINTS = 16


class _Scatter(NamedTuple):
    """Nothing is averaged here, so a family's parameters can share a panel."""

    family: str
    measure: int
    start: int
    wanted: Flags  # for each graph from `start` on


def ratio_against_constant(canvas: Canvas, groups: list[Outcomes], constant: Constant) -> Drawing:
    snapshot, symbol = canvas.snapshot, SYMBOLS[constant]
    values: Floats = getattr(snapshot.graphs, constant)
    scatters = []
    for family in dict.fromkeys(group.source.family for group in groups):
        graphs = np.concatenate([group.graphs for group in groups if group.source.family == family])
        graphs = graphs[np.isfinite(values[graphs])]
        for measure in (RATIO, BOUND_RATIO):
            if len(kept := graphs[snapshot.measure[graphs] == measure]):
                scatters.append(_Scatter(family, measure, int(kept[0]), np.bincount(kept - kept[0]) > 0))
    shown, notes = canvas.limit(scatters)
    points = canvas.points(len(shown))
    if any(np.count_nonzero(scatter.wanted) > points for scatter in shown):
        notes.append(
            "Points are a sample that includes each algorithm's worst run and its closest to its guarantee."
        )
    if any(scatter.measure == BOUND_RATIO for scatter in shown):
        notes.append("A guarantee does not limit the ratio to a lower bound, so none is drawn there.")
    meaning = (
        f"Each point is a run. Dotted lines are guarantees in terms of {symbol}; open markers have none."
    )
    panels = [_panel(canvas, scatter, constant, points) for scatter in shown]
    needs = f"This needs graphs with both a reference and a finite {symbol}, and there are none."
    return Drawing(panels, [meaning, *notes], needs if groups else NO_RESULTS)


def _panel(canvas: Canvas, scatter: _Scatter, constant: Constant, points: int) -> Panel:
    snapshot = canvas.snapshot
    values: Floats = getattr(snapshot.graphs, constant)
    present = values[scatter.start : scatter.start + len(scatter.wanted)][scatter.wanted]
    span = np.geomspace(present.min(), max(present.max(), present.min() * 1.1), CURVE_POINTS)
    drawn, guides = [], []
    for algorithm in canvas.algorithms:
        graphs, ratios = _sample(canvas, scatter, algorithm, points)
        if not len(graphs):
            continue
        series = canvas.series(algorithm, "points", values[graphs], ratios)
        series["graph_ids"] = snapshot.graphs.id[graphs].tolist()
        drawn.append(series)
        guarantee = snapshot.contents.algorithms[algorithm].guarantee
        if not (guarantee and _depends_on(guarantee, constant)):
            series["hollow"] = True
        elif scatter.measure == RATIO:
            guides.append(_guide(canvas, algorithm, guarantee, span))
    drawn += guides
    name = "files" if scatter.family == "file" else scatter.family
    return Panel(
        key=f"{name}/{MEASURES[scatter.measure]}",
        title=name,
        x=Axis(label=SYMBOLS[constant], log=spans(10, drawn, "x")),
        y=Axis(label=capitalised(MEASURE_TITLES[scatter.measure]), log=spans(10, drawn, "y")),
        series=drawn,
    )


def _sample(canvas: Canvas, scatter: _Scatter, algorithm: int, points: int) -> tuple[Integers, Floats]:
    snapshot = canvas.snapshot
    runs = snapshot.runs[algorithm].between(scatter.start, scatter.start + len(scatter.wanted))
    rows = np.flatnonzero(scatter.wanted.take(runs.graph - scatter.start) & ~np.isnan(runs.weight))
    graphs = runs.graph[rows].astype(np.int64)
    ratios = snapshot.scores(graphs, runs.weight[rows])
    if len(rows) <= points:
        return graphs, ratios
    extremes = [ratios.argmax(), ratios.argmin()]
    if guarantee := snapshot.contents.algorithms[algorithm].guarantee:
        bounds = guarantee.at(snapshot.graphs.beta[graphs], snapshot.graphs.gamma[graphs])
        extremes.append(np.fmax(ratios / bounds, 0).argmax())
    kept = np.union1d(spread(len(rows), points - len(extremes)), extremes)
    return graphs[kept], ratios[kept]


def _depends_on(guarantee: Guarantee, constant: Constant) -> bool:
    beta, gamma = guarantee.beta or guarantee.beta_squared, guarantee.gamma or guarantee.gamma_squared
    return bool(beta and not gamma if constant == "beta" else gamma and not beta)


def _guide(canvas: Canvas, algorithm: int, guarantee: Guarantee, span: Floats) -> Series:
    guide = canvas.series(algorithm, "line", span, guarantee.at(span, span))
    guide.update({"label": f"{guide['name']} ≤ {guarantee}", "dash": "dot", "guide": True})
    return guide
