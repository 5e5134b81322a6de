"""The header and the rows of a table of records, which may be millions of rows long."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import dropwhile, groupby, islice, pairwise, takewhile
from typing import NamedTuple

from tspbench.base.errors import InputError
from tspbench.instances.files.labels import heading_words, read_label
from tspbench.instances.files.options import ReadOptions
from tspbench.instances.formats.layouts.axes import axis_of, column_named
from tspbench.instances.formats.tables.cells import filled_span, is_number, is_word
from tspbench.instances.formats.tables.numbers import NumberReader
from tspbench.instances.formats.tables.table import CellRow, CellTable, RowPreview, comment_or_row

SAMPLE_ROWS = 40
SAMPLE_CELLS = 100_000
TITLE_ROWS = 6
BLOCK_ROWS = 1 << 15
# Cells are kept joined by this, which takes a fraction of the memory of a list.
SEPARATOR = "\0"
_ID_WORDS = ("id", "idx", "index", "no", "nr", "num", "number")
# What R, pandas and people write above a column that only numbers the rows, less any of `_ID_WORDS`.
_COUNTER_HEADINGS = ("", "rownames", "row names", "row", "unnamed 0", "edge", "key")
_PLAIN_LABELS = re.compile(r"(?:[\w.,#()/\0-]++|(?<=\w) (?=\w))*+", re.ASCII)


class Block(NamedTuple):
    """Some rows of equal width."""

    lines: Sequence[int]
    text: str
    width: int

    def columns(self, wanted: Sequence[int]) -> list[list[str]]:
        cells = self.text.split(SEPARATOR)
        if len(cells) != self.width * len(self.lines):
            raise InputError(f"line {self.lines[0]} or one after it holds a null character")
        return [cells[column :: self.width] for column in wanted]


@dataclass(frozen=True)
class Records:
    table: CellTable
    names: list[str]
    """The heading of each column; none if the table has no header."""
    sample: list[CellRow]
    """The first rows of data; at least one."""
    is_after_numbers: bool = False
    """Whether narrower rows of numbers stand above those, such as a count or the start of a triangle."""

    @cached_property
    def width(self) -> int:
        # The first row is short if its last cell is empty.
        widths = [len(row.cells) for row in self.sample]
        return len(self.names) or max(widths[0], sorted(widths)[len(widths) // 2])

    @property
    def first_line(self) -> int:
        return self.sample[0].line

    def rows(self) -> Iterator[CellRow]:
        """Yield all rows of data, and refuse a comment that could be one."""
        rows = dropwhile(lambda row: row.line < self.first_line, self.table.rows())
        return (row for row in rows if not row.markup.is_comment or _refuse_possible_row(row))

    def column(self, wanted: str) -> int:
        """Return the column that a user gave by name or by number from 1."""
        if (column := column_named(wanted.strip(), self.names)) >= self.width:
            raise InputError(f"there is no column {column + 1}; the table has {self.width}")
        return column

    def heading(self, column: int) -> str:
        """Return what a user may call the column in an option."""
        name = self.names[column] if self.names else ""
        is_usable = re.fullmatch(r"[^\W\d][\w.]*", name) and self.names.count(name) == 1
        return name if is_usable else str(column + 1)

    def subject(self, column: int) -> str | None:
        """Return what a column is about: `node` for `Node_ID`, and "" for `id`. None without a header."""
        words = heading_words(self.names[column]) if self.names else None
        return None if words is None else " ".join(word for word in words if word not in _ID_WORDS)

    def numbers_the_rows(self, column: int) -> bool:
        return self.subject(column) in _COUNTER_HEADINGS

    def check_alignment(self, blocks: Sequence[Block]) -> None:
        """Refuse rows between spaces that are too short: no empty cell shows which column they lack."""
        if self.table.delimiter != " ":
            return
        if all(len(row.cells) < self.width for row in self.sample):
            raise InputError(
                f"cannot match the {self.width} words of the header to the {len(self.sample[0].cells)} cells "
                f"of line {self.first_line}; write each heading as one word"
            )
        # A remark at the end of some rows shifts nothing.
        for block in blocks if is_number(self.sample[0].cells[-1]) else ():
            if "" in (last := block.columns([self.width - 1])[0]):
                line = block.lines[last.index("")]
                raise InputError(f"line {line} has fewer than {self.width} cells; fill in every column")

    @cached_property
    def blocks(self) -> list[Block]:
        """All the rows, which are read only once."""
        return [block for _, block in self.split_blocks(None)]

    def split_blocks(self, split_by: int | None) -> Iterator[tuple[str, Block]]:
        """Yield all rows, in blocks that each have one entry in the column `split_by`, with that entry."""
        width = self.width
        rows = (row if len(row.cells) == width else _padded(row, width) for row in self.rows())
        for key, run in groupby(rows, lambda row: "" if split_by is None else row.cells[split_by]):
            while part := list(islice(run, BLOCK_ROWS)):
                first, last = part[0].line, part[-1].line
                lines = range(first, last + 1) if last - first < len(part) else [row.line for row in part]
                yield key, Block(lines, SEPARATOR.join([SEPARATOR.join(row.cells) for row in part]), width)

    def number_reader(self, blocks: Sequence[Block], column: int, options: ReadOptions) -> NumberReader:
        return NumberReader(lambda: rows_of(blocks, [column]), options.decimal, self.table.delimiter)


def rows_of(blocks: Sequence[Block], columns: Sequence[int]) -> Iterator[CellRow]:
    for block in blocks:
        yield from map(CellRow, block.lines, map(list, zip(*block.columns(columns), strict=True)))


def find_records(table: CellTable, options: ReadOptions) -> Records | None:
    """Tell the header from the titles above it and the data below. None if no early row has a number."""
    head = first_rows(table)
    data = [row for row in head if not row.is_comment]
    if not (numbered := [row for row in data if _has_number(row)]):
        return None
    width = min(sorted(len(row.cells) for row in numbered)[len(numbered) // 2], 6)
    first = next(row for row in numbered if len(row.cells) >= width)
    # A title may hold a year, but mostly words.
    for above, row in pairwise(data[: TITLE_ROWS + 1]):
        if _is_mostly_numbers(above) and len(above.cells) >= width:
            break
        if not _has_number(above) and len(above.cells) >= width and _has_number(row):
            first = row
            break
    header, start = _header(head, _first_record(data, first), width, options)
    if not (sample := [row for row in data if row.line >= start]):
        return None
    names = header.cells if header else []
    if header and len(names) != len(sample[0].cells) == len(header.markup.phrases):
        names = list(header.markup.phrases)  # headings of several words, between wider gaps
    # R writes no heading above the names of the rows.
    if names and all(len(row.cells) == len(names) + 1 for row in sample):
        names = ["", *names]
    is_after_numbers = any(_is_mostly_numbers(row) for row in data if row.line < start and row is not header)
    return Records(table, names, sample, is_after_numbers)


def _first_record(data: list[CellRow], first: CellRow) -> CellRow:
    """Go back from `first` over rows such as `A,B,n/a`, which have no number but are no header either.

    They show by starting with a name that later rows start with too, and by having no word after the names.
    """
    count = len(list(takewhile(is_word, first.cells[:2])))
    names = {cell for row in data if row.line >= first.line for cell in row.cells[:count]} - {""}
    for row in reversed([row for row in data if row.line < first.line]):
        has_heading = any(is_word(cell) and not re.search("[0-9#?]", cell) for cell in row.cells[count:])
        if has_heading or names.isdisjoint(row.cells[:count]):
            break
        first = row
    return first


def _header(
    head: list[CellRow], first: CellRow, width: int, options: ReadOptions
) -> tuple[CellRow | None, int]:
    """Return the header, and the line from which on every row is data. `first` is certain to be data."""
    above = [row for row in head if row.line < first.line and len(row.cells) >= max(width - 1, 1)]
    headers = [row for row in above if not _has_number(row) and _could_head(row, first)]
    if options.header == "no" or not headers:
        return (first, first.line + 1) if options.header == "yes" else (None, first.line)
    # A row of units may stand under the one that names the coordinates.
    with_axes = [row for row in headers if not row.is_comment and any(map(axis_of, row.cells[:40]))]
    return (with_axes or headers)[-1], first.line if headers[-1].is_comment else headers[-1].line + 1


def previews(rows: Iterable[CellRow]) -> list[RowPreview]:
    """Return whole rows in the form that the checks of a short table take."""
    return [RowPreview(row.line, row.cells, True, filled_span(row.cells).stop, True) for row in rows]


def labels_of(cells: Sequence[str], lines: Sequence[int]) -> tuple[str, ...]:
    """Return the labels in these cells. Most need no change, which one look at all of them shows."""
    if _PLAIN_LABELS.fullmatch(SEPARATOR.join(cells)):
        return tuple(cells)
    return tuple(map(read_label, cells, lines))


def first_rows(table: CellTable) -> list[CellRow]:
    head: list[CellRow] = []
    rows, cells = 0, 0
    for row in table.rows():
        if not row.is_comment or len(head) < 5 * SAMPLE_ROWS:
            head.append(row)
            rows, cells = rows + (not row.is_comment), cells + len(row.cells)
        if rows == SAMPLE_ROWS or cells > SAMPLE_CELLS:
            break
    return head


def _has_number(row: CellRow) -> bool:
    return any(map(is_number, row.cells[:40]))


def _is_mostly_numbers(row: CellRow) -> bool:
    return 2 * sum(map(is_number, row.cells[:40])) > len(row.cells[:40])


def _could_head(row: CellRow, first: CellRow) -> bool:
    return not row.is_comment or len(row.cells) == len(first.cells)


def _padded(row: CellRow, width: int) -> CellRow:
    if len(row.cells) > width:
        raise InputError(
            f"line {row.line} has {len(row.cells)} cells, where {width} are expected; "
            "put a cell that holds the delimiter in quotation marks"
        )
    return row._replace(cells=row.cells + [""] * (width - len(row.cells)))


def _refuse_possible_row(comment: CellRow) -> bool:
    if comment.markup.could_be_row:
        raise comment_or_row(comment.line)
    return False
