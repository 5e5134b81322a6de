"""A list of points with more rows than a table's outline holds.

Its first rows are read as a table of their own, which settles the header, the columns and the labels. All
rows are then read in blocks, and the last ones and any odd ones get the checks of a short table.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, islice, takewhile

import numpy as np

from tspbench.base.arrays import Floats
from tspbench.base.errors import InputError
from tspbench.instances import limits
from tspbench.instances.files.options import ReadOptions
from tspbench.instances.formats.coordinates import degree_warnings, graph_of_points
from tspbench.instances.formats.records.rows import labels_of, previews
from tspbench.instances.formats.tables.axes import WIDEST, axis_of, find_axes
from tspbench.instances.formats.tables.degrees import apply_hemispheres
from tspbench.instances.formats.tables.headings import column_names
from tspbench.instances.formats.tables.numbers import NumberReader
from tspbench.instances.formats.tables.points import (
    check_asides,
    check_rows,
    hemisphere_notes,
    label_columns,
    span_note,
    split_rows,
)
from tspbench.instances.formats.tables.reading import read_table
from tspbench.instances.formats.tables.table import (
    KEPT_COMMENTS,
    CellRow,
    CellTable,
    RowPreview,
    check_stated_size,
    outline_of,
)
from tspbench.instances.graph import Graph, with_fields
from tspbench.instances.label_text import LabelText

FIRST_ROWS = 1000
# Notes under the table are looked for among this many rows.
LAST_ROWS = 50
# Few enough that Python's collector of cycles has little to go through.
BLOCK_ROWS = 2000


def read_long_points(table: CellTable, options: ReadOptions) -> Graph | None:
    """Return None if the first rows are no list of points."""
    rows = (row for row in table.rows() if not row.is_comment)
    narrow = list(islice(takewhile(lambda row: len(row.cells) <= WIDEST, rows), FIRST_ROWS))
    if options.kind == "matrix" or len(narrow) < FIRST_ROWS:
        return None
    return _LongList(table, narrow[-1].line, options).read()


class _LongList:
    def __init__(self, table: CellTable, sample_end: int, options: ReadOptions) -> None:
        self._table, self._options = table, options
        self._sample = list(takewhile(lambda row: row.line <= sample_end, table.rows()))
        outline = outline_of(self._excerpt(self._sample))
        header, body = split_rows(outline, options)
        self._sizes = [row for row in outline.rows if row.line < body[0].line and len(row.cells) == 1]
        # A stated size is that of the whole list, and would contradict its beginning.
        stated = {row.line for row in self._sizes if row.stated_size}
        self._beginning = read_table(
            self._excerpt([r for r in self._sample if r.line not in stated]), options
        )
        self._body = previews(
            [row for row in self._sample if row.line >= body[0].line and not row.is_comment]
        )
        self._names = column_names(header, self._body, options)
        self._axes = find_axes(self._names, self._body, options)
        self._numbers = NumberReader(self._region, options.decimal, table.delimiter, self._axes.geographic)
        self._hemispheres = self._signed(np.zeros((len(self._body), 2)), self._body)
        self._label_columns = self._columns_of_labels()
        self._comments: list[CellRow] = []
        self._skipped: list[str] = []

    def read(self) -> Graph:
        coordinates, lines, labels, count = [], [], [], 0
        for block in self._blocks():
            if count + len(block) > limits.MAX_POINTS:
                line = block[limits.MAX_POINTS - count].line
                raise InputError(f"line {line}: a graph may have at most {limits.MAX_POINTS:,} points")
            coordinates.append(self._coordinates(block))
            lines.append(np.array([row.line for row in block], np.int32))
            if self._label_columns:
                labels.append(LabelText.of(self._labels(block, count)).text)
            count += len(block)
        check_stated_size(self._sizes, count, f"{count} points follow")
        points, line_of, columns = np.concatenate(coordinates), np.concatenate(lines), self._axes.columns
        del coordinates, lines
        graph = graph_of_points(
            points, self._axes.geographic, lambda at, axis: f"line {line_of[at]}, column {columns[axis] + 1}"
        )
        span = span_note(self._names, self._axes, line_of[0], line_of[-1])
        notes = [*graph.notes, *self._numbers.notes, *hemisphere_notes(self._hemispheres), *self._skipped]
        is_named = self._options.kind or any(map(axis_of, self._names))
        return with_fields(
            graph,
            labels=LabelText(b"".join(labels)) if labels else None,
            notes=(self._table.note, span, *notes),
            warnings=() if is_named else tuple(degree_warnings(points)),
        )

    def _blocks(self) -> Iterator[list[CellRow]]:
        """Yield the rows of points. The last ones are held back until it is known which of them are notes."""
        rows = self._rows()
        held: list[CellRow] = []
        while block := list(islice(rows, BLOCK_ROWS)):
            block = held + block
            block, held = block[:-LAST_ROWS], block[-LAST_ROWS:]
            odd = {len(row.cells): row for row in reversed(block)}.values()
            self._check_widths([*self._body[:LAST_ROWS], *previews(list(odd)), self._body[0]])
            if block:
                yield block
        top = [row for row in self._sample if row.line <= self._body[:LAST_ROWS][-1].line]
        ends = sorted({row.line: row for row in chain(top, self._comments, held)}.values())
        outline = outline_of(self._excerpt(ends))
        header, body = split_rows(outline, self._options)
        check_asides(outline, header if self._names else None, self._names, body, self._axes, self._options)
        self._skipped = outline.skipped([header, *body])
        last = [row for row in held if row.line <= body[-1].line]
        self._check_widths([*self._body, *previews(last)])
        if last:
            yield last

    def _rows(self) -> Iterator[CellRow]:
        start, plain = self._body[0].line, 0
        for row in self._table.rows():
            if not row.markup.is_comment:
                if row.line >= start:
                    yield row
            elif row.markup.could_be_row or (plain := plain + 1) <= KEPT_COMMENTS:
                self._comments.append(row)

    def _region(self) -> Iterator[CellRow]:
        rows = (row for row in self._table.rows() if row.line >= self._body[0].line and not row.is_comment)
        for row in rows:
            yield CellRow(row.line, [_column([row], column)[0] for column in self._axes.columns])

    def _coordinates(self, block: list[CellRow]) -> Floats:
        def read(column: int) -> Floats:
            cells = _column(block, column)
            return self._numbers.read(cells, lambda at: f"line {block[at].line}, column {column + 1}")

        points = np.column_stack([read(column) for column in self._axes.columns])
        if self._hemispheres and self._signed(points, previews(block)) != self._hemispheres:
            raise InputError(
                f"lines {block[0].line} to {block[-1].line} do not give hemispheres as the first rows do; "
                "give signed degrees and remove those columns"
            )
        return points

    def _signed(self, points: Floats, rows: list[RowPreview]) -> list[int]:
        return apply_hemispheres(points, self._names, rows, self._axes) if self._axes.geographic else []

    def _columns_of_labels(self) -> list[int]:
        """Return the one column that gave the first rows their labels, or else all that were joined."""
        if (labels := self._beginning.labels) is None:
            return []
        columns = label_columns(self._body, self._names, self._axes, self._hemispheres, self._table.delimiter)
        lines = [row.line for row in self._body]
        cells = {column: [row.cell(column) for row in self._body[: len(labels)]] for column in columns}
        return [column for column in columns if labels_of(cells[column], lines) == labels][:1] or columns

    def _labels(self, block: list[CellRow], before: int) -> Sequence[str]:
        joint = " " if self._table.delimiter == " " else ", "
        columns = [_column(block, column) for column in self._label_columns]
        cells = columns[0]
        if len(columns) > 1:
            cells = [joint.join(filter(None, parts)) for parts in zip(*columns, strict=True)]
        labels = labels_of(cells, [row.line for row in block])
        return [label or str(vertex) for vertex, label in enumerate(labels, before + 1)]

    def _check_widths(self, rows: list[RowPreview]) -> None:
        check_rows(rows, self._names, self._axes, self._table.delimiter)

    def _excerpt(self, rows: list[CellRow]) -> CellTable:
        return self._table._replace(rows=lambda: iter(rows))


def _column(rows: list[CellRow], column: int) -> list[str]:
    return [cells[column] if column < len(cells) else "" for _, cells, _ in rows]
