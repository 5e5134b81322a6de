"""Which heading stands above which column of a point list."""

import re

from tspbench.instances.files.options import ReadOptions, setting
from tspbench.instances.formats.layouts.axes import UnclearColumnsError, axis_of, names_axes, numeric_columns
from tspbench.instances.formats.tables.cells import counts_up, is_number, is_word, rises
from tspbench.instances.formats.tables.table import RowPreview

_ENDING = re.compile(r"[(\[].*[)\]],?|coord(inate)?s?[.,]?", re.IGNORECASE)
_ID = re.compile(r"(\w+_)?id|no\.?|nr\.?|index|node|vertex|name|label|city|customer", re.IGNORECASE)
_TWO_WORD_ID = re.compile(r"\S+ (id|no|nr|number|name|#)\.?", re.IGNORECASE)
# A sentence may happen to have as many words as the rows have cells.
_PROSE = re.compile(
    r"and|&|the|of|in|are|is|for|from|with|as|by|then|columns?|coord(inate)?s?|.*[:=]|[(\[].*", re.IGNORECASE
)


def column_names(header: RowPreview | None, body: list[RowPreview], options: ReadOptions) -> list[str]:
    """Return the name of each column; none if the header does not fit and the user gave numbers."""
    if not header:
        return []
    if names := lined_up(header, body):
        return names
    if options.columns and all(is_number(name.strip()) for name in options.columns.split(",")):
        return []
    if not names_axes(header, options):
        return header.cells
    if (names := _above_the_only_pair(header, body)) is not None:
        return names
    cause, example = "a heading may have several words, or be missing", ""
    if _lacks_one(header.cells, body):
        cause = "the first may be the row's name, as R writes it"
        numbers = [at + 1 for at, name in enumerate(header.cells, 1) if axis_of(name)]
        example = f", which would then be {numbers[0]},{numbers[1]}" if len(numbers) > 1 else ""
    raise UnclearColumnsError(
        f"line {header.line}: cannot match the headings to the {_usual_width(body)} cells of a row "
        f"({cause}); {setting('columns', 'the numbers of the coordinate columns')}{example}"
    )


def lined_up(header: RowPreview, body: list[RowPreview]) -> list[str] | None:
    """Return a heading for each column, if it is certain where each belongs."""
    if not body:
        return None
    if not header.phrases:
        if all(row.width > len(header.cells) for row in body):
            return _after_row_names(header.cells, body)
        return header.cells
    phrases, words = _without_lead(list(header.phrases)), _with_endings(_without_lead(header.cells))
    if header.is_comment and not _starts_like_a_header(words, body):
        return None
    if len(phrases) == _usual_width(body) and _axes(phrases) == _axes(words):
        return phrases
    if any(map(_PROSE.fullmatch, words)):
        return None
    if len(words) != _usual_width(body):
        return _after_row_names(words, body)
    # Under `Node ID  X  Y`, a fourth number could be in a last column that has no heading.
    is_doubtful = len(phrases) > 2 and _TWO_WORD_ID.fullmatch(phrases[0]) and is_number(body[0].cell(1))
    return None if is_doubtful else words


def _starts_like_a_header(words: list[str], body: list[RowPreview]) -> bool:
    """Say whether the first word heads a column. In `# random x y` it does only if labels stand under it."""
    under = [row.cell(0) for row in body]
    is_heading = bool(words and (axis_of(words[0]) or _ID.fullmatch(words[0])))
    return is_heading or rises(under) or any(map(is_word, under))


def _usual_width(body: list[RowPreview]) -> int:
    return sorted(len(row.cells) if row.is_whole else row.width for row in body)[len(body) // 2]


def _axes(names: list[str]) -> list[str]:
    return [axis for axis in map(axis_of, names) if axis]


def _without_lead(names: list[str]) -> list[str]:
    """Drop an opening word such as `columns:`, which heads no column."""
    return names[1:] if names and names[0].endswith(":") and not axis_of(names[0]) else names


def _with_endings(words: list[str]) -> list[str]:
    """Put headings such as `x (km)` and `X coord` together again after they were split at the space."""
    names: list[str] = []
    for word in words:
        if names and _ENDING.fullmatch(word) and (word[0] in "([" or axis_of(names[-1])):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names


def _lacks_one(names: list[str], body: list[RowPreview]) -> bool:
    return all(len(row.cells) == len(names) + 1 for row in body)


def _after_row_names(names: list[str], body: list[RowPreview]) -> list[str] | None:
    """Line up a header that lacks a heading above the names of the rows, as R writes it."""
    first = next((column for column, name in enumerate(names) if axis_of(name)), 0)
    under = [row.cell(first) for row in body]
    is_sure = _lacks_one(names, body) and (counts_up(under) or all(map(is_word, under)))
    return ["", *names] if is_sure else None


def _above_the_only_pair(header: RowPreview, body: list[RowPreview]) -> list[str] | None:
    """Return names for the coordinates alone, if the header mentions two and only two columns can be them."""
    words, columns = _with_endings(header.cells), numeric_columns(body)
    positions = [position for position, word in enumerate(words) if axis_of(word)]
    if not header.phrases or len(positions) != 2 or len(columns) != 2 or columns[1] != columns[0] + 1:
        return None
    if positions[1] != positions[0] + 1:
        # `latitude and longitude` is a manner of speaking, and does not give the order of the columns.
        return []
    names = [""] * max(len(row.cells) for row in body)
    names[columns[0] : columns[1] + 1] = words[positions[0] : positions[1] + 1]
    return names
