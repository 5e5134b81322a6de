"""Reading all weights from one column or line, or a whole graph from each line."""

import numpy as np

from tspbench.base.arrays import Floats
from tspbench.base.errors import InputError
from tspbench.instances.files.options import ReadOptions, setting
from tspbench.instances.formats.flat import condensed_size, full_size, graph_of_flat, graph_of_line
from tspbench.instances.formats.known_tours import with_known_tour
from tspbench.instances.formats.layouts.layout import FlatLayout, LinesLayout
from tspbench.instances.formats.layouts.number_lines import tour_start
from tspbench.instances.formats.layouts.records import SEPARATOR, Block
from tspbench.instances.formats.tables.numbers import NumberReader
from tspbench.instances.formats.tables.table import CellRow
from tspbench.instances.formats.tsplib.tours import tour_of_ids
from tspbench.instances.graph import Graph, with_remarks
from tspbench.instances.graph_sequence import GraphSequence
from tspbench.instances.limits import MIN_VERTICES, check_graph_count


def parse_flat(layout: FlatLayout, options: ReadOptions) -> Graph:
    records, column = layout.records, layout.column or 0
    line, cells, _ = records.sample[0]
    is_line = layout.column is None
    blocks = [Block([line] * len(cells), SEPARATOR.join(cells), 1)] if is_line else records.blocks
    lines = np.concatenate([block.lines for block in blocks])
    if not (condensed_size(len(lines)) or full_size(len(lines))):
        raise InputError(
            f"found one {'line' if is_line else 'column'} of {len(lines):,} numbers, but n vertices have n² "
            f"weights, or n(n − 1)/2 pairs; if the cells were split wrongly, "
            + setting("delimiter", "what separates them")
        )
    numbers = records.number_reader(blocks, column, options)

    def read(block: Block) -> Floats:
        return numbers.read_with_gaps(block.columns([column])[0], lambda at: f"line {block.lines[at]}")

    weights = np.concatenate([read(block) for block in blocks])
    graph = graph_of_flat(weights, options, lambda at: f"number {at + 1} (line {lines[at]})", "empty")
    note = f"all weights on line {line}" if is_line else f"all weights in column {records.heading(column)}"
    return with_remarks(graph, first_note=note, notes=numbers.notes)


def parse_graph_lines(layout: LinesLayout, options: ReadOptions) -> GraphSequence:
    lines = []
    for row in layout.records.rows():
        lines.append((row.line, SEPARATOR.join(row.cells)))
        check_graph_count(len(lines))
    rows = (CellRow(line, text.split(SEPARATOR)) for line, text in lines)
    numbers = NumberReader(lambda: rows, options.decimal, layout.records.table.delimiter)
    # Settle the decimal mark now, from the whole file, so that it cannot depend on the graph asked for.
    numbers.settle()

    def build(index: int) -> Graph:
        line, text = lines[index]
        graph = _graph(line, text.split(SEPARATOR), numbers, options)
        return with_remarks(
            graph, first_note=f"a graph on each line; this is line {line}", warnings=layout.warnings
        )

    return GraphSequence(range(len(lines)), build)


def _graph(line: int, cells: list[str], numbers: NumberReader, options: ReadOptions) -> Graph:
    def locate(at: int) -> str:
        return f"line {line}, column {at + 1}"

    end = tour_start(cells)
    values = (numbers.read_with_gaps if options.missing else numbers.read)(cells[:end], locate)
    try:
        tour = list(map(int, cells[end + 1 :]))
    except ValueError:
        raise InputError(f"line {line}: only the vertices of a tour may follow 'output'") from None
    if not tour and _ends_with_tour(values):
        end = len(values) // 3 * 2
        values, tour = values[:end], list(map(int, values[end:]))
    graph = graph_of_line(values, options, locate, f"line {line}")
    if tour and len(tour) - graph.size not in (0, 1):
        raise InputError(
            f"line {line}: {end:,} numbers make {graph.size:,} points, but its tour has {len(tour):,} stops"
        )
    return with_known_tour(graph, tour) if tour else graph


def _ends_with_tour(values: Floats) -> bool:
    """Say whether coordinates with fractions are followed by a tour, without the word that marks it."""
    size = len(values) // 3
    if size < MIN_VERTICES or not values[-1].is_integer() or not (values[: 2 * size] % 1).any():
        return False
    try:
        tour_of_ids(values[2 * size :], size)
    except InputError:
        return False
    return True
