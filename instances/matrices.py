"""Checking that a square array holds weights, wherever it came from."""

import numbers
import sys
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any

import numpy as np

from tspbench.base.arrays import Flags, Floats
from tspbench.base.errors import InputError, MendableError
from tspbench.instances.files.options import setting
from tspbench.instances.limits import MAX_VERTICES, MAX_WEIGHT, MIN_VERTICES, check_size

# Names the cell in a row and a column, in the user's terms.
Locate = Callable[[int, int], str]

TILE = 256
# Two directions that differ by no more than this fraction were rounded differently by some program.
ROUNDING = 1e-13
# Cosines and dot products put a point this near to itself, as a share of the largest distance.
DIAGONAL_NOISE = 1e-6
# Read as unsigned integers, the numbers from 0 to `MAX_WEIGHT` come before all others, NaN and -0.0 included.
MAX_WEIGHT_BITS = np.float64(MAX_WEIGHT).view(np.uint64)
INFINITY_BITS = np.float64(np.inf).view(np.uint64)


class AsymmetryError(MendableError):
    """The two directions of a pair have different weights."""


class InfiniteWeightError(MendableError):
    """A weight is infinite, and nothing says that this forbids its arc."""


def by_index(row: int, column: int) -> str:
    return f"weights[{row}, {column}]"


def spell_number(value: float) -> str:
    """Return the shortest text that reads back as `value`."""
    return repr(float(value)).removesuffix(".0")


def as_matrix(source: Any) -> Floats:
    """Return a new square array of the numbers in an array or in nested lists."""
    if isinstance(source, list | tuple):
        check_size(len(source))
    try:
        array = np.asarray(source)
    except (ValueError, TypeError):
        raise InputError("the rows of the matrix differ in length; give a square matrix") from None
    if array.ndim == 0:
        raise InputError(
            f"expected a graph, a square array, nested lists or a NetworkX graph, not {type(source).__name__}"
        )
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        hint = "; scipy.spatial.distance.cdist(points, points) makes one of points" if array.ndim == 2 else ""
        raise InputError(f"the weights have shape {array.shape}, but must be a square matrix{hint}")
    check_size(len(array))
    if array.dtype.kind in "iuf":
        with np.errstate(over="ignore"):
            matrix = np.array(array, dtype=np.float64, order="C")
    else:
        matrix = np.empty(array.shape)
        for (row, column), value in np.ndenumerate(np.asarray(source, dtype=object)):
            matrix[row, column] = (
                0 if row == column and value is None else as_number(value, by_index(row, column))
            )
    if is_from_library(source, "numpy.ma", "MaskedArray"):
        matrix[np.ma.getmaskarray(source)] = np.nan
    return matrix


def as_number(value: object, where: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise InputError(f"{where} is {value!r:.40}, not a number")
    try:
        return float(value)
    except (OverflowError, ValueError):
        raise InputError(f"{where} is too large; scale the weights down") from None


def is_from_library(source: object, library: str, name: str) -> bool:
    """Test the type without importing its library: one that nobody imported cannot have made `source`."""
    return isinstance(source, getattr(sys.modules.get(library), name, ()))


def are_weights(source: Any, *, directed: bool = False, forbid: bool = False) -> bool:
    """Say whether `make_weights` would leave `source` as it stands. This copies nothing."""
    if type(source) is not np.ndarray or source.dtype != np.float64 or not source.flags.carray:
        return False
    if source.ndim != 2 or not MIN_VERTICES <= source.shape[0] == source.shape[1] <= MAX_VERTICES:
        return False
    bits = source.view(np.uint64)

    def in_range(tile: Any) -> bool:
        if tile.max() <= MAX_WEIGHT_BITS:
            return True
        return forbid and bool(((tile <= MAX_WEIGHT_BITS) | (tile == INFINITY_BITS)).all())

    def is_fit(below: Any, above: Any) -> bool:
        return in_range(below) and (in_range(above) if directed else bool((below == above.T).all()))

    return not bits.diagonal().any() and all(
        is_fit(bits[rows, columns], bits[columns, rows]) for rows, columns in lower_tiles(len(bits))
    )


def make_weights(
    matrix: Floats,
    symmetrize: str | None = None,
    locate: Locate = by_index,
    *,
    directed: bool = False,
    forbid: bool = False,
) -> list[str]:
    """Turn a square array into `Weights` in place, and return notes on what that changed.

    Unless the graph is `directed`, the two directions must agree or be made to. With `forbid`, `inf` stands
    for a forbidden arc.
    """
    diagonal = matrix.diagonal().copy()
    np.fill_diagonal(matrix, 0)
    lightest, heaviest = float(matrix.min()), float(matrix.max())
    if forbid and heaviest == np.inf:
        heaviest = float(matrix.max(where=matrix < np.inf, initial=0))
    if not (lightest >= 0 and heaviest <= MAX_WEIGHT):
        raise _bad_weight(matrix, locate, forbid)
    notes = _check_diagonal(diagonal, heaviest, locate)
    if not directed:
        notes += _make_symmetric(matrix, symmetrize, locate)
    # This turns -0.0 into 0.0, so that equal graphs have equal bytes.
    matrix += 0.0
    return notes


def is_symmetric(matrix: Floats, rounding: float = ROUNDING) -> bool:
    """Say whether the two directions of every pair agree but for rounding, as `make_weights` asks."""
    return not any(
        _differ(matrix[rows, columns], matrix[columns, rows].T, rounding).any()
        for rows, columns in lower_tiles(len(matrix))
    )


def has_triangle_of_zeros(matrix: Floats) -> bool:
    """Say whether all weights above the diagonal are 0, or all those below it."""
    return any(not any(row[:vertex].any() for vertex, row in enumerate(half)) for half in (matrix, matrix.T))


def _differ(there: Floats, back: Floats, rounding: float = ROUNDING) -> Flags:
    differ: Flags = np.minimum(there, back) < (1 - rounding) * np.maximum(there, back)
    return differ


def mirror(matrix: Floats, from_lower: bool) -> None:
    """Copy one triangle onto the other."""
    filled = matrix if from_lower else matrix.T
    for rows, columns in lower_tiles(len(matrix)):
        tile = filled[rows, columns]
        filled[columns, rows] = tile.T if rows != columns else np.tril(tile) + np.tril(tile, -1).T


def lower_tiles(size: int) -> Iterator[tuple[slice, slice]]:
    """Yield the rows and columns of squares that cover the lower triangle and fit the processor's cache."""
    for row in range(0, size, TILE):
        for column in range(0, row + 1, TILE):
            yield slice(row, row + TILE), slice(column, column + TILE)


def _bad_weight(matrix: Floats, locate: Locate, forbid: bool) -> InputError:
    def bad(values: Floats) -> Flags:
        is_forbidden: Flags = forbid & (values == np.inf)
        return ~((values >= 0) & (values <= MAX_WEIGHT) | is_forbidden)

    row = next(row for row, values in enumerate(matrix) if bad(values).any())
    column = int(bad(matrix[row]).argmax())
    value = matrix[row, column]
    if np.isnan(value):
        return InputError(f"{locate(row, column)} is NaN; every pair of vertices needs a weight")
    if value == np.inf:
        return InfiniteWeightError(
            f"{locate(row, column)} is inf; weights must be finite",
            f"if no tour may go that way, {setting('missing', 'forbid')}",
        )
    if value < 0:
        reason = "weights cannot be negative"
    else:
        reason = f"above {MAX_WEIGHT} the weight of a tour could overflow, so scale the weights down"
    return InputError(f"{locate(row, column)} is {spell_number(value)}; {reason}")


def _check_diagonal(diagonal: Floats, heaviest: float, locate: Locate) -> list[str]:
    """Nothing uses the diagonal, but other numbers on it are the surest sign of a misread table."""
    if not np.nan_to_num(diagonal).any():
        return []
    if (diagonal == diagonal[0]).all() and (diagonal[0] >= heaviest or diagonal[0] == -1):
        return [f"ignored the {spell_number(diagonal[0])} on the diagonal"]
    wrong = np.isfinite(diagonal) & (np.abs(diagonal) > DIAGONAL_NOISE * heaviest)
    if wrong.any():
        vertex = int(wrong.argmax())
        raise InputError(
            f"{locate(vertex, vertex)} is {spell_number(diagonal[vertex])}, but it lies on the diagonal; "
            "the distance from a vertex to itself must be 0"
        )
    return ["took the diagonal as 0"]


def _make_symmetric(matrix: Floats, symmetrize: str | None, locate: Locate) -> list[str]:
    changed = False
    for rows, columns in lower_tiles(len(matrix)):
        below, above = matrix[rows, columns], matrix[columns, rows].T
        if np.array_equal(below, above):
            continue
        low, high = np.minimum(below, above), np.maximum(below, above)
        if symmetrize is None and (unequal := _differ(below, above)).any():
            row, column = np.argwhere(unequal)[0].tolist()
            raise _asymmetric(matrix, rows.start + row, columns.start + column, locate)
        chosen = (low + high) / 2 if symmetrize == "mean" else high if symmetrize == "max" else low
        matrix[rows, columns], matrix[columns, rows] = chosen, chosen.T
        changed = True
    if not changed:
        return []
    return [f"took the {symmetrize} of the two directions" if symmetrize else "evened out rounding errors"]


def _asymmetric(matrix: Floats, row: int, column: int, locate: Locate) -> InputError:
    advice = (
        f"if the directions are meant to differ, {setting('directed')}; "
        f"to make them equal, {setting('symmetrize', 'min, max or mean')}"
    )
    if has_triangle_of_zeros(matrix):
        advice = "one triangle is all zeros, so to use the other " + setting("symmetrize", "max")
    return AsymmetryError(
        f"the matrix is not symmetric: {locate(row, column)} is {spell_number(matrix[row, column])}, "
        f"but {locate(column, row)} is {spell_number(matrix[column, row])}",
        advice,
    )
