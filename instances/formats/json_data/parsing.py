"""From the text of JSON, JSON Lines or a pasted Python literal to lists and dicts, within the limits."""

import ast
import json
import re
import warnings
from collections import Counter
from typing import Any

import numpy as np

from tspbench.base.errors import InputError
from tspbench.instances import limits
from tspbench.instances.files.input_file import InputFile

_COMMENT = r"(?:#|//|```)[^\n]*+"
_COMMENTS = rf"(?:\s*+{_COMMENT})*+\s*+"
# What may stand before a pasted value: comments, a code fence, and `points = np.array(`.
_LEAD = re.compile(_COMMENTS + r"(?:\w+\s*=\s*)?(?:(?:\w+\.)?(?:array|tensor)(?=\())?")
# A title such as `[km]` or `(2024)` starts a table, not JSON.
_START = re.compile(r"""[\[(]\s*[\[({"']|[\[(]\s*[-+.0-9eE]+\s*,|\{\s*(?:["'}]|[0-9]+\s*:)|\[\s*\]""")
_COMMENT_LINE = re.compile(rf"\n[ \t]*+{_COMMENT}")
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_ONLY_NUMBERS = re.compile(r"[-+.0-9eE\s\[\]]*+")
_MISSING_COMMA = re.compile(r"(?<=[0-9.\]])\s+(?=[-+.0-9\[])")
_SPACE = re.compile(r"\s*")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}()"))


def is_json(source: InputFile) -> bool:
    opening = source.opening()
    return bool(_START.match(opening, _lead(opening)))


def starts_with_bracket(source: InputFile) -> bool:
    """Say whether a list or an object comes first, of any content, once comments and the like are passed."""
    opening = source.opening()
    return opening.startswith(("[", "{", "(["), _lead(opening))


def parse_json(source: InputFile) -> Any:
    """Return the file's value, or the list of its values if it has one on each line."""
    with source.text() as stream:
        text = stream.read(limits.MAX_JSON_CHARACTERS + 1)
    if len(text) > limits.MAX_JSON_CHARACTERS:
        raise InputError(
            f"JSON may have at most {limits.MAX_JSON_CHARACTERS >> 20} MiB; save it as .npy or CSV"
        )
    # Blank lines take the place of the lead and of comments, so that messages count lines rightly.
    blanks = "\n" * text.count("\n", 0, start := _lead(text))
    text = blanks + _COMMENT_LINE.sub("\n", text[start:]).rstrip("\x1a\0 \t\n;`")
    _check_nesting(text)
    try:
        values = _json_values(text)
    except json.JSONDecodeError as error:
        if (literal := _python_literal(text)) is None:
            where = f"line {error.lineno}, column {error.colno}"
            raise InputError(f"{where}: not valid JSON ({error.msg.removesuffix(' at')})") from None
        return literal
    except InputError:
        raise
    except ValueError:
        raise InputError("a number has thousands of digits") from None
    return values[0] if len(values) == 1 else values


def _lead(text: str) -> int:
    return match.end() if (match := _LEAD.match(text)) else 0


def _check_nesting(text: str) -> None:
    brackets = _STRING.sub("", text).encode("ascii", "ignore").translate(None, _NOT_BRACKETS)
    steps = np.frombuffer(brackets.translate(bytes.maketrans(b"[{(]})", b"\1\1\1\xff\xff\xff")), np.int8)
    if steps.cumsum(dtype=np.int32).max(initial=0) > limits.MAX_NESTING:
        raise InputError(f"brackets are nested deeper than the limit of {limits.MAX_NESTING}")


def _json_values(text: str) -> list[Any]:
    decoder, values, position = json.JSONDecoder(object_pairs_hook=_without_repeats), [], 0
    while (space := _SPACE.match(text, position)) and space.end() < len(text):
        value, position = decoder.raw_decode(text, space.end())
        values.append(value)
    return values


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"the key {key!r:.40} is given twice in one object; keep one")
    return found


def _python_literal(text: str) -> Any:
    """Read tuples, single quotes, trailing commas and NumPy's print. Nothing is executed."""
    if len(text) > limits.MAX_LITERAL_CHARACTERS:
        return None
    if _ONLY_NUMBERS.fullmatch(text):
        text = _MISSING_COMMA.sub(",", text)
    elif re.match(r"\s*[\[(][^\n]*[\])]\s*,?\s*\n\s*[\[(]", text) and not re.match(r"\s*[\[(]\s*[\[(]", text):
        text = "[" + re.sub(r"(?<=[\])])[ \t]*\n", ",\n", text) + "]"  # a point on each line
    try:
        with warnings.catch_warnings(action="ignore"):
            literal = ast.literal_eval(text.strip())
        return json.loads(json.dumps(literal))
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        return None
