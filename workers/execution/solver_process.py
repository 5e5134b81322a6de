"""The process that solves. Its slot watches it from outside, and may kill it at any moment."""

import faulthandler
import gc
import os
import resource
import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from tspbench.base.process_tree import MARK_VARIABLE, adopt_orphans
from tspbench.protocol.jobs import Job
from tspbench.protocol.results import Result, RunResult, failure
from tspbench.workers.allowances import memory_message, time_message
from tspbench.workers.execution.announcer import MEMORY_AGE_SECONDS, Announcer, peak_bytes
from tspbench.workers.execution.executor import Executor
from tspbench.workers.execution.isolation import forking
from tspbench.workers.execution.isolation.children import kill_all_but_trackers
from tspbench.workers.orders import Order, output_mark


def within_limits(order: Order, job: Job, result: Result, announcer: Announcer) -> Result:
    """Fail a run that broke a limit too briefly for the slot to see."""
    settings = order.batch.settings
    if not isinstance(result, RunResult) or result.cpu_seconds is None or result.wall_seconds is None:
        return result
    # Both, because a frozen machine stretches wall time, and a program with threads adds up CPU time.
    if settings.budget is None and min(result.cpu_seconds, result.wall_seconds) > settings.seconds:
        return failure(job, "timeout", time_message(settings.seconds), result.spent)
    allowed = max(announcer.peak, announcer.resident + settings.memory_mb * 2**20)
    is_long = result.spent * (result.batch_size or 1) > MEMORY_AGE_SECONDS
    if is_long and job.id not in order.cut_short and peak_bytes() > allowed:
        return failure(job, "memory", memory_message(settings.memory_mb), result.spent)
    return result


def serve(lines: Iterator[bytes], announcer: Announcer, executor: Executor) -> None:
    """Do one order after another: in copies of this process, if the executor asks for that."""
    is_original = True
    _take_charge(executor)
    announcer.say("ready")
    for line in lines:
        order = Order.model_validate_json(line)
        announcer.enter("prepare")
        wants_copy = is_original and executor.prepare_for_copy(order)
        # Keep the collector from scanning all the libraries, and this order, on some run's clock.
        gc.collect()
        gc.freeze()
        if wants_copy:
            if not forking.fork():
                announcer.say("ready")
                continue
            _take_charge(executor)
            announcer.take_over()
            executor.take_over()
        is_original = False
        for job, result in executor.results(order):
            announcer.say("result", *within_limits(order, job, result, announcer))
        announcer.say("end", executor.is_unusable)


def _take_charge(executor: Executor) -> None:
    """Arrange what a forked process does not inherit."""
    adopt_orphans()
    # Slurm and systemd signal every process of a job. Stopping is the node's business.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: executor.note_signal())


def _let_children_be_terminated() -> None:
    """A solver must be able to end the processes that it forks, even one that has hardly started."""
    block, unblock = (
        partial(signal.pthread_sigmask, how, [signal.SIGTERM])
        for how in (signal.SIG_BLOCK, signal.SIG_UNBLOCK)
    )
    os.register_at_fork(after_in_child=lambda: signal.signal(signal.SIGTERM, signal.SIG_DFL))
    os.register_at_fork(before=block, after_in_parent=unblock, after_in_child=unblock)


def _executor(role: str, announcer: Announcer) -> Executor:
    if role == "guest":
        from tspbench.workers.execution.batched_executor import BatchedExecutor

        return BatchedExecutor(announcer)
    from tspbench.base.compile_events import when_compiling
    from tspbench.workers.execution.built_in_executor import BuiltInExecutor

    when_compiling(lambda: announcer.say("compiling"))
    return BuiltInExecutor(announcer)


def main() -> None:
    if sys.version_info >= (3, 14):
        # The interpreter's own stack would push the solver's lines out of the output that is kept.
        faulthandler.enable(c_stack=False)
    else:
        faulthandler.enable()
    _let_children_be_terminated()
    with suppress(OSError):
        # Should the machine run out of memory all the same, this is the process to lose.
        Path("/proc/self/oom_score_adj").write_text("1000")
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    orders, events = map(int, sys.argv[1:3])
    for descriptor in (orders, events):
        os.set_inheritable(descriptor, False)
    # Otherwise each child that a solver starts by `spawn` would import all of this, as the main module.
    sys.modules["__main__"].__spec__ = None
    del sys.modules["__main__"].__file__
    try:
        announcer = Announcer(events, os.dup(1), output_mark(os.environ[MARK_VARIABLE]))
        serve(os.fdopen(orders, "rb"), announcer, _executor(sys.argv[3], announcer))
    except BaseException:
        traceback.print_exc()
    finally:
        # The slot has gone. Nothing that a solver has left may keep this process from following it.
        kill_all_but_trackers(os.getpid())
        os._exit(1)


if __name__ == "__main__":
    main()
