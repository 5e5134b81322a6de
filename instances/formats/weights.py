"""The graph of the weights that a file gives, whatever its format: gaps, directions and the diagonal."""

import numpy as np

from tspbench.base.arrays import Flags, Floats
from tspbench.base.errors import InputError
from tspbench.instances.files.options import ReadOptions, setting
from tspbench.instances.files.warnings import MADE_SYMMETRIC
from tspbench.instances.graph import Graph, checked_graph
from tspbench.instances.matrices import (
    DIAGONAL_NOISE,
    Locate,
    are_weights,
    has_triangle_of_zeros,
    is_symmetric,
    make_weights,
    spell_number,
)
from tspbench.instances.path_lengths import path_lengths

# Arithmetic in 32 bits leaves errors up to these shares of a weight: between directions, and on the diagonal.
COARSE_ROUNDING = 1e-5
COARSE_DIAGONAL_NOISE = 5e-3
IF_MISSING = setting("missing", "shortest-paths or forbid")


def graph_of_weights(
    matrix: Floats,
    options: ReadOptions,
    locate: Locate,
    absent: str = "NaN",
    labels: tuple[str, ...] | None = None,
) -> Graph:
    """Take over a square array in which NaN means that no weight is given; `absent` says so to the user."""
    if are_weights(matrix, directed=bool(options.directed)):
        return checked_graph(matrix, labels=labels, directed=bool(options.directed))
    if options.missing:
        matrix[np.isposinf(matrix)] = np.nan
    notes, warnings = [], _clear_diagonal(matrix)
    may_differ, gaps = options.allows_directions, _gaps(matrix)
    if gaps is not None and not options.directed:
        # Weights on one side of the diagonal only are a triangle, whoever wrote them.
        may_differ = may_differ and bool(np.triu(~gaps, 1).any() and np.tril(~gaps, -1).any())
        if not may_differ and (gaps != gaps.T).any():
            warnings += _join_directions(matrix, gaps, options, locate, absent)
            notes.append("a pair with one direction is the same both ways")
            gaps = _gaps(matrix)
    if gaps is not None:
        if not options.missing:
            raise InputError(
                f"{locate(*_first(gaps))} is {absent}, and {_count(gaps, may_differ)} have no weight; "
                f"add them, or {IF_MISSING}"
            )
        matrix[gaps] = np.inf
    if options.symmetrize and MADE_SYMMETRIC not in warnings and _has_directions(matrix):
        warnings.append(MADE_SYMMETRIC)
    directed = bool(options.directed) or (may_differ and not is_symmetric(matrix))
    notes += make_weights(matrix, options.symmetrize, locate, directed=directed, forbid=gaps is not None)
    if gaps is not None and options.missing == "shortest-paths":
        _fill_with_shortest_paths(matrix, gaps, locate)
        make_weights(matrix, "min", locate, directed=directed)  # a sum's last bit may differ by direction
        notes.append(f"{_count(gaps, directed)} without a weight are as long as their shortest paths")
    return checked_graph(
        matrix, labels=labels, notes=tuple(notes), warnings=tuple(warnings), directed=directed
    )


def _gaps(matrix: Floats) -> Flags | None:
    """Return where no weight is given. A complete matrix gives None, and takes no memory for it."""
    return np.isnan(matrix) if np.isnan(matrix.max()) else None


def _first(flags: Flags) -> tuple[int, int]:
    """Return the row and the column of the first flag that is set."""
    return divmod(int(flags.argmax()), len(flags[0]))


def _clear_diagonal(matrix: Floats) -> list[str]:
    """Put 0 where the diagonal has no entry or only noise. Anything else is left for `make_weights`."""
    diagonal = np.where(np.isnan(matrix.diagonal()), 0, matrix.diagonal())
    np.fill_diagonal(matrix, diagonal)
    noise = float(np.abs(diagonal).max())
    if noise == np.inf or noise.is_integer():
        return []
    heaviest = float(matrix.max(where=matrix < np.inf, initial=noise))
    if not DIAGONAL_NOISE < noise / heaviest <= COARSE_DIAGONAL_NOISE:
        return []
    np.fill_diagonal(matrix, 0)
    return [f"took numbers of up to {noise:.2g} on the diagonal for rounding errors, and made them 0"]


def _join_directions(
    matrix: Floats, gaps: Flags, options: ReadOptions, locate: Locate, absent: str
) -> list[str]:
    """Give both directions of each pair a weight, or neither. Return the warnings."""
    one_way = gaps & ~gaps.T
    both_ways = (np.count_nonzero(~gaps & ~gaps.T) - len(gaps)) // 2
    # Where most pairs are given both ways, a gap in one direction may be a closed way.
    could_be_closed = both_ways >= np.count_nonzero(one_way)
    is_declared = options.symmetrize or options.directed is not None
    if_closed = f"if that way is closed, {setting('directed')}"
    if could_be_closed and not is_declared:
        start, end = _first(one_way)
        mend = if_closed if options.missing else f"{if_closed} and {IF_MISSING}"
        raise InputError(
            f"{locate(start, end)} is {absent}, but {locate(end, start)} is "
            f"{spell_number(matrix[end, start])}; {mend}; "
            f"if it weighs the same, fill it in or {setting('symmetrize', 'min')}"
        )
    if could_be_closed and options.missing == "forbid" and options.symmetrize in ("max", "mean"):
        matrix[one_way.T] = np.nan
    else:
        matrix[one_way] = matrix.T[one_way]
    if both_ways and not is_declared:
        return [f"some pairs have both directions, and the others got the way back too; {if_closed}"]
    return [MADE_SYMMETRIC] if options.symmetrize and could_be_closed else []


def _count(gaps: Flags, directed: bool) -> str:
    count, arcs = np.count_nonzero(gaps), len(gaps) * (len(gaps) - 1)
    return f"{count:,} of {arcs:,} arcs" if directed else f"{count // 2:,} of {arcs // 2:,} pairs"


def _has_directions(matrix: Floats) -> bool:
    """Say whether the directions differ by more than rounding, and neither is only a triangle of zeros."""
    return not (has_triangle_of_zeros(matrix) or is_symmetric(matrix, COARSE_ROUNDING))


def _fill_with_shortest_paths(matrix: Floats, gaps: Flags, locate: Locate) -> None:
    for rows, lengths in path_lengths(matrix, ~gaps):
        if np.isinf(lengths).any():
            row, end = _first(np.isinf(lengths))
            raise InputError(
                f"{locate(rows.start + row, end)} has no path to stand in for it, "
                "since the graph is not connected; add an edge between its parts"
            )
        np.copyto(matrix[rows], lengths, where=gaps[rows])
