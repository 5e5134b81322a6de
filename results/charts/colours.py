"""How each algorithm looks, on every chart and page.

The colours are Okabe and Ito's, and more that stay apart from them under simulated colour blindness. All show
on white and on near black. So many cannot all be told apart by everyone, so markers differ too.
"""

import zlib
from collections import Counter
from collections.abc import Sequence
from typing import Literal, TypedDict

# As plotly.js names them.
Marker = Literal[
    "circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x", "star", "pentagon", "hexagon"
]
Dash = Literal["solid", "dash", "dot", "dashdot"]


class Style(TypedDict):
    """How one algorithm is drawn in every chart."""

    colour: str
    marker: Marker
    dash: Dash


_BUILT_IN: dict[str, tuple[str, Marker]] = {
    "dmst": ("#0072B2", "circle"),
    "ab": ("#E69F00", "triangle-up"),
    "rab": ("#56B4E9", "triangle-down"),
    "pmch": ("#009E73", "diamond"),
    "pch": ("#D55E00", "square"),
    "christofides": ("#CC79A7", "cross"),
    "iterated-local-search": ("#907EFC", "star"),
    "nearest-neighbour": ("#ABAB5A", "x"),
    "greedy": ("#C6003F", "pentagon"),
    "farthest-insertion": ("#AB247E", "hexagon"),
    "held-karp": ("#875100", "x"),
    "branch-and-cut": ("#486C48", "cross"),
    "networkx-christofides": ("#D89999", "circle"),
}
COLOURS = [colour for colour, _ in _BUILT_IN.values()]
MARKERS = list(dict.fromkeys(marker for _, marker in _BUILT_IN.values()))
DASHES: tuple[Dash, ...] = ("solid", "dash", "dashdot")
REFERENCE = Style(colour="#808080", marker="circle", dash="dot")


def styles(labels: Sequence[str]) -> dict[str, Style]:
    """Style all algorithms of a sweep, given in its order; filters must not shorten the list.

    A built-in algorithm looks the same in every sweep. Any other does too, unless its colour is taken.
    """
    chosen = {
        label: Style(colour=_BUILT_IN[label][0], marker=_BUILT_IN[label][1], dash="solid")
        for label in labels
        if label in _BUILT_IN
    }
    for label in labels:
        if label not in chosen:
            chosen[label] = _least_used(zlib.crc32(label.encode()), list(chosen.values()))
    return {label: chosen[label] for label in labels}


def _least_used(checksum: int, taken: list[Style]) -> Style:
    colours = Counter(style["colour"] for style in taken)
    markers = Counter(style["marker"] for style in taken)
    start = checksum % len(COLOURS)
    colour = min(COLOURS[start:] + COLOURS[:start], key=colours.__getitem__)
    twins = Counter(style["marker"] for style in taken if style["colour"] == colour)
    start = checksum % len(MARKERS)
    marker = min(MARKERS[start:] + MARKERS[:start], key=lambda each: (twins[each], markers[each]))
    return Style(colour=colour, marker=marker, dash=DASHES[colours[colour] % len(DASHES)])
