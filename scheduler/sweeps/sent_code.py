"""Users' code that is sent over HTTP, as the records that the sender's machine has made of it.

The head node plans the sweep from its text, as ever, but with blanks for the code. From a sent record it
takes only where the files lie. It works out their digests, and the version and the identity, for itself.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Annotated

from pydantic import BaseModel, Field

from tspbench.base.errors import InputError
from tspbench.scheduler.sweeps.algorithms import WITH_CODE, AlgorithmFinder, Arguments
from tspbench.scheduler.sweeps.code.projects import versioned
from tspbench.scheduler.sweeps.code.recognising import with_stored_version
from tspbench.scheduler.sweeps.code.source_files import LONGEST_PATH
from tspbench.scheduler.sweeps.from_python import FUNCTIONS_FILE
from tspbench.solvers.catalogue import with_suffix_versions
from tspbench.solvers.spec import SolverSpec
from tspbench.store.plan import GraphSet, Plan

# The fields that are taken from a sent record, for each kind of solver that has files of the user's.
_DATA = ("files", "pinned", "named", "outputs")
_TAKEN = {
    "command": _DATA,
    "installed": (*_DATA, "working_folder"),
    "file": (*_DATA, "working_folder", "name", "main_file", "module", "import_path", "excerpts"),
}


class SentCode(BaseModel):
    """The records of a sweep's own solvers and families by label, and of its features by name."""

    solvers: dict[str, SolverSpec] = {}
    families: dict[str, SolverSpec] = {}
    features: dict[str, SolverSpec] = {}
    # The git commits of the solvers. They are only shown, so the sender's word is taken.
    commits: dict[str, Annotated[str, Field(pattern="^[0-9a-f]{40,64}(-dirty)?$")]] = {}

    @property
    def specs(self) -> list[SolverSpec]:
        return [*self.solvers.values(), *self.families.values(), *self.features.values()]


def code_of(plan: Plan) -> SentCode:
    specs = [each.spec for each in plan.algorithms if each.spec.origin in _TAKEN]
    return SentCode(
        solvers={spec.label: spec for spec in specs if spec.ships_code or spec.files or spec.pinned},
        families={each.family: each.code for each in plan.sources if each.code},
        features={name: code for name, code in plan.features.items() if code},
        commits={each.spec.label: each.git_commit for each in plan.algorithms if each.git_commit},
    )


class BlankFinder(AlgorithmFinder):
    """Reads no file, and gives each function and program a record that `filled_in` has yet to complete."""

    def __init__(self) -> None:
        super().__init__(None)

    def function(
        self, text: str, parameters: Mapping[str, object] | None = None, listed: Sequence[str] = ()
    ) -> SolverSpec:
        return SolverSpec(text, "file", seed=0)

    def program(self, command: Sequence[str], parameters: Arguments, listed: Sequence[str]) -> SolverSpec:
        return SolverSpec("", "command", seed=0, command=tuple(command))


def filled_in(plan: Plan, code: SentCode, files: Mapping[str, bytes], stored: Sequence[SolverSpec]) -> Plan:
    """Complete a plan of `BlankFinder`. The code may use the sent `files`, and those of `stored` code."""
    there = {digest for spec in stored for digest in spec.files.values()}
    trusted = {digest for spec in stored if not spec.ships_code for digest in spec.files.values()}
    used: dict[str, bytes] = {}

    def completed(blank: SolverSpec, sent: SolverSpec | None) -> SolverSpec:
        if sent is None and blank.ships_code:
            raise InputError(f"the code of {blank.label!r} was not sent; {WITH_CODE}")
        if sent is None or blank.origin not in _TAKEN:
            return blank
        spec = replace(blank, **{key: getattr(sent, key) for key in _TAKEN[blank.origin]})
        _check_layout(spec)
        for name, digest in spec.files.items():
            if digest in files:
                used[digest] = files[digest]
            elif digest not in there:
                raise InputError(f"{name!r} of {spec.label} is missing from the upload, or was changed in it")
        version = versioned(replace(spec, version=blank.code_version)).version
        posted = spec.origin == "installed" and not trusted.issuperset(spec.files.values())
        spec = replace(spec, version=with_suffix_versions(version, spec.suffixes), posted=posted)
        return with_stored_version(spec, stored)

    def with_code(source: GraphSet) -> GraphSet:
        if source.code is None:
            return source
        # A function that was given as an object goes by its name alone.
        label = source.family if source.family in code.families else _without_file(source.family)
        spec = completed(replace(source.code, label=label), code.families.get(label))
        return replace(source, family=label, code=spec)

    algorithms = [
        replace(
            each,
            spec=completed(each.spec, code.solvers.get(each.spec.label)),
            git_commit=code.commits.get(each.spec.label),
        )
        for each in plan.algorithms
    ]
    graph_sets = list(map(with_code, plan.graph_sets))
    features = {
        name: blank and completed(blank, code.features.get(name)) for name, blank in plan.features.items()
    }
    return replace(
        plan, algorithms=algorithms, graph_sets=graph_sets, features=features, files={**plan.files, **used}
    )


def check_same_code(plan: Plan, code: SentCode) -> None:
    """For a sender who may bring no code: refuse to run what is stored, if they sent something else."""
    planned = code_of(plan)
    for part in ("solvers", "families", "features"):
        ours = getattr(planned, part)
        for label, sent in getattr(code, part).items():
            if sent.files and (label not in ours or ours[label].files != sent.files):
                raise InputError(
                    f"{label!r} has code or data files that this sweep has not stored, which this sender may "
                    f"not bring over HTTP; {WITH_CODE}"
                )


def _without_file(label: str) -> str:
    return label.removeprefix(f"{FUNCTIONS_FILE}:")


def _check_layout(spec: SolverSpec) -> None:
    """Workers and archives put the files into a folder by these names, so none may lead out of it."""
    folders = {folder for name in spec.files for folder in map(str, PurePosixPath(name).parents)}
    files = [*spec.files, *([spec.main_file] if spec.origin == "file" else [])]
    for name in (*files, *spec.import_path, spec.working_folder or "."):
        path = PurePosixPath(name)
        is_plain = str(path) == name and "\0" not in name and len(name) <= LONGEST_PATH
        if not is_plain or path.is_absolute() or ".." in path.parts or (name in files and name in folders):
            raise InputError(f"{spec.label}: {name!r:.80} is not a path within the solver's own folder")
    if spec.origin == "file" and len(spec.files) != 1 and spec.main_file not in spec.files:
        raise InputError(f"{spec.label}: the upload lacks the file that holds the function")
    if not all(re.fullmatch("([0-9a-f]{64})?", each) for each in (spec.pinned | spec.named).values()):
        raise InputError(f"{spec.label}: the digest of a file on the workers is damaged")
