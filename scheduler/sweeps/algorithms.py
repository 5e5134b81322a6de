"""From an algorithm's name, as a user writes it, to exactly the code that it stands for."""

import json
import logging
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from tspbench.base.errors import InputError, unknown
from tspbench.base.parameters import Parameter, complete
from tspbench.scheduler.sweeps.code.commits import commit_of
from tspbench.scheduler.sweeps.code.placeholders import check_placeholders
from tspbench.scheduler.sweeps.code.projects import (
    EntryFunction,
    command_spec,
    function_spec,
    with_named_files,
    with_package_files,
)
from tspbench.scheduler.sweeps.code.recognising import recognised
from tspbench.scheduler.sweeps.code.source_files import SourceFiles
from tspbench.scheduler.sweeps.code.unchecked import unchecked_files
from tspbench.solvers.catalogue import ALGORITHMS, with_suffix_versions
from tspbench.solvers.guarantees import Formula, Guarantee
from tspbench.solvers.labels import Label, checked_arguments, parse_label
from tspbench.solvers.rival_versions import rival_version
from tspbench.solvers.spec import Argument, FileContent, SolverSpec
from tspbench.store.plan import PlannedAlgorithm
from tspbench.workers.execution.adapters.rivals.catalogue import BUILD, RIVALS, WORKERS, unfit_message
from tspbench.workers.execution.installed import installed_algorithms, installed_version, locate

SEED = Parameter(0, 0, 2**31 - 1, "the seed of the first repetition")
WITH_CODE = (
    "use `tspbench submit`, either on the head node or with the personal token of a user who was added "
    "with --allow-code"
)
ALIASES = {"nearest-neighbor": "nearest-neighbour"}

Arguments = Mapping[str, Argument]
# Makes the algorithm that a name stands for, given the parameters that the user wrote beside it.
Recipe = Callable[[Arguments], PlannedAlgorithm]
# Gives a function that exists as an object the files that hold it.
Carrier = Callable[[SourceFiles], EntryFunction]

_FUNCTION = re.compile(r"(?P<file>.+\.py):(?P<function>\w+)", re.IGNORECASE)

log = logging.getLogger(__name__)


class AlgorithmFinder:
    """Resolves names, and gathers in `files` what may have to travel with them.

    Paths start from `folder`. Without one, as for a posted sweep, no file is read and no code accepted.
    `carried` has the functions of a sweep given from Python, by the text that stands for each.
    `stored` has the solvers and families that the sweep has already, the newest first.
    """

    def __init__(
        self,
        folder: Path | None,
        carried: Mapping[str, Carrier] | None = None,
        stored: Sequence[SolverSpec] = (),
    ) -> None:
        self.folder = folder
        self._sources = None if folder is None else SourceFiles(folder)
        self.files: dict[str, FileContent] = self._sources.contents if self._sources else {}
        self._carried = carried or {}
        self._entries: dict[str, EntryFunction] = {}
        self._packages: dict[str, SolverSpec] = {}
        self._defined: dict[str, Recipe] = {}
        self._stored_code = stored

    def expect_writes(self, names: Sequence[str]) -> None:
        """Take these files for outputs, which are no part of a solver even if a parameter names them."""
        if self._sources:
            self._sources.written.update(filter(None, map(self._sources.path_named_by, names)))

    def define(
        self,
        name: str,
        function: str | None,
        command: Sequence[str] | None,
        listed: Sequence[str] = (),
        **terms: Any,
    ) -> None:
        """Give a name to a function or an external program, with the `listed` files that it needs.

        `terms` are further fields of its `SolverSpec`, such as `cores`.
        """
        self._check_new(name)
        make: Callable[[Arguments], SolverSpec]
        if function is not None and command is None:
            make = partial(self.function, function, listed=listed)
        elif command and function is None:
            make = partial(self.program, command, listed=listed)
        else:
            raise InputError(
                'give either function = "my_file.py:function" or command = ["program", ...], or else tours'
            )
        pinned = make({}).pinned  # so that its faults are reported where it is defined
        if self._sources and command and Path(command[0]).is_absolute() and command[0] not in pinned:
            log.warning(
                "%s cannot be read on this machine, so the versions that workers have cannot be told apart; "
                "put a copy at that path here",
                command[0],
            )

        def recipe(given: Arguments) -> PlannedAlgorithm:
            check_placeholders(command or (), given)
            return _planned(replace(make(given), label=name, **terms), given)

        self._defined[name.lower()] = recipe

    def define_tours(self, name: str) -> None:
        """Give a name to tours from elsewhere. They join its record later, when the graphs are known."""
        self._check_new(name)

        def recipe(given: Arguments) -> PlannedAlgorithm:
            if given:
                raise InputError(f"{name} stands for finished tours, so it takes no {min(given)}")
            return PlannedAlgorithm(SolverSpec(name, "tours", name))

        self._defined[name.lower()] = recipe

    def _check_new(self, name: str) -> None:
        if not re.fullmatch(r"\w[\w .-]{0,99}", name):
            raise InputError(f"{name!r} cannot name a solver; use letters, digits, spaces, '.', '-' and '_'")
        if name.lower() in self._defined:
            raise InputError(f"the name {name!r} is taken; choose another")

    def find(self, text: str, parameters: Mapping[str, object] | None = None) -> PlannedAlgorithm:
        find = partial(self._find, text, parameters or {})
        found = find()
        return replace(found, spec=self.as_stored(found.spec, lambda: find().spec))

    def as_stored(self, spec: SolverSpec, make_again: Callable[[], SolverSpec]) -> SolverSpec:
        """Return the stored form of a solver or a family, if only its outputs have changed since."""
        if self._sources is None or spec.origin in ("built-in", "rival", "tours"):
            return spec
        return recognised(self._sources, spec, make_again, self._stored_code)

    def _find(self, text: str, parameters: Mapping[str, object]) -> PlannedAlgorithm:
        label = parse_label(text)
        given = label.parameters | checked_arguments(parameters)
        seed = given.pop("seed", None)
        found = self._recipe(label.name)(given)
        spec = found.spec
        if seed is not None and spec.seed is None:
            raise InputError(f"{spec.label} draws no random numbers, so it takes no seed")
        first_seed = spec.seed if seed is None else int(SEED.check("seed", seed))
        shown = spec.parameters | ({"seed": first_seed} if first_seed else {})
        spec = replace(
            spec,
            label=str(Label(spec.label, shown, label.suffixes)),
            version=with_suffix_versions(spec.version, label.suffixes),
            suffixes=label.suffixes,
            seed=first_seed,
        )
        return replace(
            found, spec=spec, guarantee=Formula(spec.guarantee) if spec.guarantee else found.guarantee
        )

    def function(
        self, text: str, parameters: Mapping[str, object] | None = None, listed: Sequence[str] = ()
    ) -> SolverSpec:
        """Return the code of `file.py:function`: its imports, and the files that are named or `listed`."""
        sources = self._trusted(text)
        if text not in self._entries:
            self._entries[text] = self._carried.get(text, partial(_in_file, text))(sources)
        return function_spec(sources, self._entries[text], parameters or {}, listed)

    def feature(self, text: str) -> SolverSpec:
        """Return the code of a function that measures graphs."""
        return self.function(text)

    def program(self, command: Sequence[str], parameters: Arguments, listed: Sequence[str]) -> SolverSpec:
        return command_spec(self._trusted(command[0]), command, parameters, listed)

    def git_commit(self, spec: SolverSpec) -> str | None:
        """Return the commit that the files of a user's solver are at, if they are in a repository."""
        return commit_of(self._sources.paths_of(spec.files.values())) if self._sources else None

    def warn_of_unchecked_files(self, specs: Iterable[SolverSpec]) -> None:
        if self._sources is None:
            return
        named_by = {name: spec.label for spec in specs for name in unchecked_files(self._sources, spec)}
        for name, label in named_by.items():
            listed = json.dumps([name], ensure_ascii=False)
            log.warning(
                f"{label} names {name}, which is no part of it, so a change to that would go unnoticed. If "
                f"it is read, put files = {listed} in the [[solvers]] table or beside the family; if it is "
                f"written, put writes = {listed} at the top of the sweep"
            )

    def _tables(self) -> list[Mapping[str, Recipe]]:
        """Return the tables of names. The first that has a name wins, so a new name goes into a later one."""
        return [
            self._defined,
            {name: partial(_built_in, name) for name in ALGORITHMS},
            {name: partial(self._installed, name) for name in installed_algorithms()},
            {name: partial(_rival, name) for name in RIVALS},
        ]

    def _recipe(self, spelt: str) -> Recipe:
        name, tables = spelt.lower(), self._tables()
        if ".py" in name and name not in self._defined:
            return lambda given: _planned(self.function(spelt, given), given)
        for table in tables:
            # A sweep's own solver `nearest_neighbor` must not hide the built-in `nearest-neighbour`.
            for each in (name,) if table is self._defined else (name, standard_spelling(name)):
                if each in table:
                    return table[each]
        raise unknown("algorithm", spelt, dict.fromkeys(each for table in tables for each in table))

    def _installed(self, name: str, given: Arguments) -> PlannedAlgorithm:
        if name not in self._packages:
            entry = installed_algorithms()[name]
            alone = SolverSpec(name, "installed", name, installed_version(entry), seed=0)
            self._packages[name] = with_package_files(alone, locate(entry))
        spec = self._packages[name]
        return _planned(with_named_files(self._sources, spec, given) if self._sources else spec, given)

    def _trusted(self, what: str) -> SourceFiles:
        if self._sources is None:
            raise InputError(
                f"{what!r} would run code, which this sender may not bring over HTTP; {WITH_CODE}"
            )
        return self._sources


def warn_of_missing_rivals(algorithms: Sequence[PlannedAlgorithm]) -> None:
    """It is no error, since the workers may have what the head node lacks."""
    rivals = [each.spec for each in algorithms if each.spec.origin == "rival"]
    for name, build in dict.fromkeys((spec.name, spec.parameters.get(BUILD)) for spec in rivals):
        if reason := unfit_message(name, RIVALS[name].installation(), build):
            log.warning("%s. Only workers that have it can do its runs", reason)


def standard_spelling(name: str) -> str:
    """Return a name as the catalogue would spell it."""
    hyphenated = name.lower().replace("_", "-")
    return ALIASES.get(hyphenated, hyphenated)


def _planned(spec: SolverSpec, given: Arguments, guarantee: Guarantee | None = None) -> PlannedAlgorithm:
    return PlannedAlgorithm(replace(spec, parameters=dict(given)), guarantee)


def _built_in(name: str, given: Arguments) -> PlannedAlgorithm:
    algorithm = ALGORITHMS[name]
    spec = SolverSpec(name, "built-in", name, str(algorithm.version), seed=0 if algorithm.random else None)
    return _planned(spec, _changed(name, algorithm.parameters, given), algorithm.guarantee)


def _rival(name: str, given: Arguments) -> PlannedAlgorithm:
    rival = RIVALS[name]
    numbers = {key.lower(): value for key, value in given.items()}
    build = {BUILD: numbers.pop(BUILD)} if BUILD in numbers else {}
    if build and not isinstance(build[BUILD], str):
        raise InputError(f"{BUILD} must be a version in quotes, as `tspbench algorithms` shows it for {name}")
    passed = {}
    if check := rival.check_setting:
        passed = {key: check(key, numbers.pop(key)) for key in sorted(numbers.keys() - rival.parameters)}
    changed = _changed(name, rival.parameters, numbers)
    spec = SolverSpec(name, "rival", name, rival_version(name), seed=0, cores=int(changed.get(WORKERS, 1)))
    return _planned(spec, {**changed, **passed, **build})


def _changed(name: str, declared: Mapping[str, Parameter], given: Arguments) -> Arguments:
    """Check the parameters, and return those that differ from their defaults."""
    values = complete(name, declared, given)
    return {key: value for key, value in values.items() if value != declared[key].default}


def _in_file(text: str, sources: SourceFiles) -> EntryFunction:
    if not (match := _FUNCTION.fullmatch(text)) or "\0" in text:
        raise InputError(f"{text!r} must name a file and a function in it, as in 'my_file.py:solve'")
    path = sources.locate(match["file"])
    sources.check_defines(path, match["function"])
    return EntryFunction(text, path, match["function"])
