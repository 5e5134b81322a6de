"""Seeding the random generators that a user's function may draw from."""

import copy
import gc
import importlib
import random
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

import numpy as np


def _seed_numba(seed: int) -> None:
    # Compiled code has generators of its own. This does what `np.random.seed` and `random.seed` do there,
    # without the second that compiling those would take.
    helpers = importlib.import_module("numba._helperlib")
    helpers.rnd_seed(helpers.rnd_get_np_state_ptr(), seed)
    helpers.rnd_seed(helpers.rnd_get_py_state_ptr(), seed)


def _seed_torch(seed: int) -> None:
    sys.modules["torch"].manual_seed(seed)


# The libraries that are seeded only if somebody imports them.
_LIBRARIES: dict[str, Callable[[int], None]] = {"numba": _seed_numba, "torch": _seed_torch}
_KINDS = {random.Random, np.random.Generator, np.random.RandomState}

# The generators that a solver keeps between calls. Each has a number of its own, from its first state.
_kept: dict[Any, int] = {}


def find_kept_generators() -> None:
    """Have `seeded` also seed those that exist now, such as a module's `RNG = default_rng()`.

    Otherwise each copy of a solver process would draw the same numbers, and all repetitions would be alike.
    """
    global_ones = (getattr(random.seed, "__self__", None), getattr(np.random.random, "__self__", None))
    for each in gc.get_objects():
        if type(each) in _KINDS and each not in _kept and each not in global_ones:
            _kept[each] = int(copy.deepcopy(each).random() * 2**32)


def _seed_kept(seed: int) -> None:
    for generator, own in _kept.items():
        if type(generator) is random.Random:
            generator.seed(own << 32 | seed)
        elif type(generator) is np.random.Generator:
            generator.bit_generator.state = type(generator.bit_generator)([own, seed]).state
        else:
            generator.set_state(type(generator._bit_generator)([own, seed]).state)


def seed_generators(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed)
    for name in _LIBRARIES:
        if name in sys.modules:
            _seed_library(name, seed)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed the generators now, and those of a library that the function imports only when it is called."""
    seed_generators(seed)
    _seed_kept(seed)
    finder: Any = _SeedingFinder(seed)
    sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        with suppress(ValueError):
            sys.meta_path.remove(finder)


def _seed_library(name: str, seed: int) -> None:
    with suppress(AttributeError, ModuleNotFoundError):  # a user's own module of that name
        _LIBRARIES[name](seed)


class _SeedingFinder:
    def __init__(self, seed: int) -> None:
        self._seed = seed

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if name not in _LIBRARIES or not (spec := PathFinder.find_spec(name, path)) or not spec.loader:
            return None
        loader: Any = spec.loader
        execute = loader.exec_module

        def execute_and_seed(module: ModuleType) -> None:
            del loader.exec_module
            execute(module)
            _seed_library(name, self._seed)

        loader.exec_module = execute_and_seed
        return spec
