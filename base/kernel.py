"""The decorator that compiles a function with numba, once for each cache."""

import importlib
import itertools
import logging
import pickle
import secrets
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import cached_property
from typing import Any, NamedTuple, TypeVar, cast, overload

import numba
from numba.core import bytecode, caching, serialize, sigutils
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from tspbench.base import compile_events, kernel_cache
from tspbench.base.kernel_digest import entry_name
from tspbench.base.kernel_stages import Translator, link, packed_translation, unpacked_translation

Function = TypeVar("Function", bound=Callable[..., Any])

log = logging.getLogger(__name__)

# numba's defaults, spelt out: an option that is left open is taken from whichever caller is compiled first.
_DEFAULTS = {"nopython": True, "_nrt": True, "error_model": "python", "fastmath": False, "forceinline": False}


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Function | None = None, /, **options: Any) -> Function | Callable[[Function], Function]:
    """Compile as `numba.njit(**options)` does, at the first call."""

    def decorate(plain: Function) -> Function:
        if numba.config.DISABLE_JIT:
            return plain
        return cast(Function, _Kernel(plain, targetoptions=_DEFAULTS | options))

    return decorate if function is None else decorate(function)


class _Stage(NamedTuple):
    """How the result of one of the stages in `kernel_stages.py` is kept in the cache."""

    pack: Callable[[Any], object]
    unpack: Callable[..., Any]
    is_machine_code: bool


_TRANSLATED = _Stage(packed_translation, unpacked_translation, is_machine_code=False)
_LINKED = _Stage(CompileResult._reduce, CompileResult._rebuild, is_machine_code=True)


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    """A kernel as Python calls it. To compile it is to link what its `callee` has translated."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._compiler.compile = self._link
        self._cache = _DiskCache(self, _LINKED)
        self.compile = self._cache.compile

    @cached_property
    def callee(self) -> "_Callee":
        return _Callee(self.py_func, self.targetoptions)

    @property
    def _numba_type_(self) -> Any:
        """What numba takes this object for when it meets it in another kernel."""
        return self.callee._numba_type_

    def _link(self, argument_types: Sequence[object], _return_type: object) -> Any:
        self.callee.compile(argument_types)
        return link(self.callee.overloads[tuple(argument_types)], self.targetoptions)


class _Callee(CPUDispatcher):  # type: ignore[misc]
    """A kernel as other kernels call it. To compile it is to translate it."""

    def __init__(self, plain: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(plain, targetoptions=options, pipeline_class=Translator)
        self._cache = _DiskCache(self, _TRANSLATED)
        self.compile = self._cache.compile

    def add_overload(self, translated: Any) -> None:
        """Do as numba does, but leave out the table by which calls from Python find their machine code."""
        self.overloads[tuple(translated.signature.args)] = translated


class _DiskCache(caching.NullCache):  # type: ignore[misc]
    """Stands in for numba's cache. Whatever goes wrong in it costs a compilation, and never a result."""

    def __init__(self, dispatcher: Any, stage: _Stage) -> None:
        self._dispatcher, self._compile, self._stage = dispatcher, dispatcher.compile, stage
        # The locks of each compilation under way; a recursive kernel may have several compilations.
        self._turns: list[ExitStack] = []
        self._names: dict[object, str] = {}

    def compile(self, signature: object) -> Any:
        """Compile as the dispatcher does, and release any lock that `load_overload` has taken for it."""
        with global_compiler_lock, ExitStack() as turn:
            self._turns.append(turn)
            turn.callback(self._turns.pop)
            return self._compile(signature)

    def load_overload(self, signature: object, context: Any) -> Any:
        """Return the cached result; or None, after waiting for this process's turn to compile it."""
        argument_types = tuple(sigutils.normalize_signature(signature)[0])
        name = self._names[signature] = entry_name(
            self._dispatcher, argument_types, is_machine_code=self._stage.is_machine_code
        )
        if found := self._load(name, argument_types, context):
            return found
        self._turns[-1].enter_context(compile_events.compiling())
        self._turns[-1].enter_context(kernel_cache.turn_to_compile(name))
        if found := self._load(name, argument_types, context):
            return found
        # numba tells its symbols apart by a counter. Cached code from many processes is linked together, so
        # each process must count from a number of its own.
        bytecode.FunctionIdentity._unique_ids = itertools.count(secrets.randbits(48))
        context.refresh()
        return None

    def save_overload(self, signature: object, compiled: Any) -> None:
        # Code with dynamic globals holds addresses that mean nothing to another process.
        if compiled.library.has_dynamic_globals or not all(each.can_cache for each in compiled.lifted):
            return
        try:
            kernel_cache.save(self._names[signature], serialize.dumps(self._stage.pack(compiled)))
        except Exception as error:
            log.debug("cannot save %s: %r", self._dispatcher, error)

    def _load(self, name: str, argument_types: tuple[object, ...], context: Any) -> Any:
        if (data := kernel_cache.load(name)) is None:
            return None
        # These two define all the symbols that compiled code refers to. `context.refresh()` would also
        # import the whole compiler, which doubles the time that a solver process takes to start.
        rtsys.initialize(context)
        importlib.import_module("numba.cpython.hashing")
        try:
            found = self._stage.unpack(context, *pickle.loads(data))
        except Exception as error:
            log.debug("cannot load %s: %r", name, error)
            return None
        return found if found.signature.args == argument_types else None
