"""Checking an archive's numbers against its graphs and tours. None of its code is run."""

import math
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from tspbench.base.arrays import Tour
from tspbench.instances.families import FAMILIES, generate
from tspbench.instances.graph import Graph, constants_of, store_of, weigh_tour
from tspbench.instances.portability import is_portable, places_digest
from tspbench.results.analysis.judging import BEST_KNOWN, EXACT_KINDS, FLAG_TOLERANCE, NO_TOUR, is_below
from tspbench.results.archive import records
from tspbench.results.archive.algorithm_faults import algorithm_faults
from tspbench.results.archive.container import ArchiveError
from tspbench.results.archive.reading import Archive, ArchivedGraph, ArchivedRun, ArchivedSource
from tspbench.results.archive.records import RunRecord, ratio_of
from tspbench.results.display import counted
from tspbench.solvers.tours import InvalidTourError, checked_own_tour
from tspbench.workers.allowances import STOPPING_SECONDS, grace_seconds

FAULTS_KEPT = 10
# Measuring β and γ takes cubic time: a few tenths of a second at this size.
CONSTANTS_UP_TO = 1000
# A run that takes this many times its limit, and these seconds more, for lack of a processor is `starved`.
HELD_UP_FACTOR, HELD_UP_SECONDS = 1.25, 2

# What a check of tours cannot confirm. Each is a noun, and a sentence with `{}` for its count.
_PROOFS = ("optimal tour", "The proofs behind {}, except against the tours in the archive.")
_BOUNDS = ("lower bound", "The proofs behind {}, except against the tours in the archive.")
_STATED = ("value", "The sources of {} that came with the files, such as published optima.")
_USERS = (
    "tour",
    "The weights of {} on graphs that only a user's code can rebuild, and β and γ there. Each such tour does "
    "visit every vertex once.",
)
_CONSTANTS = ("graph", f"β and γ of {{}} with over {CONSTANTS_UP_TO:,} vertices.")
_SINES = ("instance", "The digest of {} whose weights need sines, the last bits of which vary by machine.")
_FEATURES = ("feature", "The values of {} of graphs, other than β and γ.")
_TRACES = ("trace", "The earlier weights in {}: only a run's best tour is kept.")


@dataclass
class Verification:
    """What was checked, what is wrong, and what cannot be checked."""

    checked: Counter[str] = field(default_factory=Counter)  # by noun
    fault_count: int = 0
    faults: list[str] = field(default_factory=list)  # the first few
    damage: str | None = None  # what stopped the check before its end
    unconfirmed: Counter[tuple[str, str]] = field(default_factory=Counter)

    @property
    def is_sound(self) -> bool:
        return not (self.fault_count or self.damage)

    @property
    def unweighed(self) -> int:
        """The number of tours on graphs that could not be rebuilt."""
        return self.unconfirmed[_USERS]

    @property
    def limits(self) -> list[str]:
        """What the check says nothing about, in sentences."""
        return [
            "Times, machines, versions and failures, and that each tour came from the algorithm named.",
            "That no run or graph was left out, and that the sweep file is the one that was run.",
            *(text.format(counted(count, noun)) for (noun, text), count in (+self.unconfirmed).items()),
        ]

    def add_fault(self, fault: str) -> None:
        self.fault_count += 1
        if len(self.faults) < FAULTS_KEPT:
            self.faults.append(fault)


def verify(archive: Archive) -> Verification:
    """Go through the whole archive. Faults are counted; damage ends the check, and is not raised."""
    found, check = Verification(), None
    for algorithm in archive.algorithms:
        for fault in algorithm_faults(algorithm):
            found.add_fault(f"{algorithm.label} (line {algorithm.id} of {records.ALGORITHMS}): {fault}")
    try:
        for entry in archive.walk():
            if isinstance(entry, ArchivedRun):
                assert check
                check.run(entry)
            elif isinstance(entry, ArchivedGraph):
                check = _GraphCheck(archive, entry, found)
                check.constants()
                check.reference()
                found.unconfirmed[_FEATURES] += len(entry.record.features)
            else:
                check = None  # so that its graph is freed
                _check_content(entry, found)
    except ArchiveError as error:
        found.damage = str(error)
    return found


def _check_content(source: ArchivedSource, found: Verification) -> None:
    if source.content == source.record.content:
        return
    if source.instance and not is_portable(source.instance) and not store_of(source.instance).has_matrix:
        found.unconfirmed[_SINES] += 1
    else:
        name = source.record.name or source.record.family
        where = f"line {source.record.id} of {records.SOURCES}"
        found.add_fault(f"{name} ({where}): its `content` is not that of its weights, family or code")


class _Claim(NamedTuple):
    value: float
    about: str | ArchivedRun


class _GraphCheck:
    """Holds the lightest tour and the highest bound of one graph so far, and compares them as they change."""

    def __init__(self, archive: Archive, graph: ArchivedGraph, found: Verification) -> None:
        self._archive, self._entry, self._found = archive, graph, found
        self._record, self._source = graph.record, graph.source.record
        self._lightest, self._floor = _Claim(math.inf, ""), _Claim(0, "")

    @cached_property
    def _graph(self) -> Graph:
        self._found.checked["graph"] += 1
        source, graph = self._source, self._record
        return self._entry.source.instance or generate(
            source.family, graph.size, graph.seed, **source.parameters
        )

    @cached_property
    def _is_of_places(self) -> bool:
        return places_digest(self._graph) is not None

    def constants(self) -> None:
        stated = self._record.constants
        if not stated or self._source.code or (stated.beta is None and stated.gamma is None):
            return
        if self._record.size > CONSTANTS_UP_TO and not self._is_plainly_metric():
            self._found.unconfirmed[_CONSTANTS] += 1
            return
        measured = constants_of(self._graph)
        for symbol, claim, value in zip("βγ", (stated.beta, stated.gamma), measured, strict=True):
            if not math.isclose(float(claim or 0), value, rel_tol=FLAG_TOLERANCE):
                self._fault(f"its {symbol} is {value!r}, not {claim}")
        self._found.checked["pair"] += 1

    def reference(self) -> None:
        source, reference = self._source, self._record.reference
        if not source.instance and {source.published, source.best_known, source.lower_bound} != {None}:
            self._fault("it comes from a family, and only a file has a published, best known or least weight")
        for value, about in (
            (source.published, "the published optimum"),
            (source.lower_bound, "the file's bound"),
        ):
            if value is not None:
                self._found.unconfirmed[_STATED] += 1
                self._bound(value, about)
        if isinstance(bound := (source.search or {}).get("bound"), int | float):
            self._found.unconfirmed[_BOUNDS] += 1
            self._bound(bound, "the subtour bound that its search found")
        if reference and reference.kind == NO_TOUR:
            self._found.unconfirmed[_PROOFS] += 1
            self._bound(math.inf, "the proof that there is no tour")
        if not reference or reference.value is None:
            return
        value, kind, tour = reference.value, reference.kind, self._entry.reference_tour
        if tour is not None:
            self._found.checked["reference tour"] += not source.code
            self._check_route(tour)
            weight = self._weigh(tour, value)
            if weight != value:
                self._fault(f"the tour of its reference weighs {weight!r}, not {value!r}")
            self._tour(weight, "the tour of the reference")
        elif kind == "optimum":
            self._fault("its optimum comes without a tour")
        elif kind != "bound":
            self._found.unconfirmed[_STATED] += kind == BEST_KNOWN
            self._tour(value, f"the {kind} value")
        if kind == "published" and value != source.published:
            self._fault(f"its reference is {value!r}, but its published optimum is {source.published!r}")
        if kind == BEST_KNOWN and value != source.best_known:
            self._fault(f"its reference is {value!r}, but its best known weight is {source.best_known!r}")
        if kind in ("optimum", "bound"):
            self._found.unconfirmed[_PROOFS if kind in EXACT_KINDS else _BOUNDS] += 1
            self._bound(value, f"the {'proven optimum' if kind in EXACT_KINDS else 'lower bound'}")

    def run(self, entry: ArchivedRun) -> None:
        run, reference = entry.record, self._record.reference
        self._found.checked["run"] += 1
        if run.status != "ok" or run.weight is None:
            if {run.weight, run.ratio, run.seconds_to_best} != {None} or run.proven:
                self._fault(f"its status is {run.status}, yet it has a weight, a ratio or a proof", entry)
            return
        if entry.tour is None:
            self._fault("it has a weight but no tour", entry)
            return
        self._found.checked["tour"] += not self._source.code
        self._check_route(entry.tour, entry)
        if (weight := self._weigh(entry.tour, run.weight)) != run.weight:
            self._fault(f"its tour weighs {weight!r}, not {run.weight!r}", entry)
        elif (ratio := ratio_of(run.weight, reference.value if reference else None)) != run.ratio:
            self._fault(f"its ratio is {ratio!r}, not {run.ratio!r}", entry)
        if run.trace:
            self._found.checked["trace"] += 1
            if len(run.trace) > 1:
                self._found.unconfirmed[_TRACES] += 1
        if problem := _trace_problem(run) or self._lateness(run):
            self._fault(problem, entry)
        if run.proven and run.lower_bound is not None and is_below(run.lower_bound, weight):
            self._fault(
                f"it is proven optimal at {weight!r}, but its bound is only {run.lower_bound!r}", entry
            )
        self._tour(weight, entry)
        if run.proven or run.lower_bound is not None:
            self._found.unconfirmed[_PROOFS if run.proven else _BOUNDS] += 1
            self._bound(max(run.lower_bound or 0, weight if run.proven else 0), entry)

    def _lateness(self, run: RunRecord) -> str | None:
        """Say if a trace goes on after its run must have ended. Only a suffix may add a tour later."""
        budget = self._archive.manifest.settings.budget_for(self._record.size)
        has_suffix = bool(self._archive.algorithms[run.algorithm - 1].spec.suffixes)
        if budget is None or not (own := run.trace and run.trace[: len(run.trace) - has_suffix]):
            return None
        limit = budget + grace_seconds(budget) + STOPPING_SECONDS
        # A suspended or overloaded worker stops a run late. Its wall time shows that, and so does `starved`
        # if the delay was long.
        longest = HELD_UP_FACTOR * limit + HELD_UP_SECONDS if run.starved is False else math.inf
        if (seconds := own[-1][0]) > max(limit, min((run.wall_seconds or 0) + STOPPING_SECONDS, longest)):
            return f"its trace has a tour after {seconds!r} s, beyond the budget of {budget:g} s"
        return None

    def _is_plainly_metric(self) -> bool:
        """Say whether β and γ follow from the metric, without building a matrix to find that out."""
        has_points = self._entry.source.instance or FAMILIES[self._source.family].gives_points
        return bool(has_points) and store_of(self._graph).is_metric_by_construction()

    def _check_route(self, tour: Tour, run: ArchivedRun | None = None) -> None:
        """Check a path's ends, and that no arc is forbidden."""
        if self._source.open_path or self._source.forbidden_arcs:
            try:
                checked_own_tour(tour, self._graph)
            except InvalidTourError as error:
                self._fault(str(error), run)

    def _weigh(self, tour: Tour, stated: float) -> float:
        """Return the tour's weight here, or the stated one if another machine's sines may have given that."""
        if self._source.code:
            self._found.unconfirmed[_USERS] += 1
            return stated
        weight = weigh_tour(self._graph, tour)
        is_near_miss = weight != stated and math.isclose(weight, stated, rel_tol=FLAG_TOLERANCE)
        return stated if is_near_miss and self._is_of_places else weight

    def _tour(self, weight: float, about: str | ArchivedRun) -> None:
        claim = _Claim(weight, about)
        self._compare(claim, self._floor)
        if weight < self._lightest.value:
            self._lightest = claim

    def _bound(self, value: float, about: str | ArchivedRun) -> None:
        claim = _Claim(value, about)
        self._compare(self._lightest, claim)
        if value > self._floor.value:
            self._floor = claim

    def _compare(self, tour: _Claim, floor: _Claim) -> None:
        if is_below(tour.value, floor.value):
            lighter, bound = self._named(tour, "the tour of"), self._named(floor, "the bound proven by")
            self._fault(f"{lighter} weighs {tour.value!r}, which is below {bound}, {floor.value!r}")

    def _named(self, claim: _Claim, role: str) -> str:
        if isinstance(run := claim.about, str):
            return run
        label = self._archive.algorithms[run.record.algorithm - 1].label
        return f"{role} {label} (line {run.line} of {records.RUNS})"

    def _fault(self, problem: str, run: ArchivedRun | None = None) -> None:
        if run:
            where = self._archive.run_name(self._entry, run.record, run.line)
        else:
            where = f"{self._entry.name} (line {self._record.id} of {records.GRAPHS})"
        self._found.add_fault(f"{where}: {problem}")


def _trace_problem(run: RunRecord) -> str | None:
    if not run.trace:
        return None if run.seconds_to_best is None else "it has seconds_to_best but no trace"
    last_seconds, last_weight = run.trace[-1]
    if last_weight != run.weight:
        return f"its trace ends at {last_weight!r}, not at its weight {run.weight!r}"
    if last_seconds != run.seconds_to_best:
        return f"its trace ends after {last_seconds!r} s, but seconds_to_best is {run.seconds_to_best!r}"
    for (seconds, weight), (later, lighter) in pairwise(run.trace):
        if later < seconds or lighter >= weight:
            return "its trace goes back in time, or does not improve at each step"
    return None
