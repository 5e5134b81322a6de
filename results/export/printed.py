"""A table as rounded text in titled sections, which LaTeX, the report and the dashboard all show."""

from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from tspbench.results.display import MISSING

NamedValues = dict[str, Any]


class Cell(NamedTuple):
    """One entry of a table, already rounded."""

    text: str
    bold: bool = False
    graph_id: int | None = None  # for a link


class Heading(NamedTuple):
    """The top of one column."""

    text: str
    numeric: bool  # set to the right
    span: str = ""  # a heading above this one, which neighbours share


class Section(NamedTuple):
    """Rows under a title. The remark goes below them."""

    title: str
    rows: list[list[Cell]]
    remark: str = ""

    def fills(self, columns: Sequence[int]) -> bool:
        """Say whether it has a value in any of these columns."""
        return any(row[column].text != MISSING for row in self.rows for column in columns)


class PrintedTable(NamedTuple):
    """The first `keys` columns name a row, so each part of a table that is too wide repeats them."""

    headings: list[Heading]
    sections: list[Section]
    keys: int
    note: str

    def with_columns(self, columns: Sequence[int]) -> "PrintedTable":
        """Return the table with only the columns at these indices."""
        sections = [
            section._replace(rows=[[row[column] for column in columns] for row in section.rows])
            for section in self.sections
        ]
        return self._replace(headings=[self.headings[column] for column in columns], sections=sections)

    def without_empty_columns(self) -> "PrintedTable":
        """Return the table without the columns in which every value is missing."""
        rows = [row for section in self.sections for row in section.rows]
        filled = [
            column
            for column in range(len(self.headings))
            if column < self.keys or not rows or any(row[column].text != MISSING for row in rows)
        ]
        return self.with_columns(filled)

    def part(self, columns: Sequence[int]) -> "PrintedTable":
        """Return one part of a table that was cut, without the sections that lie wholly in other parts."""
        every = range(self.keys, len(self.headings))
        own = [column for column in columns if column >= self.keys]
        sections = [each for each in self.sections if each.fills(own) or not each.fills(every)]
        return self._replace(sections=sections).with_columns(columns)

    def cut(self, fit: Callable[[list[int]], bool]) -> list[list[int]]:
        """Return the columns of each part, with as many as `fit`. Those under one heading stay together."""
        keys = list(range(self.keys))
        parts = [list(keys)]
        for span, spanned in self.spans:
            others = [column for column in spanned if column >= self.keys]
            for added in [others] if span and fit(keys + others) else [[column] for column in others]:
                if not fit(parts[-1] + added) and parts[-1] != keys:
                    parts.append(list(keys))
                parts[-1] += added
        return parts

    @property
    def spans(self) -> list[tuple[str, range]]:
        """Each upper heading, empty ones too, with its columns."""
        found, start = [], 0
        for span, headings in groupby(self.headings, lambda heading: heading.span):
            found.append((span, range(start, start := start + len(list(headings)))))
        return found


Show = Callable[[NamedValues], str | Cell]


class Layout(NamedTuple):
    """How the rows of a table become a printed one.

    Each row becomes a line, unless there is an `across`. Then the rows that agree in `columns` share a line,
    on which each has its `repeated` columns under the upper heading that `across` gives it.
    """

    title: Callable[[NamedValues], str]  # neighbouring rows with the same title make a section
    columns: Mapping[str, Show]  # by heading
    note: str = ""
    # What the note adds if a column has this heading, or if a cell ends in this mark.
    explanations: Mapping[str, str] = {}
    keys: int = 1  # how many of the first columns name a row
    texts: Sequence[str] = ()  # the headings of the columns that are set to the left
    # Adds what a row needs to know of other rows, or leaves rows out.
    prepare: Callable[[list[NamedValues]], list[NamedValues]] = list
    remark: Callable[[NamedValues], str] = lambda _: ""  # below a section, from its first row
    caveats: Callable[[list[NamedValues]], list[str]] = lambda _: []  # for the note, from all rows
    across: Callable[[NamedValues], str] | None = None
    order: Callable[[NamedValues], float] = lambda _: 0  # of the upper headings
    repeated: Mapping[str, Show] = {}  # a single column with an empty heading takes the upper one instead

    def apply(self, rows: list[NamedValues]) -> PrintedTable:
        """Return these rows as a printed table, with all columns and the plain note."""
        rows = self.prepare(rows)
        spans = list(dict.fromkeys(map(self.across, sorted(rows, key=self.order)))) if self.across else []
        headings = [Heading(text, text not in self.texts) for text in self.columns]
        headings += [Heading(text or span, True, text and span) for span in spans for text in self.repeated]
        sections = []
        for title, grouped in groupby(rows, self.title):
            own = list(grouped)
            sections.append(Section(title, self._lines(own, spans), self.remark(own[0])))
        return PrintedTable(headings, sections, self.keys, self.note)

    def _lines(self, rows: list[NamedValues], spans: list[str]) -> list[list[Cell]]:
        if self.across is None:
            return [_cells(self.columns, row) for row in rows]
        lines, absent = [], [Cell(MISSING)] * len(self.repeated)
        for start, shared in groupby(rows, lambda row: _cells(self.columns, row)):
            parts = {self.across(row): _cells(self.repeated, row) for row in shared}
            lines.append([*start, *(cell for span in spans for cell in parts.get(span, absent))])
        return lines


def _cells(columns: Mapping[str, Show], row: NamedValues) -> list[Cell]:
    shown = (show(row) for show in columns.values())
    return [each if isinstance(each, Cell) else Cell(each) for each in shown]
