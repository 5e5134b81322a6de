"""Loading a user's function, from the files that came with the sweep or from an installed package."""

import os
import sys
import sysconfig
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, chdir, contextmanager, nullcontext, suppress
from importlib.machinery import SourceFileLoader
from importlib.util import module_from_spec, spec_from_loader
from pathlib import Path
from types import ModuleType
from typing import Any

from tspbench.solvers.spec import FileContent, SolverSpec
from tspbench.workers.execution.errors import SolverError
from tspbench.workers.execution.installed import installed_function
from tspbench.workers.execution.isolation.housekeeping import remove_path
from tspbench.workers.execution.isolation.seeding import seeded
from tspbench.workers.execution.project_files import LAYOUT_PREFIX, lay_out, scratch_folder

# A process that loads one solver after another, as a user's own may, keeps this many imported.
PROJECTS_KEPT = 16
# What a child process that was started by `spawn` imports, in place of a file that has a private name.
_STAND_IN = """import pathlib as _pathlib
__file__ = {!r}
exec(compile(_pathlib.Path(__file__).read_bytes(), __file__, "exec"))
"""


class Project:
    """A function's files in a folder of their own, and the modules that have been imported from there."""

    def __init__(self, spec: SolverSpec, files: Mapping[str, FileContent]) -> None:
        self._spec, self._files = spec, files
        self._temporary = tempfile.TemporaryDirectory(
            prefix=LAYOUT_PREFIX, dir=scratch_folder(), ignore_cleanup_errors=True
        )
        home = Path(self._temporary.name).resolve()
        self._folder = home / "files"
        # The copy of the sweep's folder, in which a function with data finds it.
        self.working_folder = self._folder / spec.working_folder
        self.working_folder.mkdir(parents=True)
        lay_out(spec, files, self._folder)
        self._main = self._folder / (spec.main_file or next(iter(spec.files), ""))
        roots = [self._folder / root for root in spec.import_path]
        self._names = {name for root in roots for name in _module_names(root)}
        # The standard library comes first, so that a file called random.py hides nothing.
        self._path = [*_standard_library(), *map(str, roots)] if roots else []
        self._module_name = spec.module or f"tspbench_user_{spec.version.partition('+')[0]}"
        if spec.origin == "file" and not spec.module:
            self._names.add(self._module_name)
            (home / "names").mkdir()
            (home / f"names/{self._module_name}.py").write_text(_STAND_IN.format(str(self._main)), "utf-8")
            self._path.append(str(home / "names"))
        self._modules: dict[str, ModuleType] = {}
        self._as_loaded: dict[Path, int] | None = None

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Make these files what `import` finds, in place of any other modules of the same names."""
        hidden = self._take_modules()
        sys.modules.update(self._modules)
        sys.path[:0] = self._path
        try:
            with chdir(self.working_folder) if self._spec.has_data else nullcontext():
                yield
        finally:
            for entry in self._path:
                with suppress(ValueError):
                    sys.path.remove(entry)
            self._modules = self._take_modules()
            sys.modules.update(hidden)

    def function(self) -> Callable[..., Any]:
        """Return the function, which is imported the first time. The project must be `in_use`."""
        spec = self._spec
        # What a module draws as it is imported, such as a network's first weights, never varies.
        with nullcontext() if self._module_name in sys.modules else seeded(0):
            found: Callable[..., Any] = (
                installed_function(spec) if spec.origin == "installed" else getattr(self._module(), spec.name)
            )
        if not callable(found):
            raise SolverError(f"{spec.label} is not a function")
        if self._as_loaded is None and spec.has_data:
            self._as_loaded = self._modification_times()
        return found

    def restore(self) -> None:
        """Undo what a run wrote to its working folder, so that the next cannot depend on it."""
        if self._as_loaded is None or (now := self._modification_times()) == self._as_loaded:
            return
        for path in now.keys() - self._as_loaded.keys():
            remove_path(path)
        changed = {path for path, time in self._as_loaded.items() if now.get(path) != time}
        lay_out(self._spec, self._files, self._folder, only=changed)
        self._as_loaded = self._modification_times()

    def _modification_times(self) -> dict[Path, int]:
        times: dict[Path, int] = {}
        for folder, folders, names in os.walk(self._folder):
            folders[:] = [name for name in folders if name != "__pycache__"]
            times |= {Path(folder, name): 0 for name in folders}
            times |= {(path := Path(folder, name)): path.lstat().st_mtime_ns for name in names}
        return times

    def _module(self) -> ModuleType:
        name = self._module_name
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
            bool(self._spec.import_path) and _is_from(sys.modules.get(name), f"{self._folder}{os.sep}")
        )


_resident: Project | None = None
_residence = ExitStack()
_borrowed: dict[str, Project] = {}  # the most recently used last


def resident_project(spec: SolverSpec, files: Mapping[str, FileContent]) -> Project:
    """Return the one project of a solver process, which stays in use for as long as that lives."""
    global _resident
    if _resident is None:
        project = Project(spec, files)
        _residence.enter_context(project.in_use())
        _resident = project
    return _resident


@contextmanager
def user_function(spec: SolverSpec, files: Mapping[str, FileContent]) -> Iterator[Callable[..., Any]]:
    """Load a function into the user's own process, where each set of parameters gets an import of its own.

    After the block, imports and the working folder are as they were.
    """
    paths = [str(path) for digest in spec.files.values() if isinstance(path := files[digest], Path)]
    key = repr((spec.code_key, spec.parameters, paths))
    project = _borrowed[key] = _borrowed.pop(key) if key in _borrowed else Project(spec, files)
    if len(_borrowed) > PROJECTS_KEPT:
        del _borrowed[next(iter(_borrowed))]
    with project.in_use():
        try:
            with _start_method_open():
                function = project.function()
            yield function
        finally:
            project.restore()


@contextmanager
def _start_method_open() -> Iterator[None]:
    """Let a module that is imported a second time call `set_start_method`, which is allowed only once."""
    library = sys.modules.get("multiprocessing")
    if library and (method := library.get_start_method(allow_none=True)):
        library.set_start_method(None, force=True)
    try:
        yield
    finally:
        if library and method and not library.get_start_method(allow_none=True):
            library.set_start_method(method)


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
