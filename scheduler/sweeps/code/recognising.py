"""Knowing a stored solver again, although its runs have since written to files that its parameters name.

Every named file that exists at submission is part of a solver. So the solver is worked out once more, with
each output as it was when the solver was stored. If that gives the stored identity, nothing else has changed.
"""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter
from pathlib import Path

from tspbench.scheduler.sweeps.code.source_files import SourceFiles
from tspbench.solvers.spec import SolverSpec

log = logging.getLogger(__name__)


def recognised(
    sources: SourceFiles, spec: SolverSpec, make_again: Callable[[], SolverSpec], stored: Sequence[SolverSpec]
) -> SolverSpec:
    """Return `spec`, or the one of the `stored` that it is but for its outputs. `make_again` made `spec`."""
    namesakes = [old for old in stored if old.label == spec.label]
    spec = with_stored_version(spec, namesakes)
    for old in namesakes:
        if old.identity == spec.identity:
            return replace(spec, outputs=tuple(name for name in old.outputs if name in spec.named))
    # Solvers often share a log, which those with no runs left to do are never seen to write.
    outputs = {name for old in stored for name in old.outputs} if namesakes else set()
    for old in namesakes:
        if not (digests := _as_stored(sources, spec, old, outputs)) and not spec.pinned:
            continue
        sources.stand_in = partial(_stand_in, sources, spec, old, digests)
        try:
            again = with_stored_version(make_again(), [old])
        finally:
            sources.stand_in = None
        if again.identity == old.identity:
            _warn_of_unchecked_past(spec, old)
            return replace(again, named=spec.named, outputs=old.outputs)
    return spec


def with_stored_version(spec: SolverSpec, stored: Sequence[SolverSpec]) -> SolverSpec:
    """Give a program the version under which the same command and files were stored, if they were.

    Release 0.2.0 worked it out in another way for some arguments that name a pinned file which `files` lists.
    """
    if not (spec.command and spec.pinned):
        return spec
    parts = attrgetter("label", "command", "files", "pinned")
    old = next((each for each in stored if parts(each) == parts(spec)), spec)
    return replace(spec, version=old.code_version + spec.version.removeprefix(spec.code_version))


def _stand_in(
    sources: SourceFiles, spec: SolverSpec, old: SolverSpec, digests: Mapping[Path, str], name: str
) -> str | None:
    """Return the digest to give a named file, "" to leave it out, or None to take it as it is."""
    # `files` may list it by another path, and release 0.2.0 then did not always record it under both.
    is_listed = name not in spec.named and spec.digest_of(name) in (old.files | old.pinned).values()
    return "" if is_listed and not old.digest_of(name) else digests.get(sources.locate(name))


def _as_stored(sources: SourceFiles, spec: SolverSpec, old: SolverSpec, outputs: set[str]) -> dict[Path, str]:
    """Return the digest that `old` has of each named file whose present content is no reason to run again."""
    names = [
        name
        for name, digest in spec.named.items()
        if name in outputs or digest == old.named.get(name) or _was_unchecked(old, name)
    ]
    names += [name for name in old.command if sources.path_named_by(name) in sources.written]
    return {sources.locate(name): old.digest_of(name) for name in names}


def _was_unchecked(old: SolverSpec, name: str) -> bool:
    """Say whether a solver was stored with no record of a file that it names, as by earlier releases."""
    return name not in old.named and not old.digest_of(name)


def _warn_of_unchecked_past(spec: SolverSpec, old: SolverSpec) -> None:
    for name, digest in spec.named.items():
        if digest and _was_unchecked(old, name):
            log.warning(
                f"{spec.label} keeps its stored runs, for which {name} was not checked; from now on it is. "
                "If the solver reads that file and it has changed since those runs, list it in `files` to "
                "have them done again. If the solver only writes it, list it in `writes`"
            )
