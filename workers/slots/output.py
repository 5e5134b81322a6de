"""What a solver process prints, sorted out by job."""

import re

from tspbench.solvers.spec import SolverSpec
from tspbench.workers.execution.project_files import users_paths
from tspbench.workers.orders import NO_JOB

SHOWN_CHARACTERS = 2000
# More is kept than is shown, since paths are then shortened, and the end of a crash report is cut off.
KEPT_BYTES = 16_000
# In a crash report, the frames below the user's own.
_OUR_FRAME = re.compile(
    r'^  File "(<frozen runpy>|[^"\n]*/workers/execution/[^"\n]*)", line .*\n?', re.MULTILINE
)


class Output:
    def __init__(self, mark: bytes) -> None:
        self._mark = re.compile(re.escape(mark) + rb"(-?\d+)\n")
        self._open = b""  # what has been printed since the last mark
        self.closed: dict[int, bytes] = {}  # by job, the output that a mark has ended

    def add(self, data: bytes) -> None:
        *closed, rest = self._mark.split(self._open + data)
        for text, job in zip(closed[::2], map(int, closed[1::2]), strict=True):
            if text and job != NO_JOB:
                self.closed[job] = text[-KEPT_BYTES:]
        self._open = rest[-KEPT_BYTES:]

    def take(self, job: int, spec: SolverSpec | None) -> str | None:
        """Return the end of what a finished job has printed, if anything."""
        return _shown(self.closed.pop(job).decode(errors="replace"), spec) if job in self.closed else None

    def take_rest(self, job: int, spec: SolverSpec | None) -> str | None:
        """Return the same for a job that has lost its process."""
        text = (self.closed.pop(job, b"") + self._open).decode(errors="replace")
        # The crash handler ends with a long list of modules that helps nobody.
        return _shown(_OUR_FRAME.sub("", text.partition("\nExtension modules:")[0]), spec)

    def clear(self) -> None:
        self._open, self.closed = b"", {}


def _shown(text: str, spec: SolverSpec | None) -> str | None:
    text = users_paths(text.replace("\0", ""), spec)
    if len(text) > SHOWN_CHARACTERS:
        text = f"[...]{text[-SHOWN_CHARACTERS:]}"
    return text if text.strip() else None
