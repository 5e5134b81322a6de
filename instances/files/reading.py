"""Loading an instance from a file of any supported format."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from tspbench.base.errors import InputError
from tspbench.instances.files.input_file import InputFile, naming, stem
from tspbench.instances.files.labels import printable
from tspbench.instances.files.options import ReadOptions, setting
from tspbench.instances.formats.json_data.parsing import is_json
from tspbench.instances.formats.json_data.reading import read_json
from tspbench.instances.formats.npy import is_npy, is_npz, read_npy, read_npz
from tspbench.instances.formats.table_files import is_workbook, read_networkx, read_table_file
from tspbench.instances.formats.tables.networkx_edges import is_networkx
from tspbench.instances.formats.tsplib.reading import is_tsplib, read_tsplib
from tspbench.instances.formats.tsplib.xml_graph import is_xml, read_xml
from tspbench.instances.formats.unreadable import refuse_unreadable
from tspbench.instances.graph import Graph, matrix_of, with_fields, with_remarks
from tspbench.instances.graph_sequence import FileGraphs, GraphSequence
from tspbench.instances.metrics import GREAT_CIRCLE, PLAIN_EUCLIDEAN
from tspbench.instances.paths import as_path
from tspbench.instances.weight_store import WeightStore

# How each format shows in a file's first bytes, and its reader. Any other file is a table in text.
FORMATS: dict[Callable[[InputFile], bool], Callable[[InputFile, ReadOptions], FileGraphs]] = {
    is_npy: read_npy,
    is_npz: read_npz,
    is_workbook: read_table_file,
    is_xml: read_xml,
    is_json: read_json,
    is_tsplib: read_tsplib,
    is_networkx: read_networkx,
}


def load(path: str | os.PathLike[str], **options: object) -> Graph:
    """Read a TSPLIB file, or a matrix, points or edges in CSV, TSV, text, xlsx, JSON, XML, .npy or .npz.

    The content decides the format, not the suffix, and the file may be gzipped.

    Args:
        path: The file.
        **options: What the file leaves ambiguous; each is detected if it is left out.

            - `index`: which graph of a file that holds many, from 0.
            - `directed`: True, for weights whose two directions are meant to differ.
            - `symmetrize`: `min`, `max` or `mean`, to make the two directions equal instead.
            - `kind`: `matrix`, `points`, `geographic`, `edges`, `condensed`, `graphs` or `cities`.
            - `columns`: the coordinate columns, by name or by number from 1; latitude first. For a list of
              edges, those of from, to and weight.
            - `header`: whether the first row names the columns.
            - `labels`: how many columns of labels stand to the left of a matrix.
            - `delimiter`: `comma`, `semicolon`, `tab`, `space` or `pipe`.
            - `decimal`: `point` or `comma`.
            - `encoding`: that of a text file which is not Unicode, such as `cp1250`.
            - `sheet`: the sheet of a workbook, by name or by number from 1.
            - `instance_column`: the column that tells a table's graphs apart, or `none`.
            - `key`: the array of an .npz archive, or the key of a JSON object.
            - `outer_keys`: `from` or `to`: which end of an arc the outer keys of a matrix in JSON name.
            - `missing`: `forbid` or `shortest-paths`, for pairs that have no weight.
            - `metric`: an EDGE_WEIGHT_TYPE in place of the one that a file states.
            - `open_path`: True, to ask for a path in place of a round trip.
            - `start`, `end`: the ends of that path, as labels or row numbers from 0. Either implies a path.

    Returns:
        The graph, named after the file, with `notes` on how it was read and `warnings` on what looks wrong.
        Coordinates give points with a metric, and anything else a matrix.

    Raises:
        InputError: The file cannot be opened, is too large, is ambiguous, or holds no graph; or an option
            is wrong. The message names the cause and the mend.
    """
    graphs = load_all(path, **options)
    if len(graphs) > 1:
        raise InputError(
            f"{Path(path).name}: the file holds {len(graphs):,} graphs; to take one, "
            f"{setting('index', f'a number from 0 to {len(graphs) - 1}')}; a sweep or load_all takes them all"
        )
    return graphs[0]


def load_all(path: str | os.PathLike[str], **options: object) -> GraphSequence:
    """Read all the graphs of a file, one or many.

    Args:
        path: The file: anything that `load` reads, which includes a graph on each line, a stack of arrays
            and a table with a column of instances.
        **options: Those of `load`.

    Returns:
        A sequence that keeps the file's content, and makes each graph when it is asked for. Several graphs
        are named like `file[17]`. One that came with a tour has it as `known_tour`.

    Raises:
        InputError: As for `load`. A fault in one of many graphs is raised when that graph is asked for.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not {type(path).__name__}")
    file = Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser fails on a name such as ~$book.xlsx)
    with naming(file):
        chosen = ReadOptions.of(options)
        found = _read(InputFile(file, chosen.encoding), chosen)
        graphs = GraphSequence([0], lambda _: found) if isinstance(found, Graph) else found
        graphs = _finished(graphs, file, chosen)
        if chosen.index is None:
            return graphs
        if (index := int(chosen.index)) >= len(graphs):
            raise InputError(f"there is no graph {index}; the file has {len(graphs):,}, numbered from 0")
        return graphs[index : index + 1]


def _read(source: InputFile, options: ReadOptions) -> FileGraphs:
    refuse_unreadable(source)
    read = next((read for is_format, read in FORMATS.items() if is_format(source)), read_table_file)
    # Only TSPLIB has problems of which the cities are a part, but a pattern may match other files too.
    if options.kind == "cities" and read is not read_tsplib:
        options = replace(options, kind=None)
    return read(source, options)


def _finished(graphs: GraphSequence, file: Path, options: ReadOptions) -> GraphSequence:
    """Name each graph, and make it the problem that the options ask for: directed, or a path."""
    name, is_one = printable(stem(file)), len(graphs) == 1

    def build(index: int) -> Graph:
        try:
            graph = as_path(graphs[index], bool(options.open_path), options.start, options.end)
            if options.metric and graph.metric in (PLAIN_EUCLIDEAN, GREAT_CIRCLE):
                graph = with_remarks(
                    graph, warnings=["ignored the metric option, since the file states none"]
                )
            if options.directed and not graph.directed:
                # Points, whose directions agree. Every directed graph is a matrix.
                graph = replace(graph, weights=WeightStore(matrix_of(graph)), directed=True)
            return with_fields(graph, name=name if is_one else f"{name}[{graphs.keys[index]}]")
        except InputError as error:
            where = file.name if is_one else f"{file.name}: graph {index}"
            raise InputError(f"{where}: {error}") from None

    return GraphSequence(graphs.keys, build)
