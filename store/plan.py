"""What a checked sweep file amounts to, ready to be stored."""

import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Integers, Tour
from tspbench.base.parameters import Values, spell
from tspbench.instances.files.warnings import merged_warnings
from tspbench.instances.known_values import KnownValues
from tspbench.instances.variant import USUAL, Variant
from tspbench.protocol.settings import Settings
from tspbench.solvers.guarantees import Guarantee
from tspbench.solvers.reference_order import Reference, stated_reference
from tspbench.solvers.spec import SolverSpec
from tspbench.solvers.worst_case.request import SearchRequest

FILE_FAMILY = "file"
UNGROUPED_FILES = "files"
# How a label ends once a newer version has taken it, or once it has been imported from another lab.
ADDED_TO_LABEL = re.compile(r"(@[0-9a-f]{8}| \[[^]]+])+$")


def group_of_family(family: str, parameters: Values) -> str:
    return f"{family} ({spell(parameters)})" if parameters else family


class Search(NamedTuple):
    """A search for a worst case, of the algorithm with this label or of the lower bound."""

    label: str
    request: SearchRequest


@dataclass(frozen=True)
class GraphSet:
    """Every size with every seed of one family and parameters, a single file instance, or one search."""

    family: str
    sizes: Sequence[int]
    seeds: Sequence[int] = (0,)
    parameters: Values = field(default_factory=dict)
    instance: str = ""
    weights_digest: str | None = None
    file: str | None = None
    published: float | None = None
    stem: str = ""
    group: str = ""
    position: int | None = None
    """Its index in a file that holds many graphs."""
    keys_in_file: Sequence[int | str] = field(default=(), compare=False, repr=False)
    """What that file calls each of its graphs, whether or not the sweep takes all; empty if not known."""
    packed: bytes | None = field(default=None, compare=False, repr=False)
    """The content of `file`, if it is at hand."""
    is_metric: bool = field(default=False, compare=False)
    """Whether β and γ of a file's instance are known to be 1 without measuring them."""
    best_known: float | None = None
    best_known_tour: Tour | None = field(default=None, compare=False)
    lower_bound: float | None = None
    warnings: tuple[str, ...] = ()
    code: SolverSpec | None = None
    """The function of a user's family."""
    variant: Variant = USUAL
    search: Search | None = None

    @property
    def reference(self) -> Reference | None:
        """The reference that came with the file."""
        return stated_reference(KnownValues(self.published, self.best_known, self.best_known_tour))

    @cached_property
    def key(self) -> tuple[str, str, str]:
        """What tells sources apart within a sweep."""
        return self.family, self.parameters_json, self.instance

    @property
    def parameters_json(self) -> str:
        return json.dumps(self.parameters, sort_keys=True)

    @property
    def content(self) -> str:
        """What tells sources apart across sweeps; empty for a search, whose graph is not known yet."""
        if self.search:
            return ""
        family = self.code.identity if self.code else self.family
        return self.weights_digest or f"{family} {self.parameters_json}"


@dataclass(frozen=True)
class PlannedAlgorithm:
    spec: SolverSpec
    guarantee: Guarantee | None = None
    repetitions: int = 1
    git_commit: str | None = None


@dataclass(frozen=True)
class Plan:
    """Every algorithm on every graph."""

    name: str
    definition: str
    settings: Settings
    graph_sets: Sequence[GraphSet]
    algorithms: Sequence[PlannedAlgorithm]
    files: Mapping[str, bytes | Path] = field(default_factory=dict)
    description: str | None = None
    baseline: str | None = None
    features: Mapping[str, SolverSpec | None] = field(default_factory=dict)
    """The code of each by its name; None for a built-in one."""

    @cached_property
    def sources(self) -> list[GraphSet]:
        """One graph set for each source."""
        return list({graph_set.key: graph_set for graph_set in self.graph_sets}.values())

    @cached_property
    def graphs(self) -> Integers:
        """A sorted row (index into `sources`, size, seed) for each graph, however often it is listed."""
        index = {source.key: position for position, source in enumerate(self.sources)}
        if not self.graph_sets:
            return np.empty((0, 3), dtype=np.int64)
        rows = np.concatenate([_grid(index[each.key], each.sizes, each.seeds) for each in self.graph_sets])
        rows = rows[np.lexsort(rows.T[::-1])]
        distinct: Integers = rows[np.r_[True, (rows[1:] != rows[:-1]).any(axis=1)]]
        return distinct

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two plans only if they ask for exactly the same."""
        graphs = [
            (
                each.key,
                each.content,
                each.sizes,
                each.seeds,
                each.group,
                each.warnings,
                each.published,
                each.best_known,
                each.lower_bound,
                each.best_known_tour is None,
            )
            for each in self.graph_sets
        ]
        algorithms = [(each.spec.identity, each.repetitions) for each in self.algorithms]
        asked: tuple[object, ...] = (self.definition, self.settings, graphs, algorithms)
        specs = [
            *(each.spec for each in self.algorithms),
            *(each.code for each in self.graph_sets if each.code),
        ]
        if named := [spec.named for spec in specs if spec.named]:
            asked += (named,)
        asked += tuple(code.identity for code in self.features.values() if code)
        return hashlib.sha256(repr(asked).encode()).hexdigest()

    @property
    def warnings(self) -> tuple[str, ...]:
        """What looked wrong in the files."""
        return tuple(merged_warnings((source.instance, source.warnings) for source in self.sources))

    @property
    def runs(self) -> int:
        return len(self.graphs) * sum(algorithm.repetitions for algorithm in self.algorithms)


def _grid(source: int, sizes: Sequence[int], seeds: Sequence[int]) -> Integers:
    rows = np.empty((len(sizes), len(seeds), 3), dtype=np.int64)
    rows[..., 0], rows[..., 1].T[:], rows[..., 2] = source, sizes, seeds
    return rows.reshape(-1, 3)
