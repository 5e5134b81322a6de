"""What a posted sweep may take over from the stored sweep of its name: instances, and users' code.

No file is read, and no code is accepted that this very sweep does not run already. A stored function may get
other numbers, but no other texts, which could name files. A stored program may get no other arguments at all.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from tspbench.base.errors import InputError
from tspbench.scheduler.sweeps.algorithms import WITH_CODE, AlgorithmFinder, Arguments, Recipe
from tspbench.scheduler.sweeps.from_python import FUNCTIONS_FILE
from tspbench.scheduler.sweeps.graphs_table import GraphsTable
from tspbench.scheduler.sweeps.outside_tours import SolverTours
from tspbench.scheduler.sweeps.schema import SolverTable, SweepFile, parse_sweep
from tspbench.scheduler.sweeps.user_families import is_user_family
from tspbench.solvers.labels import Label
from tspbench.solvers.spec import SolverSpec
from tspbench.store.database import Database
from tspbench.store.features import feature_label
from tspbench.store.plan import GraphSet, PlannedAlgorithm
from tspbench.store.reusable import Reusable, read_reusable


class StoredSweepFinder(AlgorithmFinder):
    """Resolves the names of a posted sweep, and finds users' code only among what the stored one has."""

    def __init__(self, stored: Reusable) -> None:
        super().__init__(None)
        self._stored = stored
        self.stored_file = parse_sweep(stored.definition)
        self._by_label = {spec.label: spec for spec in stored.algorithms}

    def define(
        self,
        name: str,
        function: str | None,
        command: Sequence[str] | None,
        listed: Sequence[str] = (),
        **terms: Any,
    ) -> None:
        tables = self.stored_file.solvers
        stored = [(each.name, each.function, each.command, each.files, each.terms()) for each in tables]
        if (name, function, command, list(listed), terms) in stored and name.lower() not in self._defined:
            self._defined[name.lower()] = partial(self._stored_solver, name)
        else:
            super().define(name, function, command, listed)

    def find(self, text: str, parameters: Mapping[str, object] | None = None) -> PlannedAlgorithm:
        """If a solver of this label is stored with code or files, return that, so that its runs are kept."""
        found = super().find(text, parameters)
        stored = self._by_label.get(found.spec.label)
        if (
            stored
            and stored.origin == found.spec.origin
            and (stored.ships_code or stored.files or stored.pinned)
        ):
            return replace(found, spec=stored)
        return found

    def function(
        self, text: str, parameters: Mapping[str, object] | None = None, listed: Sequence[str] = ()
    ) -> SolverSpec:
        """Return the stored code of a family. Solvers do not come here."""
        if any((each.family, each.files or []) == (text, list(listed)) for each in self.stored_file.graphs):
            for name in (text, text.removeprefix(f"{FUNCTIONS_FILE}:")):
                for code in self._stored.families:
                    has_name = code.label == name or code.label.startswith(f"{name}(")
                    if has_name and code.ships_code and code.parameters == (parameters or {}):
                        return replace(code, label=name)
        return super().function(text, parameters, listed)

    def feature(self, text: str) -> SolverSpec:
        label = feature_label(text.rpartition(":")[2])
        stored = [code for code in self._stored.features if code.label == label]
        return stored[0] if stored and text in self.stored_file.features else super().function(text)

    def _recipe(self, spelt: str) -> Recipe:
        if ".py" in spelt.lower() and spelt.lower() not in self._defined:
            return partial(self._stored_solver, spelt)
        return super()._recipe(spelt)

    def _stored_solver(self, name: str, given: Arguments) -> PlannedAlgorithm:
        specs = [each for each in self._stored.algorithms if each.ships_code and _name(each) == name]
        for spec in reversed(specs):
            if spec.parameters == given or (
                spec.origin == "file" and _texts(spec.parameters) == _texts(given)
            ):
                plain = replace(spec, label=name, version=spec.code_version, suffixes=(), seed=0)
                return PlannedAlgorithm(replace(plain, parameters=dict(given)))
        if not specs:
            raise InputError(
                f"{name!r} would run code that this sweep has not stored, which this sender may not bring "
                f"over HTTP; {WITH_CODE}"
            )
        what = (
            "a function other numbers, but no other texts"
            if specs[-1].origin == "file"
            else "a program no other parameters"
        )
        raise InputError(f"a sweep sent over HTTP may give {what}; {WITH_CODE}")

    def tours(self, sweep: SweepFile, table: SolverTable) -> SolverTours | None:
        """Return the stored tours of a solver from elsewhere, if neither it nor the graphs have changed."""
        specs = [
            each for each in self._stored.algorithms if (each.origin, each.name) == ("tours", table.name)
        ]
        if not specs or table not in self.stored_file.solvers or sweep.graphs != self.stored_file.graphs:
            return None
        return SolverTours(specs[-1].code_version, specs[-1].stated_seconds, None)

    def instances(self, sweep: SweepFile) -> Sequence[GraphSet]:
        """Return the stored instances if the sweep still lists them. It cannot list only some."""
        tables = file_tables(self.stored_file)
        gone = [each for each in tables if each not in sweep.graphs]
        if gone and len(gone) < len(tables):
            raise InputError(
                f"the [[graphs]] table with files = {gone[0].files!r:.80} was changed or removed; a sweep "
                "sent over HTTP keeps all stored tables of files as they are, or none. Add a table for "
                "further files, or use `tspbench submit`"
            )
        return () if gone else self._stored.instances


def file_tables(sweep: SweepFile) -> list[GraphsTable]:
    """Return the tables of instance files."""
    return [each for each in sweep.graphs if each.files and not is_user_family(each.family or "")]


def stored_sweep_finder(database: Database, name: str) -> StoredSweepFinder | None:
    """Return None if no sweep of that name is stored, or if its file is not one that this release reads."""
    stored = read_reusable(database, name)
    try:
        return StoredSweepFinder(stored) if stored else None
    except InputError:
        return None


def _name(spec: SolverSpec) -> str:
    """Return a label without its parameters, whose texts may hold brackets, and without its suffixes."""
    label = spec.label.rsplit("+", len(spec.suffixes))[0]
    shown = spec.parameters | ({"seed": spec.seed} if spec.seed else {})
    return label.removesuffix(str(Label("", shown, ())))


def _texts(parameters: Arguments) -> dict[str, str]:
    return {name: value for name, value in parameters.items() if isinstance(value, str)}
