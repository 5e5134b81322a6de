"""The shapes in which a matrix is written, where it lies in a table, and how well some rows fit."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

from tspbench.instances.formats.tables.cells import BLANKS, filled_span, rough_value
from tspbench.instances.formats.tables.table import RowPreview

# Numbers such as 999 or 1e9 are put on a diagonal to forbid it.
SMALLEST_SENTINEL = 999


class MatrixShape(NamedTuple):
    part: Literal["full", "lower", "upper"]
    has_diagonal: bool = True
    indent: int = 0
    """1 if the rows of an upper triangle start with a blank cell in place of the diagonal."""
    is_stepped: bool = False
    """Whether each row of an upper triangle starts one column further right, instead of at the left edge."""

    def size(self, rows: int) -> int:
        """Return the number of vertices. A triangle without its diagonal has no row for one of them."""
        return rows if self.has_diagonal else rows + 1

    def vertex(self, row: int) -> int:
        return row + 1 if self.part == "lower" and not self.has_diagonal else row

    def ends(self, row: int, rows: int) -> range:
        """Return the vertices to which a row gives the distance."""
        if self.part == "upper":
            return range(row if self.has_diagonal else row + 1, self.size(rows))
        return range(row + 1 if self.part == "lower" else rows)

    def columns(self, row: int, rows: int, start: int) -> range:
        """Return the columns in which a row's weights stand."""
        first = start + self.indent + row * self.is_stepped
        return range(first, first + len(self.ends(row, rows)))

    def __str__(self) -> str:
        if self.part == "full":
            return "full matrix"
        return f"{self.part} triangle {'with' if self.has_diagonal else 'without'} the diagonal"


FULL = MatrixShape("full")


class MatrixArea(NamedTuple):
    """Where a matrix could lie among the rows of a table."""

    above: list[RowPreview]
    body: list[RowPreview]
    below: list[RowPreview]
    start: int
    """The first column of weights."""
    shape: MatrixShape = FULL
    misfits: int = 0
    has_gaps: bool = False
    numeric_header: RowPreview | None = None
    numeric_labels: bool = False

    @property
    def size(self) -> int:
        return self.shape.size(len(self.body))

    @property
    def bare_row(self) -> RowPreview | None:
        """The row with a label and no weights, which a triangle without its diagonal may have."""
        if self.shape.has_diagonal or not any(self.body[0].cells[: self.start]):
            return None
        nearest = self.above[-1:] if self.shape.part == "lower" else self.below[:1]
        return next((row for row in nearest if 0 < row.width <= self.start), None)

    @property
    def labelled_rows(self) -> list[RowPreview]:
        if bare := self.bare_row:
            return [bare, *self.body] if self.shape.part == "lower" else [*self.body, bare]
        return self.body


def best_shape(sample: Sequence[RowPreview], rows: int, start: int) -> tuple[int, MatrixShape, bool]:
    """Return how many rows of `sample` do not fit, the best shape, and whether rows have gaps at their ends.

    The matrix has `rows` rows from column `start`.
    """
    misfits, gapped = _full_misfits(sample, rows, start)
    fits = []
    spans = [filled_span(row.cells, start) for row in sample]
    indent, is_stepped = min(spans[0].start - start, 1), spans[-1].start > spans[0].start
    for shape in (MatrixShape("lower"), MatrixShape("upper", True, indent, is_stepped)):
        fits.append(_triangle(shape, sample, spans, rows, start))
    # A triangle is also a full matrix with gaps, but fits its own shape better.
    fits.insert(len(fits) if gapped else 0, (misfits, FULL))
    misfits, shape = min(fits, key=lambda fit: fit[0])
    return misfits, shape, shape == FULL and gapped > 0


def _full_misfits(sample: Sequence[RowPreview], rows: int, start: int) -> tuple[int, int]:
    """Return how many rows do not fit a full matrix, and how many do but for gaps at their ends."""
    diagonal = [_mark(row.cell(start + index)) for index, row in enumerate(sample)]
    usual, times = Counter(reversed(diagonal)).most_common(1)[0]
    if not (usual in (0, -1) or usual in BLANKS or (isinstance(usual, float) and times == len(sample))):
        return len(sample), 0
    misfits = gapped = 0
    for index, row in enumerate(sample):
        first, end = int(index == 0 and usual in BLANKS), rows - (index == rows - 1 and usual in BLANKS)
        span = filled_span(row.cells, start)
        is_whole = span == range(start + first, start + end)
        fits = diagonal[index] == usual and (is_whole or (usual != "" and span.stop <= start + rows))
        misfits, gapped = misfits + (not fits), gapped + (fits and not is_whole)
    # Beside a fault, gaps are more likely faults too.
    return (misfits + gapped, 0) if misfits else (0, gapped)


def _mark(cell: str) -> float | str:
    value = rough_value(cell)
    return cell if value is None else round(value, 3)


def _triangle(
    shape: MatrixShape, sample: Sequence[RowPreview], spans: list[range], rows: int, start: int
) -> tuple[int, MatrixShape]:
    runs = [row.cells[span.start : span.stop] or [""] for row, span in zip(sample, spans, strict=True)]
    inner, outer = (-1, 0) if shape.part == "lower" else (0, -1)
    edge = [rough_value(run[inner]) for run in runs]
    has_diagonal = 2 * edge.count(0) >= len(edge) or _is_sentinel(edge, runs)
    if not has_diagonal and all(rough_value(run[outer]) == 0 for run in runs if len(run) > 1):
        # Zeros along the other edge: the triangle is mirrored in some way.
        return len(sample), shape
    usual = Counter(edge).most_common(1)[0][0]
    misfits = sum(
        span != shape.columns(index, rows, start) or (has_diagonal and edge[index] != usual)
        for index, span in enumerate(spans)
    )
    return misfits, shape._replace(has_diagonal=has_diagonal)


def _is_sentinel(edge: list[float | None], runs: list[list[str]]) -> bool:
    value = edge[0]
    if value is None or value < SMALLEST_SENTINEL or len(set(edge)) > 1 or len(edge) < 3:
        return False
    return sum((rough_value(cell) or 0) >= value for run in runs for cell in run) == len(runs)
