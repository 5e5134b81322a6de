"""What a table holds, and where. Columns count from 0, and lines from 1."""

from collections.abc import Sequence
from typing import NamedTuple

from tspbench.instances.formats.layouts.axes import CoordinateColumns
from tspbench.instances.formats.layouts.records import Records
from tspbench.instances.formats.layouts.shapes import MatrixArea
from tspbench.instances.formats.tables.table import CellTable


class MatrixLayout(NamedTuple):
    """A full matrix or a triangle, with a row for each vertex."""

    table: CellTable
    area: MatrixArea
    labels: tuple[str, ...] | None
    skipped_lines: set[int]


class PointsLayout(NamedTuple):
    """A row for each point, from `first_line` down to any notes under the table."""

    table: CellTable
    header_line: int | None
    names: list[str]
    """The heading of each column; none if there is no header, or if it does not fit the rows."""
    first_line: int
    axes: CoordinateColumns
    hemispheres: dict[int, int]
    """For the latitude (0) and the longitude (1), the column that gives its sign."""
    label_columns: list[int]
    widths: range
    """How many cells a row may have."""
    is_plain: bool
    """Whether nothing says what the coordinates are, so that they could be degrees too."""
    warnings: Sequence[str] = ()


class EdgesLayout(NamedTuple):
    """A row for each edge or arc."""

    records: Records
    ends: tuple[int, int]
    weight: int
    warnings: Sequence[str] = ()


class FlatLayout(NamedTuple):
    """All the weights one after another: down a column, or if that is None, along the only line."""

    records: Records
    column: int | None


class LinesLayout(NamedTuple):
    """A whole graph on each line, perhaps with a tour."""

    records: Records
    warnings: Sequence[str] = ()


class StackedLayout(NamedTuple):
    """The points or edges of many graphs, which one column tells apart."""

    records: Records
    column: int
    each: PointsLayout | EdgesLayout


Layout = MatrixLayout | PointsLayout | EdgesLayout | FlatLayout | LinesLayout | StackedLayout
