"""Loading a user's function, from the files that came with the sweep or from an installed package."""

import inspect
import os
import sys
import sysconfig
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, chdir, contextmanager, nullcontext, suppress
from importlib.machinery import SourceFileLoader
from importlib.util import module_from_spec, spec_from_loader
from pathlib import Path
from types import ModuleType
from typing import Any

from tspbench.solvers.spec import FileContent, SolverSpec
from tspbench.workers.execution.installed import changed_module, installed_algorithms, installed_version
from tspbench.workers.execution.isolation.housekeeping import remove_path
from tspbench.workers.execution.isolation.seeding import seeded
from tspbench.workers.execution.module_state import ModuleState
from tspbench.workers.execution.project_files import LAYOUT_PREFIX, changed_file, lay_out, scratch_folder

# A process that loads one solver after another, as a user's own may, keeps this many imported.
PROJECTS_KEPT = 16
IMPORTED_AGAIN = (
    "The solver's modules keep state between calls, so they are imported again for each set of parameters."
)
# What a child process that was started by `spawn` imports, in place of a file that has a private name.
_STAND_IN = """import pathlib as _pathlib
__file__ = {!r}
exec(compile(_pathlib.Path(__file__).read_bytes(), __file__, "exec"))
"""


class SolverError(Exception):
    """A solver failed in a way that the message explains better than a traceback would."""


class UnfitWorkerError(SolverError):
    """This machine lacks something that a solver needs; another may have it."""


class ProgramKilledError(SolverError):
    """A program got SIGKILL or SIGTERM, which need not be its own doing, so the run is tried again."""


class _Project:
    """A function's files in a folder of their own, and the modules that have been imported from there.

    All sets of parameters share those modules, and so what they have loaded or compiled, for as long as
    calls leave them as they were imported. Once a call has changed them, each set gets modules of its own.
    """

    def __init__(self, spec: SolverSpec, files: Mapping[str, FileContent]) -> None:
        self._spec = spec
        self._place = tempfile.TemporaryDirectory(
            prefix=LAYOUT_PREFIX, dir=scratch_folder(), ignore_cleanup_errors=True
        )
        place = Path(self._place.name).resolve()
        self._folder = place / "files"
        self._folder.mkdir()
        lay_out(spec, files, self._folder)
        self._main = self._folder / (spec.main_file or next(iter(spec.files), ""))
        roots = [self._folder / root for root in spec.import_path]
        self._names = {name for root in roots for name in _module_names(root)}
        # The standard library comes first, so that a file called random.py hides nothing.
        self._path = [*_standard_library(), *map(str, roots)] if roots else []
        self._private_name = f"tspbench_user_{spec.version.partition('+')[0]}"
        if spec.origin == "file" and not spec.module:
            self._names.add(self._private_name)
            (place / "names").mkdir()
            (place / f"names/{self._private_name}.py").write_text(_STAND_IN.format(str(self._main)), "utf-8")
            self._path.append(str(place / "names"))
        self.module_name = spec.module or self._private_name
        self._inside = f"{self._folder}{os.sep}"
        self._modules: dict[str, ModuleType] = {}
        self._as_loaded: dict[Path, int] | None = None
        self._as_imported: ModuleState | None = None
        self._keeps_state = False
        self._parameters = ""  # those that the present modules are for
        self.set_aside: dict[str, dict[str, ModuleType]] = {}  # the modules of the others

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Make these files what `import` finds, in place of any other modules of the same names."""
        hidden = self._take_modules()
        sys.modules.update(self._modules)
        sys.path[:0] = self._path
        try:
            with ExitStack() as stack:
                if self._spec.has_data:
                    (self._folder / self._spec.working_folder).mkdir(parents=True, exist_ok=True)
                    stack.enter_context(chdir(self._folder / self._spec.working_folder))
                yield
        finally:
            for entry in self._path:
                with suppress(ValueError):
                    sys.path.remove(entry)
            self._modules = self._take_modules()
            sys.modules.update(hidden)

    def function(self, spec: SolverSpec) -> Callable[..., Any]:
        if spec.origin == "rival":
            from tspbench.workers.execution.adapters.rivals.loading import rival_function

            return rival_function(spec)
        found: Callable[..., Any] = _installed(spec) if spec.origin == "installed" else self._from_file(spec)
        if not callable(found):
            raise SolverError(f"{spec.label} is not a function")
        if self._as_loaded is None and spec.has_data:
            self._as_loaded = self._modification_times()
        return found

    def turn_to(self, spec: SolverSpec) -> bool:
        """Put the modules for these parameters in place, and say whether each set has its own."""
        if (parameters := repr(sorted(spec.parameters.items()))) != self._parameters and self._as_imported:
            self._keeps_state = self._keeps_state or not self._as_imported.is_same(self._state())
            if self._keeps_state:
                self.set_aside[self._parameters] = self._take_modules()
                sys.modules.update(self.set_aside.pop(parameters, {}))
        self._parameters = parameters
        return self._keeps_state

    def restore(self, files: Mapping[str, FileContent]) -> None:
        """Undo what a run wrote to its working folder, so that the next cannot depend on it."""
        if self._as_loaded is None:
            return
        os.chdir(self._folder / self._spec.working_folder)
        if (now := self._modification_times()) == self._as_loaded:
            return
        for path in now.keys() - self._as_loaded.keys():
            remove_path(path)
        changed = {path for path, time in self._as_loaded.items() if now.get(path) != time}
        lay_out(self._spec, files, self._folder, only=changed)
        self._as_loaded = self._modification_times()

    def _modification_times(self) -> dict[Path, int]:
        times: dict[Path, int] = {}
        for folder, folders, names in os.walk(self._folder):
            folders[:] = [name for name in folders if name != "__pycache__"]
            times |= {Path(folder, name): 0 for name in folders}
            times |= {(path := Path(folder, name)): path.lstat().st_mtime_ns for name in names}
        return times

    def _from_file(self, spec: SolverSpec) -> Any:
        self.turn_to(spec)
        with _importing_again() if self._keeps_state else nullcontext(), self._seeded_import():
            function = getattr(self._module(), spec.name)
        self._as_imported = self._as_imported or self._state()
        return function

    def _seeded_import(self) -> AbstractContextManager[None]:
        """What a module draws as it is imported, such as a network's first weights, never varies."""
        return nullcontext() if self.module_name in sys.modules else seeded(0)

    def _state(self) -> ModuleState:
        return ModuleState(map(sys.modules.get, self._names), self._is_own)

    def _module(self) -> ModuleType:
        name = self.module_name
        if self._spec.module:
            __import__(name)  # unlike importlib, this leaves its own frames out of a traceback
        elif name not in sys.modules:
            loader = SourceFileLoader(name, str(self._main))
            module_spec = spec_from_loader(name, loader)
            assert module_spec is not None
            module = sys.modules[name] = module_from_spec(module_spec)
            try:
                exec(loader.source_to_code(self._main.read_bytes(), loader.path), module.__dict__)
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]

    def _take_modules(self) -> dict[str, ModuleType]:
        """Remove from `sys.modules`, and return, all that goes by one of this project's names."""
        return {name: sys.modules.pop(name) for name in list(sys.modules) if self._is_own(name)}

    def _is_own(self, name: str) -> bool:
        return name.partition(".")[0] in self._names or (
            bool(self._spec.import_path) and _is_from(sys.modules.get(name), self._inside)
        )


_projects: dict[str, _Project] = {}  # the most recently used last
_resident: _Project | None = None
_residence = ExitStack()


def load_user_function(spec: SolverSpec, files: Mapping[str, FileContent]) -> Callable[..., Any]:
    """Load a function into a process that is given over to it. `files` has its files by digest."""
    global _resident
    check_files(spec, files)
    if (project := _project(spec, files)) is not _resident:
        _residence.close()
        _residence.enter_context(project.in_use())
        _resident = project
    return project.function(spec)


@contextmanager
def user_function(spec: SolverSpec, files: Mapping[str, FileContent]) -> Iterator[Callable[..., Any]]:
    """Load a function for one block, after which imports and the working folder are as they were."""
    _check_shared_files(spec, files)
    project = _project(spec, files)
    with project.in_use():
        try:
            yield project.function(spec)
        finally:
            project.restore(files)
            project.set_aside.clear()


def resume_function(spec: SolverSpec, function: Callable[..., Any]) -> bool:
    """Prepare for a run of a function from `load_user_function`; False if it has to be loaded again."""
    if spec.origin != "file" or _resident is None or not _resident.turn_to(spec):
        return True
    return getattr(sys.modules.get(_resident.module_name), spec.name, None) is function


def check_files(spec: SolverSpec, files: Mapping[str, FileContent]) -> None:
    """Make sure that a solver's files are the planned ones; for before and after each run."""
    _check_shared_files(spec, files)
    if _resident and spec.has_data and _projects.get(_key(spec, files)) is _resident:
        _resident.restore(files)


def accepts(function: Callable[..., Any] | None, parameter: str) -> bool:
    try:
        return function is not None and parameter in inspect.signature(function).parameters
    except (TypeError, ValueError):  # a compiled extension need not have a signature
        return False


@contextmanager
def _importing_again() -> Iterator[None]:
    # A module may choose how processes are started, which `multiprocessing` allows only once.
    library = sys.modules.get("multiprocessing")
    if library and (method := library.get_start_method(allow_none=True)):
        library.set_start_method(None, force=True)
    try:
        yield
    except Exception as error:
        error.add_note(IMPORTED_AGAIN)
        raise
    finally:
        if library and method and not library.get_start_method(allow_none=True):
            library.set_start_method(method)


def _check_shared_files(spec: SolverSpec, files: Mapping[str, FileContent]) -> None:
    if reason := changed_file(spec, files):
        raise UnfitWorkerError(reason)


def _key(spec: SolverSpec, files: Mapping[str, FileContent]) -> str:
    places = [str(path) for digest in spec.files.values() if isinstance(path := files[digest], Path)]
    layout = (spec.files, spec.main_file, spec.module, spec.import_path, spec.working_folder)
    return repr((spec.origin, spec.name, layout, spec.pinned, places))


def _project(spec: SolverSpec, files: Mapping[str, FileContent]) -> _Project:
    key = _key(spec, files)
    project = _projects[key] = _projects.pop(key) if key in _projects else _Project(spec, files)
    if len(_projects) > PROJECTS_KEPT:
        del _projects[next(iter(_projects))]
    return project


def _standard_library() -> list[str]:
    extensions = [entry for entry in sys.path if Path(entry).name == "lib-dynload"]
    return [sysconfig.get_path("stdlib"), *extensions[:1]]


def _module_names(root: Path) -> set[str]:
    """Return the top-level names under which something can be imported from a folder."""
    files = (file for pattern in ("*.py", "*.so") for file in root.rglob(pattern))
    names = {file.relative_to(root).parts[0].partition(".")[0] for file in files}
    return names - sys.stdlib_module_names - {"tspbench", "__main__"}


def _is_from(module: object, folder: str) -> bool:
    # Not through getattr, which would wake a module that imports itself lazily.
    has_dict = issubclass(type(module), ModuleType)
    file = object.__getattribute__(module, "__dict__").get("__file__") if has_dict else None
    return isinstance(file, str) and file.startswith(folder)


def _installed(spec: SolverSpec) -> Any:
    entry = installed_algorithms().get(spec.name)
    if entry is None:
        raise UnfitWorkerError(f"{spec.name} is not installed on this worker")
    if not spec.version.startswith(here := installed_version(entry)):
        raise UnfitWorkerError(
            f"this worker has version {here} of {spec.name}, but the sweep is for {spec.version}"
        )
    if name := changed_module(entry, spec.package_files):
        raise UnfitWorkerError(f"this worker has another {name} than the sweep was submitted with")
    return entry.load()
