"""The options that settle what a file leaves ambiguous."""

import codecs
import numbers
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

from tspbench.base.errors import InputError, unknown

DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " ", "pipe": "|"}
DECIMAL_MARKS = {"point": ".", "comma": ","}
MAX_LABEL_COLUMNS = 9
_OTHER_SPELLINGS = {"true": "yes", "false": "no", "\\t": "tab"}


def setting(name: str, values: str = "") -> str:
    """Return the advice to set an option, in words that suit a command, a sweep file and Python alike."""
    option = f"the {name} option (--{name.replace('_', '-')})"
    return f"set {option} to {values}" if values else f"turn on {option}"


def _option(text: str, *choices: str) -> Any:
    return field(default=None, metadata={"help": text, "choices": choices})


def _switch(text: str) -> Any:
    return field(default=None, metadata={"help": text, "choices": ("yes", "no"), "is_switch": True})


@dataclass(frozen=True)
class ReadOptions:
    """Each is a flag of the command line, a key of a sweep file and a keyword of `load`; None detects it."""

    directed: bool | None = _switch("The way from one vertex to another may weigh other than the way back.")
    symmetrize: str | None = _option(
        "Make an asymmetric matrix symmetric: min, max or mean.", "min", "max", "mean"
    )
    kind: str | None = _option(
        "What the file holds: matrix, points (x and y), geographic (latitude and longitude), edges, "
        "condensed (a weight for each pair), graphs (one on each line), or cities (of a .vrp file).",
        *("matrix", "points", "geographic", "edges", "condensed", "graphs", "cities"),
    )
    columns: str | None = _option(
        "The coordinate columns, by name or by number from 1, such as 'east,north'; latitude first. "
        "For a list of edges: from, to and weight."
    )
    header: str | None = _option("Whether a table's first row names its columns: yes or no.", "yes", "no")
    labels: str | None = _option("How many columns of labels stand to the left of a matrix: 0, 1, 2, ...")
    delimiter: str | None = _option(
        "What separates cells: comma, semicolon, tab, space or pipe.", *DELIMITERS
    )
    decimal: str | None = _option(
        "The decimal mark: point or comma. The other one may then group thousands.", *DECIMAL_MARKS
    )
    encoding: str | None = _option("The encoding of a text file that is not Unicode, such as cp1250.")
    sheet: str | None = _option("The sheet of an xlsx workbook, by name or by number from 1.")
    index: str | None = _option("Which graph of a file that holds many, from 0.")
    instance_column: str | None = _option("The column that tells a table's graphs apart, or none.")
    key: str | None = _option("Which array of an .npz archive, or which key of a JSON object.")
    outer_keys: str | None = _option(
        "What the outer keys of a directed matrix in JSON name: from (origins) or to (destinations).",
        "from",
        "to",
    )
    missing: str | None = _option(
        "What becomes of pairs without a weight: forbid, or shortest-paths.", "forbid", "shortest-paths"
    )
    metric: str | None = _option("An EDGE_WEIGHT_TYPE in place of a file's own, such as EXACT_2D.")
    open_path: bool | None = _switch("Ask for a path through all vertices, which does not return.")
    start: str | None = _option("Where that path starts: a label, or a row number from 0.")
    end: str | None = _option("Where that path ends: a label, or a row number from 0.")

    is_directed_format: bool = False
    """Not for users: a reader sets it if the file is of a directed kind, such as a routing reply."""

    def __post_init__(self) -> None:
        for name, about in OPTIONS.items():
            if (value := getattr(self, name)) is not None:
                word = _checked(name, value, about["choices"])
                object.__setattr__(self, name, word == "yes" if name in SWITCHES else word)
        if self.directed and self.symmetrize:
            raise InputError("directed keeps the two directions, but symmetrize makes them equal; give one")
        if self.open_path is False and self.asks_for_path:
            raise InputError("start and end ask for an open path, but open_path is off; leave it out")

    @property
    def allows_directions(self) -> bool:
        """Whether the directions may differ. What the user says comes before what the format says."""
        if self.directed is not None:
            return self.directed
        return self.is_directed_format and not self.symmetrize

    @property
    def asks_for_path(self) -> bool:
        return bool(self.open_path) or self.start is not None or self.end is not None

    def for_directed_format(self) -> Self:
        return replace(self, is_directed_format=True)

    @classmethod
    def of(cls, given: Mapping[str, object]) -> Self:
        """Return the options of a user's keywords, refusing an unknown one with a suggestion."""
        for name in given:
            if name not in OPTIONS:
                raise unknown("reading option", name, OPTIONS)
        values: dict[str, Any] = dict(given)
        return cls(**values)


# Each option's help and choices.
OPTIONS = {option.name: option.metadata for option in fields(ReadOptions) if option.metadata}
SWITCHES = [name for name, about in OPTIONS.items() if "is_switch" in about]


def _checked(name: str, value: object, choices: tuple[str, ...]) -> str:
    text = _as_text(name, value)
    if choices:
        marks = {"delimiter": DELIMITERS, "decimal": DECIMAL_MARKS}.get(name, {})
        spellings = {mark: word for word, mark in marks.items()} | _OTHER_SPELLINGS
        word = spellings.get(text.lower(), text.strip().lower())
        if word not in choices:
            raise InputError(f"{name} must be {', '.join(choices[:-1])} or {choices[-1]}, not {value!r}")
        return word
    if name == "labels" and text not in map(str, range(MAX_LABEL_COLUMNS + 1)):
        raise InputError(f"labels must be a number of columns from 0 to {MAX_LABEL_COLUMNS}, not {value!r}")
    if name == "index" and not re.fullmatch("[0-9]{1,18}", text):
        raise InputError(f"index must be a whole number from 0, not {value!r}")
    if name == "encoding":
        _check_encoding(text)
    if name == "columns" and (len(parts := text.split(",")) not in (2, 3) or not all(map(str.strip, parts))):
        raise InputError(f"columns must name two or three columns, such as 'x,y' or '2,3', not {value!r}")
    return text


def _as_text(name: str, value: object) -> str:
    if name == "columns" and isinstance(value, list | tuple):
        return ",".join(map(str, value))
    if not isinstance(value, str | numbers.Integral):
        raise InputError(f"{name} must be text, not {value!r}")
    return str(value)


def _check_encoding(name: str) -> None:
    try:
        # Unlike `lookup`, `encode` refuses codecs that are not for text, such as zip.
        "a".encode(name)
        codecs.getincrementaldecoder(name)
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {name!r}; use a name such as utf-8, cp1252 or cp1250") from None
