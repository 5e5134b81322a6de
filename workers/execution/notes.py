"""What the solver processes of one worker have learnt about a solver, and keep for each other."""

import hashlib
from contextlib import suppress
from pathlib import Path


class Notes:
    """A set of statements about one solver, each an empty file. One that cannot be written is left out."""

    def __init__(self, folder: Path, identity: str) -> None:
        self._folder, self._identity = folder, identity

    def about(self, identity: str) -> "Notes":
        return Notes(self._folder, identity)

    def add(self, *statement: object) -> None:
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            self._path(statement).touch()

    def has(self, *statement: object) -> bool:
        return self._path(statement).exists()

    def _path(self, statement: object) -> Path:
        return self._folder / hashlib.sha256(ascii((self._identity, statement)).encode()).hexdigest()
