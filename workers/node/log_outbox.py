"""A worker's log lines, kept until the broker takes them."""

import logging
from collections import deque

from redis import Redis

from tspbench.protocol import logs

LINES_KEPT = 500


class LogOutbox(logging.Handler):
    def __init__(self, worker: str) -> None:
        super().__init__()
        self._worker = worker
        self._waiting: deque[logs.LogLine] = deque(maxlen=LINES_KEPT)

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage().encode(errors="replace").decode()[: logs.LONGEST_TEXT]
        self._waiting.append(logs.LogLine(at=record.created, source=self._worker, text=text))

    def send(self, redis: Redis) -> None:
        """Send what has been logged. If the broker is away, the lines stay for the next time."""
        lines = [self._waiting.popleft() for _ in range(len(self._waiting))]
        try:
            logs.send(redis, lines)
        except BaseException:
            self._waiting.extendleft(reversed(lines))
            raise
