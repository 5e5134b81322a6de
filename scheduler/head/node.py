"""The head node: a data folder, its broker, its scheduler and any workers of its own."""

import json
import logging
import os
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from tspbench.base.parameters import Parameter
from tspbench.base.processes import python_module
from tspbench.protocol.broker import URL_VARIABLE, checked_url, reach
from tspbench.protocol.limits import LEASE
from tspbench.scheduler.dispatch.loop import Scheduler
from tspbench.scheduler.head.credentials import BROKER_FILE, write_secret
from tspbench.scheduler.head.embedded_redis import EmbeddedRedis, free_address, server_program
from tspbench.scheduler.head.folder_lock import locked_folder
from tspbench.scheduler.head.logs import ClusterLog
from tspbench.scheduler.head.ports import LOOPBACK
from tspbench.scheduler.head.services import Service
from tspbench.store.database import Database
from tspbench.store.upkeep import give_space_back
from tspbench.workers.node.hardware import equipment_of, usable_cores
from tspbench.workers.node.worker import DRAINED_STATUS

WORKERS = Parameter(0, 0, 4096, "slots on the head node itself")
HAND_BACK_SECONDS = 5

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class HeadOptions:
    directory: Path
    workers: int | None = None  # None: one for each usable core
    host: str = LOOPBACK
    broker: str | None = None
    broker_port: int | None = None
    lease_seconds: float = LEASE.default
    tags: tuple[str, ...] = ()  # of its own worker
    gpus: str | None = None  # likewise, as --gpus takes them
    allow_code: bool = False  # whether that worker also runs the code of sweeps that have an owner


class Head:
    """Making one checks the options and takes the folder; `start` brings up the processes."""

    def __init__(self, options: HeadOptions) -> None:
        self.options = options
        self.slots = (
            usable_cores() if options.workers is None else int(WORKERS.check("workers", options.workers))
        )
        self.equipment = equipment_of(self.slots, options.gpus)
        LEASE.check("lease", options.lease_seconds)
        self.url = self.public_url = checked_url(options.broker) if options.broker else ""
        if self.url:
            reach(self.url).close()
            if not urlsplit(self.url).password:
                log.warning(
                    "the broker has no password: whoever can reach it can forge results and run code here"
                )
        else:
            server_program()  # fails where there is none, before the folder is made
            if options.broker_port:
                free_address(options.host, options.broker_port, None)
        self.services: list[Service] = []
        self._scheduler: Scheduler | None = None
        self._worker: Service | None = None
        with ExitStack() as self._resources:
            self._resources.enter_context(locked_folder(options.directory))
            self.database = self._resources.enter_context(Database(options.directory, create=True))
            self._resources = self._resources.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop whatever `start` has brought up, and give up the folder."""
        self._resources.close()

    def start(self, only: str | None = None) -> None:
        """Schedule every sweep of the folder, or `only` the one of that name."""
        options = self.options
        give_space_back(self.database, head_may_run=False)
        embedded = None if self.url else EmbeddedRedis(options.directory, options.host, options.broker_port)
        if embedded:
            self.adopt(embedded.service)
            self.url, self.public_url = embedded.url, embedded.public_url
        write_secret(options.directory / BROKER_FILE, self.public_url)
        if self.slots:
            arguments = json.dumps(self.equipment), json.dumps(options.allow_code), *options.tags
            command = python_module("tspbench.workers.node.worker", *arguments)
            environment = os.environ | {URL_VARIABLE: self.url}
            self._worker = Service(
                "worker", command, options.directory, final_status=DRAINED_STATUS, env=environment
            )
            self.adopt(self._worker)
        if embedded:
            embedded.wait_until_ready()
        self._scheduler = Scheduler(self.database, self.url, options.lease_seconds, only)
        self._resources.callback(self._scheduler.disconnect)
        self._resources.callback(ClusterLog(options.directory, self.url).stop)

    def adopt(self, service: Service) -> None:
        """Keep a service running for as long as this head node does."""
        self.services.append(service)
        self._resources.callback(service.stop)

    def turn(self) -> None:
        """Let the scheduler go once through its loop, and restart any service that has died."""
        assert self._scheduler is not None, "start comes first"
        self._scheduler.turn()
        for service in self.services:
            service.keep_running()

    def wind_down(self) -> None:
        """Stop this node's own workers, and store what has arrived.

        Not for use after a failure, when the scheduler's memory may hold changes that were never committed.
        """
        if self._worker:
            self._worker.stop(HAND_BACK_SECONDS)
        if self._scheduler:
            self._scheduler.close()
