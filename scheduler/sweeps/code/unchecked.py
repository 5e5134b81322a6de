"""Finding the files that a solver names but that are no part of it, so that a change would go unnoticed."""

import os
from collections.abc import Iterator

from tspbench.scheduler.sweeps.code.imports import is_file
from tspbench.scheduler.sweeps.code.source_files import SourceFiles
from tspbench.solvers.spec import SolverSpec

_SYSTEM_FOLDERS = ("/proc/", "/sys/", "/etc/")


def unchecked_files(sources: SourceFiles, spec: SolverSpec) -> Iterator[str]:
    """Yield them as the user wrote them: folders that parameters name, and files that the code names."""
    parts = {*sources.paths_of(spec.files.values()), *map(sources.locate, spec.pinned)}
    is_program = spec.origin == "command"
    literals = [text for path in sorted(parts) for text in sources.texts(path, as_program=is_program)]
    given = [value for value in spec.parameters.values() if isinstance(value, str) and value.strip("./")]
    watched = {*sources.written, *map(sources.locate, spec.named)}
    for text in dict.fromkeys([*given, *literals]):
        if (path := sources.path_named_by(text)) is None or text.startswith(_SYSTEM_FOLDERS):
            continue
        is_folder = text in given and path not in sources.written and os.path.isdir(path)  # noqa: PTH112
        is_unchecked = is_folder or (is_file(path) and path not in watched)
        if is_unchecked and not any(part.is_relative_to(path) for part in parts):
            yield text
