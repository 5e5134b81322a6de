"""All the files that a function or a command needs, and the version that they give it.

A file named by a relative path travels with the sweep. One named by an absolute path is *pinned*: it stays
where it is, and each worker checks its own copy against the digest. A lone file, and a command that needs
only the files among its arguments, have the versions of format 1, so that their stored runs stay valid.
"""

import hashlib
import json
import logging
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from tspbench.base.digests import file_digest
from tspbench.base.errors import InputError
from tspbench.scheduler.sweeps.code.imports import PACKAGE_FILE, ImportFollower, is_file, package_top
from tspbench.scheduler.sweeps.code.source_files import SourceFiles
from tspbench.solvers.spec import Excerpt, SolverSpec
from tspbench.workers.execution.installed import InstalledModule

VERSION_DIGITS = 12

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class EntryFunction:
    """A function, and the file that holds it."""

    label: str
    file: Path
    name: str
    # For a function that was given as an object: the user's own folders on `sys.path`.
    roots: Sequence[Path] | None = None
    companions: Sequence[Path] = ()  # files that it reads from its own folder
    excerpts: tuple[Excerpt, ...] = ()
    texts: Sequence[str] = ()  # values that it uses, which may name files as parameters may


class _DataFiles:
    """The files of a solver that parameters or arguments name, or that `files` lists."""

    def __init__(self, sources: SourceFiles, values: Iterable[object], listed: Sequence[str] = ()) -> None:
        self._sources = sources
        # Digests of the files that travel, of those that workers must have, and of those that are only named.
        self.shipped: dict[Path, str] = {}
        self.pinned: dict[str, str] = {}
        self.named: dict[str, str] = {}  # as in `SolverSpec`
        for value in values:
            self.add_named(value)
        self.add_listed(listed)

    def add_listed(self, patterns: Sequence[str]) -> None:
        for pattern in patterns:
            for path in self._sources.matching(pattern):
                at_home = pattern.startswith("~/") and _within(Path.home(), path)
                name = f"~/{at_home}" if at_home else str(path)
                self.add_input(path, pinned_as=name if _is_absolute(pattern) else "")

    def add_named(self, value: object) -> str:
        """Add the file that a value names, if there is one, and return its digest."""
        if (path := self._sources.path_named_by(value)) is None:
            return ""
        name = str(value)
        digest = self._sources.digest_of_named(name, travels=not _is_absolute(name))
        if path not in self._sources.written:
            self.named[name] = digest
        if digest and _is_absolute(name):
            self.pinned[name] = digest
        elif digest:
            self.shipped[path] = digest
        return digest

    def add_input(self, path: Path, pinned_as: str = "") -> None:
        """Add a file that is known to be read, so that workers need not observe whether it is an output."""
        if not pinned_as:
            self.shipped[path] = self._sources.ship(path)
        else:
            with suppress(OSError):
                self.pinned[pinned_as] = file_digest(path)
        for name in [name for name in self.named if self._sources.locate(name) == path]:
            del self.named[name]


def function_spec(
    sources: SourceFiles, entry: EntryFunction, parameters: Mapping[str, object], listed: Sequence[str]
) -> SolverSpec:
    main, data = entry.file, _DataFiles(sources, [*parameters.values(), *entry.texts], listed)
    follower = _follower(sources, entry)
    follower.follow(main)
    for file in data.shipped:
        if file.suffix == ".py":
            follower.follow(file, also_in=[file.parent])
    spec = SolverSpec(
        entry.label,
        "file",
        entry.name,
        seed=0,
        pinned=data.pinned,
        main_file=main.name if entry.roots is not None else _within(sources.folder, main) or main.name,
        excerpts=entry.excerpts,
        named=data.named,
    )
    if follower.files == {main} and not data.shipped and not entry.companions:
        return versioned(replace(spec, files={main.name: sources.ship(main)}))

    main_root = _join_package(follower, main) if entry.roots is None else main.parent
    files = data.shipped | {file: sources.ship(file) for file in (*follower.files, *entry.companions)}
    anchored = data.shipped or (entry.roots is None and main.is_relative_to(sources.folder))
    folders = [main_root, *follower.used_roots, *(file.parent for file in files)]
    base = Path(os.path.commonpath([*folders, sources.folder] if anchored else folders))
    roots = [
        root
        for root in dict.fromkeys([main_root, *follower.roots, *sorted(follower.used_roots)])
        if root.is_relative_to(base) and any(file.is_relative_to(root) for file in follower.files)
    ]
    shipped = {_within(base, file): files[file] for file in sorted(files)}
    spec = replace(
        spec,
        files=shipped,
        main_file=_within(base, main),
        module=_module_name(main, main_root),
        import_path=tuple(_within(base, root) for root in roots),
        working_folder=_within(base, sources.folder) if data.shipped else "",
    )
    return versioned(spec)


def command_spec(
    sources: SourceFiles, command: Sequence[str], parameters: Mapping[str, object], listed: Sequence[str]
) -> SolverSpec:
    if any("\0" in argument for argument in command):
        raise InputError("a command cannot hold a NUL character")
    program = Path(command[0])
    if "/" in command[0] and not program.is_absolute() and not is_file(sources.folder / program):
        raise InputError(f"there is no file {sources.folder / program}")
    data = _DataFiles(sources, ())
    for argument in command:
        if ".." in Path(argument).parts and not Path(argument).is_absolute():
            if is_file(sources.folder / argument) and sources.locate(argument) not in sources.written:
                raise _outside(argument)
        elif not argument.startswith("~"):  # no shell stands between, so a program gets a tilde as it is
            data.add_named(argument)

    filled = [_filled(argument, parameters) for argument in command]
    # What follows the sign in `--model=net.bin`, and arguments that parameters complete.
    values = [argument.partition("=")[2] for argument in filled]
    completed = [new for new, old in zip(filled, command, strict=True) if new != old]
    for value in (*parameters.values(), *values, *completed):
        path = sources.path_named_by(value)
        if path is None or path.is_relative_to(sources.folder) or _is_absolute(str(value)):
            data.add_named(value)
        elif is_file(path) and path not in sources.written:
            log.warning("%s, or list it in `writes`; it does not travel", _outside(str(value)))
    data.add_listed(listed)
    _add_imports_of_scripts(sources, filled, data)
    for file in data.shipped:
        if not file.is_relative_to(sources.folder):
            raise _outside(os.path.relpath(file, sources.folder))
    files = {_within(sources.folder, file): digest for file, digest in data.shipped.items()}
    named = {name: each for name, each in data.named.items() if name != command[0]}
    return versioned(
        SolverSpec("", "command", seed=0, command=(*command,), files=files, pinned=data.pinned, named=named)
    )


def versioned(spec: SolverSpec) -> SolverSpec:
    """Give a record the version of its files. An installed algorithm's starts with that of its package."""
    if spec.origin == "command":
        version = _command_version(spec)
    elif spec.origin == "installed":
        version = f"{spec.version}.{_version(spec.files, spec.pinned)}"
    elif spec.import_path or len(spec.files) > 1:
        version = _version(spec.main_file, spec.files, spec.pinned)
    else:
        (digest,) = spec.files.values()
        version = _version(digest, spec.pinned) if spec.pinned else digest[:VERSION_DIGITS]
    return replace(spec, version=version)


def _command_version(spec: SolverSpec) -> str:
    digests = spec.files | spec.pinned
    names = [
        argument if Path(argument).is_absolute() else os.path.normpath(argument)
        for argument in spec.command
        if Path(argument).is_absolute() or not (argument.startswith("~") or ".." in Path(argument).parts)
    ]
    text = repr(list(spec.command)) + "".join(digests.get(name, "") for name in names)
    version = hashlib.sha256(text.encode()).hexdigest()[:VERSION_DIGITS]
    return version if digests.keys() <= set(names) else _version(version, spec.files, spec.pinned)


def with_package_files(spec: SolverSpec, module: InstalledModule | None) -> SolverSpec:
    """Make the imports of an editable install part of its identity, since its version number stays."""
    if module is None or module.root.name in ("site-packages", "dist-packages"):
        return spec
    follower = ImportFollower([module.root], SourceFiles(module.root).imports)
    for file in follower.modules_in(module.root, module.file.relative_to(module.root).with_suffix("").parts):
        follower.follow(file)
    # Compiled files differ from one machine to the next, and an empty `__init__.py` decides nothing.
    others = [file for file in follower.files - {module.file} if file.suffix == ".py" and file.stat().st_size]
    digests = {_within(module.root, file): file_digest(file) for file in sorted(others)}
    return (
        replace(spec, version=f"{spec.version}.{_version(digests)}", package_files=digests)
        if digests
        else spec
    )


def with_named_files(sources: SourceFiles, spec: SolverSpec, parameters: Mapping[str, object]) -> SolverSpec:
    """Give an installed algorithm the files that its parameters name."""
    data = _DataFiles(sources, parameters.values())
    if not data.shipped and not data.pinned:
        return replace(spec, named=data.named)
    base = Path(os.path.commonpath([sources.folder, *data.shipped]))
    files = {_within(base, file): digest for file, digest in data.shipped.items()}
    folder = _within(base, sources.folder) if files else ""
    return versioned(replace(spec, files=files, pinned=data.pinned, named=data.named, working_folder=folder))


def _follower(sources: SourceFiles, entry: EntryFunction) -> ImportFollower:
    """Look for imports where Python would, for a script and for a module of the sweep's folder."""
    if entry.roots is not None:
        return ImportFollower(entry.roots, sources.imports)
    home = entry.file.parent
    if top := package_top(home):
        roots = [folder for folder in (top.parent, sources.folder) if folder != home]
        return ImportFollower(roots, sources.imports, weak_roots=[home])
    return ImportFollower([home, sources.folder], sources.imports)


def _join_package(follower: ImportFollower, main: Path) -> Path:
    """Add the packages that the main file has to be imported through, and return the folder above them."""
    root = main.parent
    while True:
        packages = follower.packages | {file.parent for file in follower.files if file.name == PACKAGE_FILE}
        around = [package for package in packages if root.is_relative_to(package) and package.name]
        if not around:
            return root
        outermost = min(around, key=lambda package: len(package.parts))
        root = (package_top(outermost) or outermost).parent
        for file in follower.modules_in(root, main.parent.relative_to(root).parts):
            follower.follow(file)


def _module_name(main: Path, root: Path) -> str:
    parts = main.relative_to(root).with_suffix("").parts
    taken = parts[0] in sys.stdlib_module_names | {"tspbench", "__main__"}
    if taken or main.suffix != ".py" or any("." in part for part in parts):
        if len(parts) > 1:
            raise InputError(f"Python cannot import {main} as part of the package {parts[0]!r}; rename it")
        return ""
    return ".".join(parts).removesuffix(".__init__")


def _add_imports_of_scripts(sources: SourceFiles, command: Sequence[str], data: _DataFiles) -> None:
    """Add what `python script.py` or `python -m module` would import of the user's own."""

    def imported(scripts: Sequence[Path], root: Path) -> list[Path]:
        follower = ImportFollower([root], lambda path: sources.imports(path, as_program=path in scripts))
        for script in scripts:
            follower.follow(script)
        return sorted(follower.files)

    for script in [file for file in data.shipped if file.suffix == ".py"]:
        for file in imported([script], script.parent):
            if file.is_relative_to(sources.folder):
                data.add_input(file)
    for before, argument in zip(["", *command], command, strict=False):
        if before == "-m" and all(part.isidentifier() for part in argument.split(".")):
            finder = ImportFollower([], sources.imports)
            scripts = finder.modules_in(sources.folder, [*argument.split("."), "__main__"])
            for file in imported(scripts, sources.folder):
                data.add_input(file)
        elif (
            _is_absolute(argument)
            and argument.endswith(".py")
            and is_file(script := sources.locate(argument))
        ):
            for file in imported([script], script.parent):
                data.add_input(file, pinned_as=argument if file == script else str(file))


def _filled(argument: str, parameters: Mapping[str, object]) -> str:
    for name, value in parameters.items():
        argument = argument.replace(f"{{{name}}}", str(value))
    return argument


def _is_absolute(name: str) -> bool:
    return Path(os.path.expanduser(name)).is_absolute()  # noqa: PTH111 (Path raises for an unknown user)


def _within(folder: Path, path: Path) -> str:
    """Return a path relative to a folder, or nothing if it lies outside."""
    return path.relative_to(folder).as_posix() if path.is_relative_to(folder) else ""


def _outside(name: str) -> InputError:
    return InputError(f"{name} lies outside the sweep file's folder; give its absolute path")


def _version(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:VERSION_DIGITS]
