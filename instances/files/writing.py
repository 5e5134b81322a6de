"""Writing a graph in any format that `load` reads."""

import gzip
import io
import math
import os
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, cast

import numpy as np

from tspbench.base.drafts import draft_of
from tspbench.base.errors import InputError
from tspbench.instances.conversion import as_graph
from tspbench.instances.files.labels import inert, text_cell
from tspbench.instances.files.point_writing import TABLES, write_points
from tspbench.instances.formats.table_files import statement_of, table_opening
from tspbench.instances.formats.tsplib.writing import tsplib_lines
from tspbench.instances.graph import Graph, matrix_of
from tspbench.instances.limits import MAX_VERTICES
from tspbench.instances.matrices import spell_number
from tspbench.instances.scaling import is_whole, scaling_for_file

# A larger sheet would unpack to more than `load` accepts.
MAX_WORKBOOK_VERTICES = 3_000
CORNER = "vertex"


def graph_bytes(graph: Graph, suffix: str, *, points: bool = False) -> bytes:
    """Return the content of a file with this suffix, such as `.csv` or `.tsp.gz`, as `save` writes it."""
    file = io.BytesIO()
    _write(as_graph(graph), _suffix_of("." + suffix.removeprefix(".")), points, file)
    return file.getvalue()


def save(
    graph: object,
    path: str | os.PathLike[str],
    *,
    weight: str = "weight",
    symmetrize: str | None = None,
    points: bool = False,
) -> None:
    """Write anything that `solve` takes, in the format that the suffix names.

    Args:
        graph: A `Graph`, a square array, nested lists, a DataFrame or a complete NetworkX graph.
        path: Ends in `.csv`, `.tsv`, `.txt`, `.npy`, `.xlsx`, `.tsp`, `.atsp` or `.tsp.gz`. Each holds
            the whole matrix. TSPLIB holds whole numbers only, so other weights are scaled by a power of ten,
            which the file's comment states, and rounded. Only tables hold an open path, and TSPLIB holds no
            forbidden arc. An `.npy` file cannot say that it is directed or that `inf` forbids an arc, so it
            is read back with the options `directed` and `missing`. Where TSPLIB would round the light weights
            away, the heavy ones are capped, with a warning.
        weight: The edge attribute of a NetworkX graph that holds the weights.
        symmetrize: `min`, `max` or `mean`: what to take where the two directions of an edge differ.
        points: Write the coordinates of a graph of points in place of its matrix, as is always done above
            20,000 vertices. TSPLIB takes any metric; the other formats only those that `load` finds in them.

    Raises:
        InputError: The graph is unfit, the suffix is unknown, the format cannot hold the graph, or the
            file cannot be written. An earlier file of that name stays as it was.
    """
    target = Path(os.path.expanduser(path))  # noqa: PTH111
    suffix = _suffix_of(target.name)
    checked = as_graph(graph, weight, symmetrize)
    try:
        with draft_of(target) as draft, draft.open("wb") as file:
            _write(checked, suffix, points, file)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None
    is_matrix_in_tsplib = suffix.startswith(".tsp") and not points and checked.size <= MAX_VERTICES
    if is_matrix_in_tsplib and (cap := scaling_for_file(matrix_of(checked)).cap) < math.inf:
        warnings.warn(
            f"{target.name} holds another graph: TSPLIB's integers cannot hold these weights, so the "
            f"heaviest were brought below {cap:.6g}; to keep them, save it as .csv or .npy",
            stacklevel=2,
        )


def _suffix_of(name: str) -> str:
    suffixes = [*WRITERS, ".tsp.gz", ".atsp", ".atsp.gz"]
    if suffix := next(filter(name.lower().endswith, suffixes), None):
        return suffix.replace(".atsp", ".tsp")
    raise InputError(f"cannot tell the format of {name!r}; end it with one of {', '.join(suffixes)}")


def cannot_hold(suffix: str, open_path: bool, forbidden_arcs: int) -> str | None:
    """Return what a file with this suffix would lose of such a problem, if anything."""
    if open_path and suffix in (".npy", ".tsp"):
        return "an open path"
    return "forbidden arcs" if suffix == ".tsp" and forbidden_arcs else None


def _write(graph: Graph, suffix: str, points: bool, file: IO[bytes]) -> None:
    if lost := cannot_hold(suffix, graph.open_path, graph.forbidden_arcs):
        raise InputError(f"{suffix} files cannot hold {lost}; use .csv, .tsv, .txt or .xlsx")
    if suffix.endswith(".gz"):
        # Without a name and a time in it, the same graph gives the same file.
        with gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0) as zipped:
            _write(graph, suffix.removesuffix(".gz"), points, cast(IO[bytes], zipped))
    elif points or graph.size > MAX_VERTICES:
        write_points(graph, suffix, file)
    else:
        WRITERS[suffix](graph, file)


def _header(graph: Graph) -> list[str]:
    """Return the labels above the matrix; none if the graph has none and `load` needs none."""
    if graph.labels:
        return [inert(label) or str(vertex) for vertex, label in enumerate(graph.labels, 1)]
    # A first row of 0, 1, 2, … would look like ids, and gaps could hide the size.
    if graph.forbidden_arcs or np.array_equal(np.diff(matrix_of(graph)[0, 1:]), np.ones(graph.size - 2)):
        return [str(vertex) for vertex in range(graph.size)]
    return []


def _text_rows(graph: Graph) -> Iterator[list[str]]:
    labels = list(map(text_cell, _header(graph)))
    if labels:
        yield [CORNER, *labels]
    # With this zero on the diagonal, nobody can take 1.234 for a number above a thousand.
    zero = "0" if is_whole(matrix_of(graph)) else "0.0"
    for vertex, row in enumerate(matrix_of(graph)):
        cells = list(map(spell_number, row.tolist()))
        cells[vertex] = zero
        yield labels[vertex : vertex + 1] + cells


def _write_text(delimiter: str, graph: Graph, file: IO[bytes]) -> None:
    file.write(table_opening(graph).encode())
    for cells in _text_rows(graph):
        file.write(f"{delimiter.join(cells)}\n".encode())


def _write_npy(graph: Graph, file: IO[bytes]) -> None:
    np.save(file, matrix_of(graph), allow_pickle=False)


def _write_workbook(graph: Graph, file: IO[bytes]) -> None:
    if graph.size > MAX_WORKBOOK_VERTICES:
        raise InputError(f"xlsx is for graphs of up to {MAX_WORKBOOK_VERTICES:,} vertices; use .csv or .npy")
    # Imported late, because openpyxl is slow to import.
    from openpyxl import Workbook
    from openpyxl.cell import Cell, WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("weights")

    def typed(text: str, data_type: str) -> Cell:
        # Left to itself, openpyxl keeps only 16 digits of a number, and takes `#N/A` for an error.
        cell = WriteOnlyCell(sheet, text)
        cell.data_type = data_type
        return cell

    if statement := statement_of(graph):
        sheet.append([typed(statement, "s")])
    if labels := _header(graph):
        sheet.append([typed(label, "s") for label in (CORNER, *labels)])
    for vertex, row in enumerate(matrix_of(graph)):
        beside = [typed(label, "s") for label in labels[vertex : vertex + 1]]
        weights = [typed(spell_number(each), "s" if each == np.inf else "n") for each in row.tolist()]
        sheet.append(beside + weights)
    book.save(file)


def _write_tsplib(graph: Graph, file: IO[bytes]) -> None:
    weights = matrix_of(graph)
    scaling = scaling_for_file(weights)
    lines = tsplib_lines(weights, graph.name, scaling, directed=graph.directed, points=graph.points)
    file.writelines(map(str.encode, lines))


WRITERS: dict[str, Callable[[Graph, IO[bytes]], None]] = {
    **{suffix: partial(_write_text, delimiter) for suffix, delimiter in TABLES.items()},
    ".npy": _write_npy,
    ".xlsx": _write_workbook,
    ".tsp": _write_tsplib,
}
