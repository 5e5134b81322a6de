"""What a solver process has met since it was started or renewed, and so which jobs it may still be given."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field

from tspbench.protocol.jobs import Job

# A process is renewed once it has met this many graphs, which is cheaper than remembering more.
MOST_GRAPHS = 100_000


@dataclass
class History:
    # What it has worked for: a solver for one sweep, or a family for one source.
    purpose: Hashable = None
    graphs: set[int] = field(default_factory=set)
    # Its memory at the end of its first order, when it has loaded all that it needs.
    settled_bytes: int | None = None

    def admits(self, purpose: Hashable, graph: int | None = None) -> bool:
        """Say whether the process may work for this purpose, on the graph with this hash."""
        return self.purpose in (None, purpose) and graph not in self.graphs and len(self.graphs) < MOST_GRAPHS

    def up_to_first_repeat(self, jobs: Iterable[Job], graph_of: Callable[[Job], int]) -> list[Job]:
        """Return the jobs up to the first that would have the process meet a graph again."""
        found: dict[int, Job] = {}
        for job in jobs:
            if (graph := graph_of(job)) in found or graph in self.graphs:
                break
            found[graph] = job
        return list(found.values())
