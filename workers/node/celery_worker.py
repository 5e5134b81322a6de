"""The Celery worker that a node keeps running: one pool process for each slot."""

import gc
import os
import sys
from functools import cache
from typing import Any

from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown
from kombu import Queue

from tspbench.base.processes import collect_garbage_rarely
from tspbench.protocol import keys
from tspbench.protocol.broker import URL_VARIABLE
from tspbench.protocol.celery_app import drop_foreign_variables, make_app
from tspbench.workers.node.status_files import StatusFiles
from tspbench.workers.slots.slot import Slot, SlotOptions


class EagerConsumer(Consumer):
    """Reconnects every second; Celery would back off to 30, and the node already logs the outage."""

    def ensure_connected(self, conn: Any) -> Any:
        self.first_connection_attempt = False
        return conn.ensure_connection(
            interval_start=0.5, interval_step=0.5, interval_max=1, callback=maybe_shutdown
        )


def work(url: str, options: SlotOptions) -> None:
    drop_foreign_variables()
    app = make_app(url)
    # This is first called after the pool has forked, so each pool process makes a slot of its own.
    slot = cache(lambda: Slot(url, options))

    @app.task(name=keys.TASK)
    def solve_batch(message: str) -> None:
        slot().handle(message)

    queues = [keys.queue_of(options.worker)]
    # A queue is just a list in Redis. Declaring it would leave a key outside `tspbench:*`, for ever.
    app.conf.task_queues = [Queue(name, no_declare=True) for name in queues]
    # The pool processes share this process's memory for as long as the collector does not write to it.
    gc.freeze()
    StatusFiles(options.scratch).show_started()
    app.Worker(
        hostname=f"tspbench@{os.getpid()}",
        concurrency=options.equipment.slots,
        queues=queues,
        consumer_cls=EagerConsumer,
        loglevel="ERROR",
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    ).start()


if __name__ == "__main__":
    collect_garbage_rarely()
    # Taken out of the environment, so that solvers do not inherit the password.
    work(os.environ.pop(URL_VARIABLE), SlotOptions.model_validate_json(sys.argv[1]))
