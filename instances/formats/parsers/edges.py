"""Reading a list of edges."""

from collections.abc import Sequence

import numpy as np

from tspbench.base.arrays import Floats
from tspbench.base.errors import InputError
from tspbench.instances.files.options import ReadOptions, setting
from tspbench.instances.formats.layouts.edges import is_destination_first, numbered_pairs
from tspbench.instances.formats.layouts.layout import EdgesLayout
from tspbench.instances.formats.layouts.records import Block, labels_of
from tspbench.instances.formats.tables.numbers import NumberReader
from tspbench.instances.formats.weights import graph_of_weights
from tspbench.instances.graph import Graph, with_remarks
from tspbench.instances.limits import check_size
from tspbench.instances.matrices import spell_number


def parse_edges(layout: EdgesLayout, options: ReadOptions) -> Graph:
    records = layout.records
    records.check_alignment(records.blocks)
    return graph_of_edges(
        records.blocks, layout, records.number_reader(records.blocks, layout.weight, options), options
    )


def graph_of_edges(
    blocks: Sequence[Block], layout: EdgesLayout, numbers: NumberReader, options: ReadOptions
) -> Graph:
    names, starts, others = numbered_pairs(blocks, ends := layout.ends)
    # The ends are exchanged only now, so that the vertices keep the numbers that release 0.2.0 gave them.
    if not options.columns and is_destination_first(layout):
        starts, others, ends = others, starts, (ends[1], ends[0])
    check_size(len(names))
    labels = labels_of(names, [blocks[0].lines[0]] * len(names))
    lines = np.concatenate([block.lines for block in blocks])
    weights = np.concatenate([_weights(block, layout.weight, numbers) for block in blocks])
    matrix, given = np.full((len(names), len(names)), np.nan), ~np.isnan(weights)
    matrix[starts[given], others[given]] = weights[given]

    def locate(start: int, end: int) -> str:
        rows = [*np.flatnonzero((starts == start) & (others == end))]
        rows += [*np.flatnonzero((starts == end) & (others == start))]
        return f"the edge from {labels[start]:.40} to {labels[end]:.40}" + "".join(
            f" (line {lines[row]})" for row in rows[:1]
        )

    if (differs := given & (matrix[starts, others] != weights)).any():
        row = int(differs.argmax())
        raise InputError(
            f"{locate(starts[row], others[row])} is listed again, as {spell_number(weights[row])} and "
            f"{spell_number(matrix[starts[row], others[row]])}; keep one of them, or if a column tells "
            f"several graphs apart, {setting('instance_column', 'that column')}"
        )
    graph = graph_of_weights(matrix, options, locate, "missing", labels)
    start, end, weight = map(layout.records.heading, (*ends, layout.weight))
    note = (
        f"list of {len(weights):,} edges on lines {lines[0]} to {lines[-1]}; columns {start}, {end}, {weight}"
    )
    return with_remarks(graph, note, numbers.notes, layout.warnings)


def _weights(block: Block, column: int, numbers: NumberReader) -> Floats:
    [cells] = block.columns([column])
    return numbers.read_with_gaps(cells, lambda at: f"line {block.lines[at]}, column {column + 1}")
