"""What a cell holds: a number, a word or nothing."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

# What people put where there is no distance: on the diagonal, or in the unused triangle.
_PLACEHOLDERS = "- -- --- – — − . * x / \\ ∞ inf +inf infinity na n/a #n/a nan null none"
BLANKS = frozenset(
    spell(word) for word in ("", *_PLACEHOLDERS.split(), "NaN") for spell in (str, str.upper, str.title)
)
# What may group thousands, besides a point or a comma.
GROUPING = " \u00a0\u202f\u2009'’"

_NUMBER = re.compile(
    rf"[+−-]?(?:(?:[0-9]+|[0-9]{{1,3}}(?:(?:,[0-9]{{2}})*[.,{GROUPING}][0-9]{{3}})+)(?:[.,][0-9]*)?|[.,][0-9]+)"
    r"(?:[eE][+−-]?[0-9]+)?"
)
_PART = "([0-9]{1,3}(?:[.,][0-9]+)?)"
# The last sign is the degree sign in a code page that was not declared.
_ANGLE = re.compile(
    rf"([NSEW+−-]?) ?{_PART} ?(?:([°º\udcb0]) ?(?:{_PART} ?['\u2032’] ?"
    rf"(?:{_PART} ?(?:[\"″”]|'')?)?)?)? ?([NSEW]?)"
)
_BRACKETED = re.compile(r"(?:POINT ?)?[(\[](.*)[)\]]", re.IGNORECASE)


def is_number(cell: str) -> bool:
    """Say whether the cell is a number with either decimal mark."""
    is_plain = cell.isascii() and cell.isdigit()  # spares most cells the pattern, which is slow
    return len(cell) < 400 and (is_plain or _NUMBER.fullmatch(cell) is not None)


def is_word(cell: str) -> bool:
    return cell not in BLANKS and not is_number(cell)


def number_cell(value: float) -> str:
    """Return the number without a decimal mark, so that it reads the same whichever mark a table has."""
    if value.is_integer():
        return str(int(value))
    if not math.isfinite(value):
        return str(value)
    negative, digits, exponent = Decimal(repr(value)).as_tuple()
    return f"{'-' if negative else ''}{''.join(map(str, digits))}e{exponent}"


def angle_of(cell: str) -> float | None:
    """Return the signed degrees of a cell such as `47°15'30"S` or `8.125 W`; None for any other cell."""
    if not (match := _ANGLE.fullmatch(cell)):
        return None
    before, degrees, mark, minutes, seconds, after = match.groups("")
    parts = [rough_value(part) or 0.0 for part in (degrees, minutes, seconds)]
    sign = before + after
    is_marked = mark or ("." in degrees and sign.isalpha())
    if not is_marked or (before and after) or max(parts[1:]) > 60:
        return None
    angle = parts[0] + parts[1] / 60 + parts[2] / 3600
    return -angle if sign in ("S", "W", "-", "−") else angle


def pair_in(cell: str) -> list[str] | None:
    """Return the two coordinates in a cell such as `47.25, 8.125`, `(3 4)` or `POINT (8.125 47.25)`."""
    if len(cell) > 100 or is_number(cell):
        return None
    inner = match[1].strip() if (match := _BRACKETED.fullmatch(cell)) else cell
    for separator in (" *; *", ", +", " *,", "(?<=[NS]) +", " +"):
        parts = re.split(separator, inner)
        if len(parts) == 2 and (all(map(is_number, parts)) or None not in map(angle_of, parts)):
            return parts
    return None


def rough_value(cell: str) -> float | None:
    """Return a value good enough to find the diagonal by, before the decimal mark is known."""
    try:
        return float(cell.replace(",", ".")) if is_number(cell) else None
    except ValueError:
        return None


def whole_numbers(cells: Sequence[str]) -> list[int] | None:
    values = [rough_value(cell) for cell in cells]
    wholes = [int(value) for value in values if value is not None and value.is_integer()]
    return wholes if len(wholes) == len(cells) else None


def counts_up(cells: Sequence[str]) -> bool:
    """Say whether the cells are ids such as 1, 2, 3."""
    ids = whole_numbers(cells)
    return ids is not None and all(after == before + 1 for before, after in pairwise(ids))


def rises(cells: Sequence[str]) -> bool:
    ids = whole_numbers(cells)
    return ids is not None and all(after > before for before, after in pairwise(ids))


def filled_span(cells: Sequence[str], start: int = 0) -> range:
    """Return the columns from the first cell that is not blank to the last."""
    end = len(cells)
    while end > start and cells[end - 1] in BLANKS:
        end -= 1
    while start < end and cells[start] in BLANKS:
        start += 1
    return range(start, end)


def show(cell: str) -> str:
    return f"{cell!r:.40}" if cell else "empty"
