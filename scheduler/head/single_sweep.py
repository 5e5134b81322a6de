"""One sweep from start to finish on one machine."""

import logging
import time
from collections.abc import Callable
from pathlib import Path

from tspbench.base.errors import InputError
from tspbench.base.processes import stop_signals
from tspbench.scheduler.dispatch.status import flags_for
from tspbench.scheduler.head.node import WORKERS, Head, HeadOptions
from tspbench.scheduler.waiting import CancelledError
from tspbench.solvers.spec import Resources
from tspbench.store.jobs import pending_algorithms, solver_specs
from tspbench.store.plan import Plan
from tspbench.store.planning import record_plan
from tspbench.store.sweeps import SweepInfo, find_sweep, get_sweep
from tspbench.workers.node.hardware import this_machine

PROGRESS_SECONDS = 0.1

log = logging.getLogger(__name__)


def lone_head(
    directory: Path, workers: int | None, tags: tuple[str, ...] = (), gpus: str | None = None
) -> Head:
    """Return a head node that does all the work itself."""
    if workers is not None and WORKERS.check("workers", workers) < 1:
        raise InputError("workers must be at least 1; for a head node without any, use `tspbench serve`")
    return Head(HeadOptions(directory, workers, tags=tags, gpus=gpus, allow_code=True))


def _refuse_what_cannot_fit(head: Head, sweep: SweepInfo) -> None:
    """Refuse runs that need more cores or GPUs than the one worker has. They would wait for ever."""
    have = Resources(head.slots, len(head.equipment.gpus))
    specs = solver_specs(head.database, sweep.id)
    too_wide = {key: spec for key, spec in specs.items() if not spec.resources.fit_in(have)}
    if too_wide and (waiting := sorted(too_wide.keys() & pending_algorithms(head.database, sweep.id))):
        spec = too_wide[waiting[0]]
        needed = Resources(max(spec.cores, have.cores), spec.gpus)
        raise InputError(
            f"each run of {spec.label} needs {spec.resources}, but this machine's worker has {have}; "
            f"declare less, give it more with `tspbench run {flags_for(needed, '--workers')}`, "
            "or use `tspbench serve` with other workers"
        )


def run_plan(
    head: Head,
    plan: Plan,
    started: Callable[[], object] = lambda: None,
    progress: Callable[[SweepInfo], object] = lambda _: None,
) -> SweepInfo:
    """Store the plan and work on it until it is finished, or until a stop signal comes."""
    wanted, cpu_model = plan.settings.workers, this_machine().cpu_model
    if not wanted.admits(cpu_model, head.options.tags):
        raise InputError(
            f"the [workers] table of {plan.name!r} does not admit this machine ({cpu_model}); "
            "give it the tags with `tspbench run --tag`, or use `tspbench serve` with other workers"
        )
    # The plan's own warnings come first, and the caller has shown them.
    for text in record_plan(head.database, plan).warnings[len(plan.warnings) :]:
        log.warning("%s", text)
    sweep = get_sweep(head.database, plan.name)
    if sweep.state == "finished":
        return sweep
    _refuse_what_cannot_fit(head, sweep)
    with stop_signals() as stop:
        head.start(only=sweep.name)
        started()
        while not stop.is_set():
            until = time.monotonic() + PROGRESS_SECONDS
            while time.monotonic() < until:
                head.turn()
            current = find_sweep(head.database, plan.name)
            if current is None or current.state == "cancelled":
                raise CancelledError(f"sweep {plan.name!r} was {'cancelled' if current else 'deleted'}")
            if current.state == "finished":
                break
            progress(current)
        head.wind_down()
    return get_sweep(head.database, plan.name)
