"""The users' files that one sweep reads. Each is read once, so that its digest, text and copy agree."""

import ast
import glob
import hashlib
import logging
import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from tspbench.base.digests import file_digest
from tspbench.base.errors import InputError, unknown
from tspbench.scheduler.sweeps.code.imports import (
    PACKAGE_FILE,
    Import,
    dotted_texts_in,
    exported_in,
    imports_in,
    is_file,
    names_bound_in,
)
from tspbench.solvers.spec import FileContent
from tspbench.store.database import FILE_NAME

MAX_SHIPPED_BYTES = 8 * 2**30
MAX_SHIPPED_FILES = 2000
LONGEST_PATH = 1000
# Larger files, and all others once so much is held, stay on disk until they are stored.
HELD_FILE_BYTES, HELD_BYTES = 2**20, 32 * 2**20

log = logging.getLogger(__name__)


class SourceFiles:
    """Paths start from `folder`. `contents` gathers, by digest, all that is to travel."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self.contents: dict[str, FileContent] = {}
        self.written: set[Path] = set()  # the sweep's `writes`
        # While a stored solver is worked out again: gives any digest that stands in for a named file's.
        self.stand_in: Callable[[str], str | None] | None = None
        self._too_large: set[Path] = set()
        self._read: dict[Path, tuple[str, FileContent]] = {}
        self._held = 0
        self._imports: dict[tuple[Path, bool], list[Import]] = {}
        self._texts: dict[tuple[Path, bool], list[str]] = {}
        self._matches: dict[str, list[Path]] = {}

    def locate(self, name: str) -> Path:
        return Path(os.path.normpath(self.folder / os.path.expanduser(name)))  # noqa: PTH111 (Path raises)

    def path_named_by(self, value: object) -> Path | None:
        """Return the path that a parameter, an argument or a string in the code could stand for."""
        is_name = isinstance(value, str) and 0 < len(value) <= LONGEST_PATH and "\0" not in value
        return self.locate(str(value)) if is_name else None

    def digest_of_named(self, name: str, *, travels: bool) -> str:
        """Return the digest of a file that a parameter or an argument names; "" if it is no part of them."""
        if self.stand_in and (digest := self.stand_in(name)) is not None:
            return digest
        path = self.locate(name)
        # One that stays where it is goes by the name as given, in which `..` may follow a link.
        file = path if travels else Path(name).expanduser()
        if path in self.written or not is_file(file):
            return ""
        if travels and file.stat().st_size > MAX_SHIPPED_BYTES:  # it may well be an output
            if path not in self._too_large:
                self._too_large.add(path)
                log.warning("%s, or list it in `writes` if it is an output", _too_large(path))
            return ""
        with suppress(OSError):  # a program may be executable without being readable
            return self.ship(file) if travels else file_digest(file)
        return ""

    def shown(self, path: Path) -> str:
        return str(path.relative_to(self.folder) if path.is_relative_to(self.folder) else path)

    def invent(self, path: Path, content: bytes) -> None:
        """Treat `content` as a file at `path`, which is not on disk."""
        self._read[path] = hashlib.sha256(content).hexdigest(), content

    def ship(self, path: Path) -> str:
        """Have a file travel with the sweep, and return its digest."""
        digest, content = self._load(path)
        self.contents[digest] = content
        return digest

    def paths_of(self, digests: Iterable[str]) -> list[Path]:
        """Return where the files with these digests were read."""
        wanted = set(digests)
        return [path for path, (digest, _) in self._read.items() if digest in wanted]

    def matching(self, pattern: str) -> list[Path]:
        """Return the files that an entry of `files` stands for: a name, a folder or a pattern."""
        if pattern not in self._matches:
            if not pattern or "\0" in pattern:
                raise InputError(f"files: {pattern!r} cannot name a file")
            exact = self.locate(pattern)
            wild = glob.iglob(os.path.expanduser(pattern), root_dir=self.folder, recursive=True)  # noqa: PTH111, PTH207
            found: set[Path] = set()
            for file in (
                file
                for each in ([exact] if os.path.lexists(exact) else map(self.locate, wild))
                if each == exact or not _is_clutter(each, self.folder)
                for file in _files_under(each)
            ):
                found.add(file)
                if len(found) > MAX_SHIPPED_FILES:
                    raise InputError(
                        f"files: {pattern!r} stands for over {MAX_SHIPPED_FILES:,} files; "
                        "list only what the solver reads, or pack them into one archive"
                    )
            if not found:
                raise InputError(f"files: there is no file {exact}")
            self._matches[pattern] = sorted(found)
        return self._matches[pattern]

    def imports(self, path: Path, *, as_program: bool = False) -> list[Import]:
        if (path, as_program) not in self._imports:
            tree = self._code_of(path)
            exported = exported_in(tree) if path.name == PACKAGE_FILE else []
            self._imports[path, as_program] = imports_in(tree, as_program=as_program) + exported
        return self._imports[path, as_program]

    def texts(self, path: Path, *, as_program: bool) -> list[str]:
        """Return the strings in a file's code that could name files."""
        if (path, as_program) not in self._texts:
            self._texts[path, as_program] = dotted_texts_in(self._code_of(path), as_program=as_program)
        return self._texts[path, as_program]

    def _code_of(self, path: Path) -> ast.Module:
        """A file that this Python cannot parse has no code; it may be for another."""
        with suppress(InputError):
            if path.suffix.lower() == ".py":
                return self.parse(path)
        return ast.Module([], [])

    def parse(self, path: Path) -> ast.Module:
        _, content = self._load(path)
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(content if isinstance(content, bytes) else content.read_bytes())
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            line = f", line {error.lineno}" if isinstance(error, SyntaxError) and error.lineno else ""
            reason = error.args[0] if error.args else "too deeply nested"
            raise InputError(f"{self.shown(path)}{line}: {reason}") from error

    def check_defines(self, path: Path, function: str) -> None:
        """Catch a syntax error or a misspelt function now, without running the file."""
        tree = self.parse(path)
        if {function, "*"}.isdisjoint(names_bound_in(tree)):
            functions = [node.name for node in tree.body if isinstance(node, ast.FunctionDef)]
            raise InputError(f"{self.shown(path)}: {unknown('function', function, functions)}")

    def _load(self, path: Path) -> tuple[str, FileContent]:
        if path in self._read:
            return self._read[path]
        if not is_file(path):
            raise InputError(f"there is no file {path}")
        if str(path).encode(errors="replace").decode() != str(path):
            raise InputError(f"the name {str(path)!a} is not UTF-8; rename the file")
        try:
            if (size := path.stat().st_size) > MAX_SHIPPED_BYTES:
                raise InputError(_too_large(path))
            if size <= HELD_FILE_BYTES and self._held < HELD_BYTES:
                self._held += size
                self.invent(path, path.read_bytes())
            else:
                self._read[path] = file_digest(path), path
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from error
        return self._read[path]


def _too_large(path: Path) -> str:
    return (
        f"{path} is over {MAX_SHIPPED_BYTES >> 30} GiB, too large to travel with the sweep; "
        "install it on the workers and give its absolute path"
    )


def _files_under(path: Path) -> Iterator[Path]:
    if is_file(path):
        yield path
    seen = set()
    for folder, folders, names in os.walk(path, followlinks=True):
        if (real := Path(folder).resolve()) in seen:  # a link that leads in a circle
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not _is_clutter(Path(folder, name), path))
        yield from (
            file for name in names if not name.startswith(".") and is_file(file := Path(folder, name))
        )


def _is_clutter(path: Path, under: Path) -> bool:
    """Say whether a path is or lies in what changes by itself: bytecode, hidden folders or a data folder."""
    inner = [each for each in (path, *path.parents) if not under.is_relative_to(each)]
    hidden = path.name.startswith(".") and path.is_dir()
    return hidden or any(each.name == "__pycache__" or is_file(each / FILE_NAME) for each in inner)
