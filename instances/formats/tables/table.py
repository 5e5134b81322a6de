"""Rows of text cells, and the outline from which a table's layout is worked out.

A table is read twice: once for its outline, and once for its numbers. So its text is never held in memory.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from tspbench.base.errors import InputError
from tspbench.instances import limits
from tspbench.instances.files.options import MAX_LABEL_COLUMNS, setting
from tspbench.instances.formats.tables.cells import filled_span, is_number, is_word, whole_numbers

# An outline keeps this many rows whole, counted from the first with a number; of the others, the first cells.
WHOLE_ROWS = 24
FIRST_CELLS = MAX_LABEL_COLUMNS + 3
KEPT_COMMENTS = 200
ROWS_OF_A_LONG_TABLE = 1000


class RowMarkup(NamedTuple):
    """What a row's cells do not show of how it was written."""

    is_comment: bool = False
    phrases: Sequence[str] = ()
    """For a possible header that was split at white space: the parts between its wider gaps."""
    could_be_row: bool = False
    """Whether a comment's `#` could be the start of a label."""


class CellRow(NamedTuple):
    """Cells are stripped, and the empty ones at the end are left out."""

    line: int
    cells: list[str]
    markup: RowMarkup = RowMarkup()

    @property
    def is_comment(self) -> bool:
        return self.markup.is_comment

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class CellTable(NamedTuple):
    rows: Callable[[], Iterator[CellRow]]
    delimiter: str
    note: str
    has_keyed_rows: bool = False
    """Whether each row was under a key of a JSON object. Those of a matrix may then be its columns."""

    def rows_from(self, line: int) -> Iterator[CellRow]:
        """Yield the rows from this line on, without the comments."""
        return (row for row in self.rows() if row.line >= line and not row.is_comment)

    def revisit(self, wanted: Sequence["RowPreview"]) -> Iterator[CellRow]:
        """Yield the whole of each wanted row."""
        rows = self.rows()
        for preview in wanted:
            row = next((row for row in rows if row.line == preview.line), None)
            if row is None or row.cells[:FIRST_CELLS] != preview.cells[:FIRST_CELLS]:
                raise InputError("the file changed while it was being read; try again")
            yield row


def cell_table(header: list[str] | None, rows: Sequence[Sequence[object]], note: str) -> CellTable:
    """Return the table of values that are in memory. Its line n is row n, counted from 1."""

    def cell_rows() -> Iterator[CellRow]:
        for line, row in enumerate([header or [], *rows]):
            cells = ["" if entry is None else str(entry).strip() for entry in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield CellRow(line, cells)

    return CellTable(cell_rows, ",", note)


class RowPreview(NamedTuple):
    """What the outline keeps of a row: all cells of the first rows, and the first cells of the others."""

    line: int
    cells: list[str]
    is_whole: bool
    width: int
    """The number of cells up to the last one that is not blank."""
    has_number: bool
    phrases: Sequence[str] = ()
    is_comment: bool = False

    def cell(self, column: int) -> str:
        return self.cells[column] if 0 <= column < len(self.cells) else ""

    @property
    def is_prose(self) -> bool:
        """Whether this could be a title or a note, although it may hold a number."""
        cells = self.cells[:40]
        return sum(map(is_word, cells)) >= sum(map(is_number, cells))

    @property
    def stated_size(self) -> int | None:
        """The size, if the row could be a statement of it and nothing else: `7` or `7 7`."""
        values = whole_numbers(self.cells) if len(self.cells) <= 2 else None
        return values[0] if values and values[0] == values[-1] and values[0] > 0 else None


class TableOutline(NamedTuple):
    rows: list[RowPreview]
    comment_lines: list[int]
    comments: list[RowPreview]
    """The first comments, among which `numpy.savetxt` puts a header."""
    possible_rows: list[RowPreview]
    """The comments that could be rows, such as `#Shop,3,4`."""
    is_cut: bool = False
    """Whether the table has more rows than any matrix, so that these are only the first."""

    @property
    def first_numbered(self) -> int:
        return next(index for index, row in enumerate(self.rows) if row.has_number)


def skipped_note(lines: Iterable[int]) -> list[str]:
    """Return a note on the lines that were taken for titles, comments or notes, if there are any."""
    unused = sorted(lines)
    shown = ", ".join(map(str, unused[:10])) + (", …" if len(unused) > 10 else "")
    return [f"skipped line{'s' if len(unused) > 1 else ''} {shown}"] if unused else []


def comment_or_row(line: int) -> InputError:
    return InputError(
        f"line {line} could be a comment or a row; to skip it, put a space after the #, "
        "and to keep it, put its first cell in quotation marks"
    )


def check_stated_size(rows: Iterable[RowPreview], size: int, found: str) -> None:
    if row := next((row for row in rows if row.stated_size not in (None, size)), None):
        raise InputError(f"line {row.line} gives the size as {row.stated_size}, but {found}")


def outline_of(table: CellTable) -> TableOutline:
    rows: list[RowPreview] = []
    comments: list[RowPreview] = []
    possible_rows: list[RowPreview] = []
    comment_lines, numbered, characters = [], 0, 0
    for line, cells, (is_comment, phrases, could_be_row) in table.rows():
        if is_comment:
            comment_lines.append(line)
            comment = RowPreview(line, cells, True, len(cells), False, phrases, is_comment=True)
            if len(comments) < KEPT_COMMENTS:
                comments.append(comment)
            if could_be_row and len(possible_rows) < limits.MAX_VERTICES:
                possible_rows.append(comment)
            continue
        if len(cells) > limits.MAX_COLUMNS:
            raise InputError(f"line {line}: the table is too large; {limits.MATRIX_LIMIT}")
        if len(rows) >= limits.MAX_ROWS and numbered:
            return TableOutline(
                rows[:ROWS_OF_A_LONG_TABLE], comment_lines, comments, possible_rows, is_cut=True
            )
        width = filled_span(cells).stop
        ends = cells if width <= 100 else cells[:FIRST_CELLS] + cells[width - FIRST_CELLS : width]
        has_number = any(map(is_number, ends))
        numbered += has_number or numbered > 0
        is_whole = len(cells) <= FIRST_CELLS or (numbered <= WHOLE_ROWS and len(rows) < 4 * WHOLE_ROWS)
        kept = cells if is_whole else cells[:FIRST_CELLS]
        rows.append(RowPreview(line, kept, is_whole, width, has_number, phrases if numbered < 100 else ()))
        characters += sum(map(len, rows[-1].cells))
        if characters > limits.MAX_OUTLINE_CHARACTERS or len(rows) > limits.MAX_ROWS:
            raise InputError(f"line {line}: the table holds too much text; keep only labels and numbers")
    if not numbered:
        advice = setting("delimiter", "what separates the cells")
        raise InputError(f"no cell holds a number; give a matrix or points in decimal numbers, or {advice}")
    return TableOutline(rows, comment_lines, comments, possible_rows)
