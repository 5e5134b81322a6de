"""Reading numbers with a decimal point or a decimal comma, without guessing what 1,234 means."""

import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from tspbench.base.arrays import Floats
from tspbench.base.errors import InputError, MendableError
from tspbench.instances.files.labels import UNDECODED
from tspbench.instances.files.options import DECIMAL_MARKS, setting
from tspbench.instances.formats.tables.cells import BLANKS, GROUPING, is_number, show
from tspbench.instances.formats.tables.table import CellRow

EITHER_WAY = re.compile(r"[+−-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_BELOW_THOUSAND = re.compile(r"[+−-]?[1-9][0-9]{0,2}")
_WITHOUT_MARKS = b"0123456789eE+-"
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:(?:{other}[0-9]{{2}})*(?:{other}|[{GROUPING}])[0-9]{{3}})+)"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    )
    for mark, other in ((".", ","), (",", r"\."))
}


class DecimalMarkError(MendableError):
    """The decimal mark is unclear, or not the same throughout."""


class NumberReader:
    """Reads all the numbers of one table by one decimal mark.

    `region` yields those numbers and nothing else. It is searched for the mark when a cell first needs it.
    """

    def __init__(
        self,
        region: Callable[[], Iterator[CellRow]],
        decimal: str | None,
        delimiter: str,
        small: bool = False,
    ) -> None:
        self._region, self._delimiter, self._small = region, delimiter, small
        self._mark = DECIMAL_MARKS[decimal] if decimal else ""

    @property
    def notes(self) -> list[str]:
        return ["decimal commas"] if self._mark == "," else []

    def settle(self) -> None:
        """Find the mark now, and not when a cell first needs it."""
        self._mark = self._mark or self._find_mark()

    def read(self, cells: Sequence[str], locate: Callable[[int], str]) -> Floats:
        """Return the value of every cell; `locate` names the cell at an index."""
        others = "".join(cells).encode("ascii", "replace").translate(None, _WITHOUT_MARKS)
        if not self._mark and (b"." in others or b"," in others):
            self._mark = self._find_mark()
        if not others.strip(self._mark.encode() or b"."):
            plain = "\n".join(cells).replace(",", ".").split("\n") if self._mark == "," else cells
            try:
                return np.fromiter(map(float, plain), np.float64, len(cells))
            except ValueError:
                pass
        return np.array([self._read_one(cell, index, locate) for index, cell in enumerate(cells)])

    def read_with_gaps(self, cells: Sequence[str], locate: Callable[[int], str]) -> Floats:
        """Do as `read` does, but give NaN for a blank cell."""
        if BLANKS.isdisjoint(cells):
            return self.read(cells, locate)
        filled = [at for at, cell in enumerate(cells) if cell not in BLANKS]
        values = np.full(len(cells), np.nan)
        values[filled] = self.read([cells[at] for at in filled], lambda at: locate(filled[at]))
        return values

    def _read_one(self, cell: str, index: int, locate: Callable[[int], str]) -> float:
        if _is_spelt(cell, mark := self._mark or "."):
            return float(re.sub(f"[^0-9eE{mark}+-]", "", cell.replace("−", "-")).replace(",", "."))
        if cell in BLANKS:
            raise InputError(f"{locate(index)} is {show(cell)}; fill in a finite number")
        if is_number(cell):
            name = "comma" if mark == "," else "point"
            raise DecimalMarkError(
                f"{locate(index)} is {show(cell)}, which is not a number with a decimal {name}",
                f"use one decimal mark throughout, or {setting('decimal', 'the other one')}",
            )
        hint = f"; if it is one, {setting('encoding', 'the code page')}" if UNDECODED.search(cell) else ""
        raise InputError(f"{locate(index)} is {show(cell)}, which is not a number{hint}")

    def _find_mark(self) -> str:
        doubtful: dict[str, tuple[int, str]] = {}
        has_short_numbers = False
        for row in self._region():
            for cell in row.cells:
                if EITHER_WAY.fullmatch(cell):
                    doubtful.setdefault(cell[-4], (row.line, cell))
                elif "." not in cell and "," not in cell:
                    has_short_numbers = has_short_numbers or bool(_BELOW_THOUSAND.fullmatch(cell))
                elif marks := [mark for mark in ".," if _is_spelt(cell, mark)]:
                    return marks[0]
        if len(doubtful) <= 1:
            mark = next(iter(doubtful), ".")
            # Points group thousands only where commas are decimal, and then 987 stands beside 1.234.
            usual = self._delimiter == "," or (self._delimiter != ";" and not has_short_numbers)
            if not doubtful or self._small or (mark == "." and usual):
                return mark
        line, cell = min(doubtful.values())
        raise DecimalMarkError(
            f"line {line}: {cell!r} could have three decimals or be {re.sub('[.,]', '', cell)}",
            setting("decimal", "point or comma"),
        )


def _is_spelt(cell: str, mark: str) -> bool:
    return len(cell) < 400 and _SPELLINGS[mark].fullmatch(cell.replace("−", "-")) is not None
