"""All the files that a function or a command needs, and the version that they give it.

A file named by a relative path travels with the sweep. One named by an absolute path is *pinned*: it stays
where it is, and each worker checks its own copy against the digest. A lone file, and a command that needs
only the files among its arguments, have the versions of format 1, so that their stored runs stay valid.
"""

import hashlib
import json
import os
import sys
from collections.abc import Container, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from tspbench.base.digests import file_digest
from tspbench.base.errors import InputError
from tspbench.scheduler.sweeps.code.imports import PACKAGE_FILE, ImportFollower, is_file, package_top
from tspbench.scheduler.sweeps.code.outputs import outputs_of_function, written_files
from tspbench.scheduler.sweeps.code.source_files import SourceFiles
from tspbench.solvers.spec import Excerpt, SolverSpec
from tspbench.workers.execution.installed import InstalledModule

VERSION_DIGITS = 12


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


@dataclass
class _NamedFiles:
    """The files that parameters name, or that `files` lists."""

    shipped: list[Path] = field(default_factory=list)
    pinned: dict[str, str] = field(default_factory=dict)


def function_spec(
    sources: SourceFiles, entry: EntryFunction, parameters: Mapping[str, object], listed: Sequence[str]
) -> SolverSpec:
    main = entry.file
    written = written_files(sources, parameters) | outputs_of_function(sources, main, entry.name, parameters)
    named = _named_files(sources, [*parameters.values(), *entry.texts], listed, written)
    follower = _follower(sources, entry)
    follower.follow(main)
    for file in named.shipped:
        if file.suffix == ".py":
            follower.follow(file, also_in=[file.parent])
    spec = SolverSpec(
        entry.label,
        "file",
        entry.name,
        seed=0,
        pinned=named.pinned,
        main_file=main.name if entry.roots is not None else _within(sources.folder, main) or main.name,
        excerpts=entry.excerpts,
    )
    if follower.files == {main} and not named.shipped and not entry.companions:
        digest = sources.ship(main)
        version = _version(digest, named.pinned) if named.pinned else digest[:VERSION_DIGITS]
        return replace(spec, version=version, files={main.name: digest})

    main_root = _join_package(follower, main) if entry.roots is None else main.parent
    files = follower.files | {*named.shipped, *entry.companions}
    anchored = named.shipped or (entry.roots is None and main.is_relative_to(sources.folder))
    folders = [main_root, *follower.used_roots, *(file.parent for file in files)]
    base = Path(os.path.commonpath([*folders, sources.folder] if anchored else folders))
    roots = [
        root
        for root in dict.fromkeys([main_root, *follower.roots, *sorted(follower.used_roots)])
        if root.is_relative_to(base) and any(file.is_relative_to(root) for file in follower.files)
    ]
    shipped = {_within(base, file): sources.ship(file) for file in sorted(files)}
    return replace(
        spec,
        version=_version(_within(base, main), shipped, named.pinned),
        files=shipped,
        main_file=_within(base, main),
        module=_module_name(main, main_root),
        import_path=tuple(_within(base, root) for root in roots),
        working_folder=_within(base, sources.folder) if named.shipped else "",
    )


def command_spec(
    sources: SourceFiles, command: Sequence[str], parameters: Mapping[str, object], listed: Sequence[str]
) -> SolverSpec:
    if any("\0" in argument for argument in command):
        raise InputError("a command cannot hold a NUL character")
    program = Path(command[0])
    if "/" in command[0] and not program.is_absolute() and not is_file(sources.folder / program):
        raise InputError(f"there is no file {sources.folder / program}")
    files: dict[str, str] = {}
    pinned: dict[str, str] = {}
    version = hashlib.sha256(repr(list(command)).encode())
    filled = [_filled(argument, parameters) for argument in command]
    written = written_files(sources, parameters, filled)
    for argument in command:
        if not is_file(sources.folder / argument):
            continue
        if Path(argument).is_absolute():
            if sources.locate(argument) not in written:
                _pin(pinned, argument, Path(argument))
            version.update(pinned.get(argument, "").encode())
        else:
            if ".." in Path(argument).parts:
                raise _outside(argument)
            digest = files[Path(argument).as_posix()] = sources.ship(sources.locate(argument))
            version.update(digest.encode())

    # What follows the sign in `--model=net.bin`, and arguments that parameters complete.
    values = [argument.partition("=")[2] for argument in filled]
    completed = [new for new, old in zip(filled, command, strict=True) if new != old]
    named = _named_files(sources, [*parameters.values(), *values, *completed], listed, written)
    _add_imports_of_scripts(sources, filled, named)
    for file in named.shipped:
        if not file.is_relative_to(sources.folder):
            raise _outside(os.path.relpath(file, sources.folder))
    all_files = files | {_within(sources.folder, file): sources.ship(file) for file in named.shipped}
    all_pinned = pinned | named.pinned
    digest = version.hexdigest()[:VERSION_DIGITS]
    if (all_files, all_pinned) != (files, pinned):
        digest = _version(digest, all_files, all_pinned)
    return SolverSpec(
        "", "command", "", digest, seed=0, command=(*command,), files=all_files, pinned=all_pinned
    )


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
    named = _named_files(sources, parameters.values(), (), written_files(sources, parameters))
    if not named.shipped and not named.pinned:
        return spec
    base = Path(os.path.commonpath([sources.folder, *named.shipped]))
    files = {_within(base, file): sources.ship(file) for file in named.shipped}
    return replace(
        spec,
        version=f"{spec.version}.{_version(files, named.pinned)}",
        files=files,
        pinned=named.pinned,
        working_folder=_within(base, sources.folder) if files else "",
    )


def _named_files(
    sources: SourceFiles, values: Iterable[object], listed: Sequence[str], written: Container[Path]
) -> _NamedFiles:
    named = _NamedFiles()
    for value in values:
        if (path := sources.path_named_by(value)) and is_file(path) and path not in written:
            if _is_absolute(name := str(value)):
                _pin(named.pinned, name, path)
            else:
                named.shipped.append(path)
    for pattern in listed:
        if _is_absolute(pattern):
            for path in sources.matching(pattern):
                at_home = pattern.startswith("~/") and _within(Path.home(), path)
                _pin(named.pinned, f"~/{at_home}" if at_home else str(path), path)
        else:
            named.shipped += sources.matching(pattern)
    return named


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


def _add_imports_of_scripts(sources: SourceFiles, command: Sequence[str], named: _NamedFiles) -> None:
    """Add what `python script.py` or `python -m module` would import of the user's own."""

    def imported(scripts: Sequence[Path], root: Path) -> list[Path]:
        follower = ImportFollower([root], lambda path: sources.imports(path, as_program=path in scripts))
        for script in scripts:
            follower.follow(script)
        return sorted(follower.files)

    for script in [file for file in named.shipped if file.suffix == ".py"]:
        named.shipped += imported([script], script.parent)
    for before, argument in zip(["", *command], command, strict=False):
        if before == "-m" and all(part.isidentifier() for part in argument.split(".")):
            finder = ImportFollower([], sources.imports)
            scripts = finder.modules_in(sources.folder, [*argument.split("."), "__main__"])
            named.shipped += imported(scripts, sources.folder)
        elif argument.endswith(".py") and is_file(script := sources.locate(argument)):
            files = imported([script], script.parent)
            if _is_absolute(argument):
                for file in files:
                    _pin(named.pinned, argument if file == script else str(file), file)
            else:
                named.shipped += [file for file in files if file.is_relative_to(sources.folder)]


def _filled(argument: str, parameters: Mapping[str, object]) -> str:
    for name, value in parameters.items():
        argument = argument.replace(f"{{{name}}}", str(value))
    return argument


def _pin(pinned: dict[str, str], name: str, path: Path) -> None:
    with suppress(OSError):  # a program may be executable without being readable
        pinned[name] = file_digest(path)


def _is_absolute(name: str) -> bool:
    return Path(os.path.expanduser(name)).is_absolute()  # noqa: PTH111 (Path raises for an unknown user)


def _within(folder: Path, path: Path) -> str:
    """Return a path relative to a folder, or nothing if it lies outside."""
    return path.relative_to(folder).as_posix() if path.is_relative_to(folder) else ""


def _outside(name: str) -> InputError:
    return InputError(f"{name} lies outside the sweep file's folder; give its absolute path")


def _version(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:VERSION_DIGITS]
