"""What an array of numbers holds, going by its shape: the same for NumPy's files and for JSON."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from tspbench.base.arrays import Floats
from tspbench.base.errors import InputError
from tspbench.instances.files.options import ReadOptions, setting
from tspbench.instances.formats.coordinates import degree_warnings, graph_of_points
from tspbench.instances.formats.flat import condensed_size, full_size, graph_of_flat, graph_of_line
from tspbench.instances.formats.parsers.reading import read_table
from tspbench.instances.formats.tables.table import cell_table
from tspbench.instances.formats.weights import graph_of_weights
from tspbench.instances.graph import Graph, with_remarks
from tspbench.instances.graph_sequence import FileGraphs, GraphSequence
from tspbench.instances.limits import MIN_VERTICES, check_graph_count, check_point_count, check_size

WIDEST_TABLE = 200
ArrayLayout = Literal["matrix", "points", "flat", "line", "table"]


def array_layout(shape: tuple[int, ...], options: ReadOptions) -> ArrayLayout:
    """Return what each graph of such an array is, or refuse the shape. This takes no memory."""
    kind = options.kind
    if len(shape) == 2 and shape[0] != shape[1] and 1 < shape[1] <= WIDEST_TABLE and picks_columns(options):
        return "table"
    one = shape  # that of one graph
    if _is_batch(shape, options):
        check_graph_count(shape[0])
        one = shape[1:]
    if len(shape) == 2 and kind == "graphs" and (one[0] % 2 == 0 or full_size(one[0])):
        return "line"
    if (
        len(one) == 1
        and kind in (None, "graphs", "matrix", "condensed")
        and (size := full_size(one[0]) or condensed_size(one[0]))
    ):
        check_size(size)
        return "flat"
    count, hint = shape[1] if len(shape) == 2 else 0, ""
    if kind in (None, "matrix") and count >= 2 * MIN_VERTICES and (count % 2 == 0 or full_size(count)):
        hint = f"; if each row is a graph (x1 y1 x2 y2 …, or a matrix), {setting('kind', 'graphs')}"
    if len(one) == 2 and one[0] < MIN_VERTICES < one[1]:
        mend = "swap its last two axes, to give a row for each point"
        raise InputError(f"the array has shape {shape}; {mend}{hint}")
    if len(one) == 2:
        (check_size if one[0] == one[1] else check_point_count)(one[0])
        if kind == "edges" and shape == (3, 3):
            return "table"
        if one[0] == one[1] and kind in (None, "graphs", "matrix"):
            return "matrix"
        if (one[1] == 2 and kind in (None, "graphs")) or (
            one[1] in (2, 3) and kind in ("points", "geographic")
        ):
            return "points"
        if one[1] == 3 and kind in (None, "graphs"):
            choices = "points (x, y and z)" + (" or edges (from, to and weight)" if len(shape) == 2 else "")
            raise InputError(f"the array has 3 columns; {setting('kind', choices)}")
    wanted = "a square matrix" if kind == "matrix" else "a square matrix or a row for each point"
    raise InputError(f"the array has shape {shape}; save {wanted}, or a stack of those{hint}")


def picks_columns(options: ReadOptions) -> bool:
    """Say whether the options ask for columns that an array can have, which makes it a table."""
    named = ((options.columns or "").replace(",", "").replace(" ", ""), options.instance_column or "")
    return options.kind == "edges" or any(map(str.isdecimal, named))


def graphs_of_array(
    array: NDArray[Any], options: ReadOptions, note: str, nan: str = "NaN", names: Sequence[str] = ()
) -> FileGraphs:
    """Return one graph, which may take over the array, or a sequence if the first axis counts graphs.

    For messages, `nan` is the file's word for an entry that is NaN, and `names` are the vertices'.
    """
    layout = array_layout(array.shape, options)
    if layout == "table":
        return read_table(
            cell_table(None, array.tolist(), note), replace(options, header="no", decimal="point")
        )

    def graph(numbers: NDArray[Any], copy: bool | None) -> Graph:
        with np.errstate(all="ignore"):
            floats = np.array(numbers, dtype=np.float64, order="C", copy=copy)
        return with_remarks(_graph(floats, layout, options, nan, names), first_note=note)

    if _is_batch(array.shape, options):
        return GraphSequence(range(len(array)), lambda index: graph(array[index], copy=True))
    return graph(array, copy=None)


def _is_batch(shape: tuple[int, ...], options: ReadOptions) -> bool:
    return len(shape) == 3 or (len(shape) == 2 and options.kind in ("graphs", "condensed"))


def _graph(array: Floats, layout: ArrayLayout, options: ReadOptions, nan: str, names: Sequence[str]) -> Graph:
    def locate(row: int, column: int) -> str:
        is_named = layout == "matrix" and len(names) == len(array)
        return f"array[{row}, {column}]" + (f" ({names[row]:.40} to {names[column]:.40})" if is_named else "")

    if layout == "flat":
        return graph_of_flat(array, options, "array[{}]".format, nan)
    if layout == "line":
        return graph_of_line(array, options, "array[{}]".format, "its row")
    if layout == "matrix":
        return with_remarks(graph_of_weights(array, options, locate, nan), first_note="full matrix")
    graph = graph_of_points(array, options.kind == "geographic", locate)
    if array.shape[1] == 3 and array[0, 0] in (0, 1) and (np.diff(array[:, 0]) == 1).all():
        warning = "took the first of three columns for x, but it counts up; if it holds ids, remove it"
        return with_remarks(graph, warnings=[warning])
    return graph if options.kind else with_remarks(graph, warnings=degree_warnings(array))
