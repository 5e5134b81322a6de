"""Tour files: TSPLIB's, Concorde's .sol, and a bare list of ids."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from tspbench.base.arrays import Integers, Tour
from tspbench.base.errors import InputError
from tspbench.instances.files.input_file import HEAD_BYTES, InputFile, naming
from tspbench.instances.formats.tsplib.writing import one_word
from tspbench.instances.limits import MAX_LIST_BYTES, TOUR_BYTES_PER_VERTEX

_DIMENSION = re.compile(r"^[^\S\n]*DIMENSION[^\w\n]*([0-9]{1,18})\b", re.IGNORECASE | re.MULTILINE)
_SECTION = re.compile(r"^[^\S\n]*TOUR_SECTION[^\S\n]*:?", re.IGNORECASE | re.MULTILINE)
_COMMENT = re.compile("#.*")
_SEPARATORS = str.maketrans(dict.fromkeys(",;[]\ufeff\x1a\0", " "))
_IDS = re.compile(r"\s*+(?:[0-9]{1,18}+(?:\s++|\Z))*+")
_WORD, _SPACE = re.compile(r"\S*"), re.compile(r"[^0-9 \n]")
BLOCK_IDS = 1 << 15


def read_tour(path: str | os.PathLike[str], size: int) -> Tour:
    """Return the file's first tour, from vertex 0. Its ids may run from 1 or from 0."""
    with naming(Path(path)):
        source = InputFile(Path(path), limit=MAX_LIST_BYTES + TOUR_BYTES_PER_VERTEX * size)
        source.opening()
        with source.text() as stream:
            text = stream.read().lstrip("\ufeff")
        section = _SECTION.search(text, 0, HEAD_BYTES)
        has_keywords, start = section is not None, section.end() if section else 0
        for declared in _DIMENSION.finditer(text, 0, start):
            if int(declared[1]) != size:
                line = text.count("\n", 0, declared.end()) + 1
                raise InputError(
                    f"line {line}: DIMENSION is {declared[1]}, but the graph has {size} vertices"
                )
        ids = _ids(text[start:], text.count("\n", 0, start) + 1)
        # Concorde writes the size and then ids from 0.
        if not has_keywords and len(ids) == size + 1 and ids[0] == size and ids[-1] != size:
            ids = ids[1:]
        return tour_of_ids(ids, size)


def tour_text(tour: Tour | Sequence[int], name: str) -> str:
    """Return a TSPLIB tour file, whose ids run from 1."""
    blocks = (np.add(tour[first : first + BLOCK_IDS], 1).tolist() for first in range(0, len(tour), BLOCK_IDS))
    ids = "".join("\n".join(map(str, block)) + "\n" for block in blocks)
    return f"NAME: {one_word(name)}\nTYPE: TOUR\nDIMENSION: {len(tour)}\nTOUR_SECTION\n{ids}-1\nEOF\n"


def _ids(text: str, first_line: int) -> Integers:
    """Return the numbers up to -1, EOF or the end of the text."""
    text = _COMMENT.sub("", text).translate(_SEPARATORS)
    end = _IDS.match(text).end()  # type: ignore[union-attr]
    if (word := _WORD.match(text, end)[0]).upper() not in ("", "-1", "EOF"):  # type: ignore[index]
        line = first_line + text.count("\n", 0, end)
        raise InputError(f"line {line}: {word!r:.40} is not the id of a vertex")
    plain = _SPACE.sub(" ", text[:end]).strip()
    return np.fromstring(plain, np.int64, sep=" ") if plain else np.empty(0, np.int64)


def tour_of_ids(given: ArrayLike, size: int) -> Tour:
    """Return the tour from vertex 0. The ids may run from 1 or from 0, and end with the first again."""
    ids = np.asarray(given)
    if len(ids) == size + 1 and ids[0] == ids[-1]:
        ids = ids[:-1]
    if len(ids) != size:
        raise InputError(f"the tour has {len(ids)} vertices, but the graph has {size}")
    first = 0 if (ids == 0).any() else 1
    with np.errstate(invalid="ignore"):
        strays = ids[(ids < first) | (ids >= first + size) | (ids % 1 != 0)]
    if len(strays):
        raise InputError(f"the tour has vertex {strays[0]}, but ids run from {first} to {first + size - 1}")
    tour = ids.astype(np.int64) - first
    if (visits := np.bincount(tour)[tour]).max() > 1:
        raise InputError(f"the tour visits vertex {ids[visits.argmax()]} {visits.max()} times")
    return np.roll(tour, -int(tour.argmin()))
