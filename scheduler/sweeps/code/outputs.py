"""Telling the files that a solver writes from those that it reads. Only the latter decide its tours."""

import os
import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path

from tspbench.scheduler.sweeps.code.imports import is_file
from tspbench.scheduler.sweeps.code.source_files import SourceFiles

# A parameter or an option whose name ends in one of these names a file to write: `log`, `--out-file`, `-o`.
_OUTPUT_WORDS = "o|out|outputs?|logs?|trace|results?|report|stats|history|progress"
_OUTPUT_NAME = re.compile(
    rf"(?:.*[-_])?(?:{_OUTPUT_WORDS})(?:[-_]?(?:file|filename|path|to))?", re.IGNORECASE
)
LOG_SUFFIX = ".log"


def written_files(
    sources: SourceFiles, parameters: Mapping[str, object], command: Sequence[str] = ()
) -> set[Path]:
    """Return what the sweep lists in `writes`, and the parameters and arguments that look like outputs."""
    named = list(parameters.items())
    for before, argument in pairwise(command):
        option, sign, value = argument.partition("=")
        named.append((option, value) if sign else (before if before.startswith("-") else "", argument))
    found = set(sources.written)
    for name, given in named:
        path = sources.path_named_by(given)
        if path and (is_output_name(name) or path.suffix == LOG_SUFFIX) and not _is_code(path):
            found.add(path)
    return found


def outputs_of_function(
    sources: SourceFiles, file: Path, function: str, parameters: Mapping[str, object]
) -> set[Path]:
    """Return the files that parameters name, and that the function is seen to write and never to read."""
    named = ((name, sources.path_named_by(value)) for name, value in parameters.items())
    paths = {name: path for name, path in named if path and is_file(path)}
    read = {path for name, path in paths.items() if not sources.only_writes(file, function, name)}
    if written := set(paths.values()) - read:
        # The code may also read the file by its name, written out.
        written.difference_update(map(sources.path_named_by, sources.texts(file, as_program=False)))
    return written


def is_output_name(name: str) -> bool:
    return _OUTPUT_NAME.fullmatch(name) is not None


def _is_code(path: Path) -> bool:
    # On some shared file systems every file is executable, so a log's suffix counts for more.
    return path.suffix == ".py" or (path.suffix in ("", ".sh") and os.access(path, os.X_OK))
