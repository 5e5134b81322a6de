"""What a sweep asks of each of its jobs."""

from collections.abc import Collection
from fnmatch import fnmatchcase
from typing import Literal

from pydantic import Field

from tspbench.base.parameters import Parameter
from tspbench.protocol.limits import CONSTANTS_SECONDS, MEMORY_MB, MONTH, REFERENCE_SECONDS, SECONDS
from tspbench.protocol.messages import Message

ReferenceMode = Literal["auto", "bound", "none"]

BUDGET = Parameter(1.0, 0.001, MONTH, "wall time after which a run's best tour is its result")
BUDGET_PER_VERTEX = Parameter(0.01, 1e-6, MONTH, "the same for each vertex of the graph")
PRIORITY = Parameter(1.0, 0.001, 1000, "a sweep's share of the slots, beside other sweeps")


class Budget(Message):
    """The wall time of a run: `seconds`, and `per_vertex` more for each vertex."""

    seconds: float = 0
    per_vertex: float = 0

    def __str__(self) -> str:
        if not self.per_vertex:
            return f"{self.seconds:g}"
        fixed = f"seconds = {self.seconds:g}, " if self.seconds else ""
        return f"{{ {fixed}per_vertex = {self.per_vertex:g} }}"


class WantedWorkers(Message):
    """The workers that may take a sweep's runs: those whose processor fits, and that have every tag."""

    cpu_model: str = "*"  # a shell pattern, in which case does not matter
    tags: tuple[str, ...] = ()

    @property
    def restricts(self) -> bool:
        return self != WantedWorkers()

    def admits(self, cpu_model: str, tags: Collection[str]) -> bool:
        fits = fnmatchcase(cpu_model.lower(), self.cpu_model.lower())
        return fits and all(tag in tags for tag in self.tags)


class Settings(Message):
    seconds: float = SECONDS.default
    memory_mb: int = int(MEMORY_MB.default)
    reference: ReferenceMode = "auto"
    reference_seconds: float = REFERENCE_SECONDS.default
    constants: bool = True
    constants_seconds: float = CONSTANTS_SECONDS.default
    budget: Budget | None = None
    priority: float = PRIORITY.default
    workers: WantedWorkers = WantedWorkers()
    # The resources that any of its solvers declares. If none declares one, all may use as much as there is.
    # It stays out of the repr, and so of a plan's fingerprint, which must remain what releases have stored.
    declared: tuple[Literal["cores", "gpus"], ...] = Field(default=(), repr=False)

    def times(self, graphs: int) -> "Settings":
        """Return the settings of a call on so many graphs, which has the time of them all."""
        budget = self.budget and Budget(
            seconds=self.budget.seconds * graphs, per_vertex=self.budget.per_vertex * graphs
        )
        return self.model_copy(update={"seconds": self.seconds * graphs, "budget": budget})

    def budget_for(self, size: int) -> float | None:
        """Return the wall seconds of a run on `size` vertices, or None if the sweep has no budget."""
        return None if self.budget is None else self.budget.seconds + self.budget.per_vertex * size
