"""Which runs of a sweep a page, a table or a download covers."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tspbench.base.arrays import Flags, Floats, Integers
from tspbench.base.errors import InputError, unknown
from tspbench.base.parameters import spell
from tspbench.protocol.results import Machine
from tspbench.store.contents import Contents, Source, feature_names, parameter_names
from tspbench.store.database import Database
from tspbench.store.details import CONSTANT_NAMES
from tspbench.store.sweeps import get_sweep

# Besides these, the name of any measured value is a key: `beta`, `gamma` and each of the sweep's features.
QUERY_KEYS = (
    *("family", "parameter", "instance", "size", "algorithm", "group", "host", "cpu"),
    *("target", "x", "y"),
)
# What no feature may be called: the keys that queries have, and the names that printed tables read.
RESERVED_NAMES = frozenset(
    (
        *QUERY_KEYS,
        *CONSTANT_NAMES,
        *("sort", "descending", "status", "offset", "limit", "open", "chart", "columns", "token"),
        *("log_x", "log_y", "caption", "hide", "bands", "baseline", "tolerance"),
        *("parameters", "seed", "error", "provisional", "disputed"),
        *("graph_id", "n", "times", "starved", "cpu_models"),
    )
)
# A measured value may pass the end of a range by this share of it: γ = 2 may come out as 2.0000000000000004.
RANGE_TOLERANCE = 1e-12


@dataclass(frozen=True)
class Selection:
    """Filters, of which a run must pass all. An empty one passes everything; several values mean any."""

    families: tuple[str, ...] = ()
    parameters: tuple[tuple[str, float], ...] = ()
    sizes: tuple[tuple[int, int], ...] = ()  # ranges that include both ends
    algorithms: tuple[str, ...] = ()
    instances: tuple[str, ...] = ()  # names of file instances
    groups: tuple[str, ...] = ()
    hosts: tuple[str, ...] = ()
    cpu_models: tuple[str, ...] = ()
    targets: tuple[float, ...] = ()  # no filter: the gaps, in per cent, that times to target are taken for
    measured: tuple[tuple[str, float, float], ...] = ()  # β, γ or a feature, with both ends of a range
    # No filters: the size or the measured value on each axis of the charts that let the reader choose.
    x: str = ""
    y: str = ""

    def __post_init__(self) -> None:
        # Equal filters in another order must share an entry in a cache.
        for name, values in vars(self).items():
            if not isinstance(values, str):
                object.__setattr__(self, name, tuple(sorted(set(values))))

    @classmethod
    def from_query(cls, pairs: Iterable[tuple[str, str]], features: Collection[str] = ()) -> Self:
        """Read `family=uniform`, `parameter=beta=2`, `instance=berlin52`, `size=10..100`, `algorithm=pch`.

        Likewise `group=tsplib`, `host=node1`, `cpu=EPYC 7543`, `target=0.5`, `x=gamma`, and `gamma=2..4`
        for β, γ and each of the `features`.
        A key may be repeated. Empty values, and keys that are not filters, are passed over.
        """
        given = [(key, value) for key, value in pairs if value.strip()]
        values = {wanted: [value for key, value in given if key == wanted] for wanted in QUERY_KEYS}
        return cls(
            families=tuple(values["family"]),
            parameters=tuple(map(_parameter, values["parameter"])),
            sizes=tuple(_sizes(part) for value in values["size"] for part in value.split(",")),
            algorithms=tuple(values["algorithm"]),
            instances=tuple(values["instance"]),
            groups=tuple(values["group"]),
            hosts=tuple(values["host"]),
            cpu_models=tuple(values["cpu"]),
            targets=tuple(_target(part) for value in values["target"] for part in value.split(",")),
            measured=tuple(
                (key, *_range(key, part))
                for key, value in given
                if key in CONSTANT_NAMES or key in features
                for part in value.split(",")
            ),
            x=(values["x"] or [""])[-1].strip(),
            y=(values["y"] or [""])[-1].strip(),
        )

    def to_query(self) -> list[tuple[str, str]]:
        """Return the pairs from which `from_query` makes the same selection."""
        return [
            *(("family", family) for family in self.families),
            *(("parameter", spell({name: value})) for name, value in self.parameters),
            *(("instance", instance) for instance in self.instances),
            *(("size", str(low) if low == high else f"{low}..{high}") for low, high in self.sizes),
            *(("algorithm", label) for label in self.algorithms),
            *(("group", group) for group in self.groups),
            *(("host", host) for host in self.hosts),
            *(("cpu", model) for model in self.cpu_models),
            *(("target", repr(gap).removesuffix(".0")) for gap in self.targets),
            *(
                (name, f"{_spelt_end(low, -math.inf)}..{_spelt_end(high, math.inf)}")
                for name, low, high in self.measured
            ),
            *((axis, name) for axis, name in (("x", self.x), ("y", self.y)) if name),
        ]

    @property
    def without_axes(self) -> "Selection":
        """The same runs, without the reader's choice of axes."""
        return replace(self, x="", y="")

    @property
    def within_sizes(self) -> "Selection":
        """The filters that tell apart the runs of one source and size: by machine, or by measured value."""
        return Selection(hosts=self.hosts, cpu_models=self.cpu_models, measured=self.measured)

    @property
    def measured_names(self) -> list[str]:
        """The measured values that have a filter."""
        return list(dict.fromkeys(name for name, _, _ in self.measured))

    @property
    def of_sources(self) -> "Selection":
        """The filters on where a graph came from, alone."""
        return Selection(self.families, self.parameters, instances=self.instances, groups=self.groups)

    def check(self, contents: Contents, machines: Mapping[int, Machine]) -> None:
        """Refuse names that the sweep does not have, since a slip would look like a lack of results."""
        sources, measured = contents.sources, (*CONSTANT_NAMES, *contents.features)
        for kind, wanted, known in (
            ("family", self.families, (source.family for source in sources)),
            ("parameter", dict(self.parameters), (name for source in sources for name in source.parameters)),
            ("instance", self.instances, (source.instance for source in sources if source.instance)),
            ("algorithm", self.algorithms, (algorithm.label for algorithm in contents.algorithms)),
            ("group", self.groups, (source.group for source in sources)),
            ("host", self.hosts, (machine.host for machine in machines.values())),
            ("CPU model", self.cpu_models, (machine.cpu_model for machine in machines.values())),
            ("measured value", self.measured_names, measured),
            ("axis", [name for name in (self.x, self.y) if name], ("size", *measured)),
        ):
            names = dict.fromkeys(known) if wanted else {}
            for name in wanted:
                if name not in names:
                    raise unknown(kind, name, names)

    def keeps_source(self, source: Source) -> bool:
        """A family that the parameter and instance filters say nothing of is kept only if it is named."""
        if self.families and source.family not in self.families:
            return False
        if self.groups and source.group not in self.groups:
            return False
        tests = [
            (name, source.parameters[name]) in self.parameters
            for name in dict(self.parameters)
            if name in source.parameters
        ]
        if self.instances and source.instance:
            tests.append(source.instance in self.instances)
        if tests:
            return all(tests)
        return bool(self.families or self.groups) or not (self.parameters or self.instances)

    def keeps_sizes(self, sizes: Integers) -> Flags:
        kept = np.full(len(sizes), not self.sizes)
        for low, high in self.sizes:
            kept |= (sizes >= low) & (sizes <= high)
        return kept

    def keeps_values(self, name: str, values: Floats) -> Flags:
        """Return whether each value lies in one of the ranges of that name. An unknown one does not."""
        kept = np.zeros(len(values), bool)
        for own, low, high in self.measured:
            if own == name:
                kept |= (values >= _widened(low, -1)) & (values <= _widened(high, 1))
        return kept

    def keeps_algorithm(self, label: str) -> bool:
        return not self.algorithms or label in self.algorithms

    def keeps_machine(self, machine: Machine | None) -> bool:
        """A run that no machine reported, such as one given up after crashes, passes no such filter."""
        if machine is None:
            return not (self.hosts or self.cpu_models)
        host_fits = not self.hosts or machine.host in self.hosts
        return host_fits and (not self.cpu_models or machine.cpu_model in self.cpu_models)


EVERYTHING = Selection()


def filter_keys(database: Database, name: str) -> tuple[str, ...]:
    """Return every key that the filters of the sweep `name` may have."""
    return (*QUERY_KEYS, *CONSTANT_NAMES, *feature_names(database, get_sweep(database, name).id))


def read_selection(database: Database, name: str, pairs: Iterable[tuple[str, str]]) -> Selection:
    """Return the selection that these filters make in the sweep `name`. Any other key is refused."""
    pairs, sweep_id = list(pairs), get_sweep(database, name).id
    features = feature_names(database, sweep_id)
    for key, value in pairs:
        if key in QUERY_KEYS:
            continue
        if key not in CONSTANT_NAMES and key not in features:
            raise unknown("filter", key, filter_keys(database, name))
        if value.strip() and ".." not in value and key in parameter_names(database, sweep_id):
            raise InputError(
                f"{key} is both a family's parameter and a measured value; write parameter={key}={value} "
                f"for the parameter, or a range such as {key}=1..2 for what was measured"
            )
    return Selection.from_query(pairs, features)


def split_filter(text: str) -> tuple[str, str]:
    """Return the key and the value of a filter that is written like `size=75`."""
    key, _, value = text.partition("=")
    if not value.strip():
        raise InputError(f"the filter {key} needs a value, as in size=75")
    return key, value


def _range(name: str, text: str) -> tuple[float, float]:
    """Read `2..4`, `2..`, `..4` or `2`."""
    first, dots, last = (part.strip() for part in text.partition(".."))
    try:
        low, high = (float(first or "-inf"), float(last or "inf")) if dots else (float(first),) * 2
    except ValueError:
        low = high = math.nan
    if math.isnan(low) or math.isnan(high) or "..." in text:
        raise InputError(f"{name}: {text!r} is neither a number nor a range; write it like 2..4, 2.. or ..4")
    if low > high:
        raise InputError(f"{name}: {text!r} is an empty range; write {last}..{first}")
    return low, high


def _spelt_end(end: float, open_end: float) -> str:
    return "" if end == open_end else repr(float(end)).removesuffix(".0")


def _widened(end: float, direction: int) -> float:
    return end + direction * RANGE_TOLERANCE * abs(end) if math.isfinite(end) else end


def _parameter(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        number = float(value)
    except ValueError:
        number = math.nan
    if not name.strip() or not math.isfinite(number):
        raise InputError(f"parameter: {text!r} is not a name with a number; write it like beta=2")
    return name.strip().lower(), number


def _target(text: str) -> float:
    if not re.fullmatch(r"\s*([0-9]{1,9}\.?[0-9]*|\.[0-9]+)(e-[0-9]+)?\s*%?\s*", text):
        raise InputError(f"target: {text!r} is not a gap in per cent; write it like 0.5")
    return float(text.replace("%", ""))


def _sizes(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*([0-9]{1,9})\s*(?:\.\.\s*([0-9]{1,9})\s*)?", text)
    if not match:
        raise InputError(f"size: {text!r} is neither a size nor a range; write it like 75 or 10..100")
    low, high = int(match[1]), int(match[2] or match[1])
    if low > high:
        raise InputError(f"size: {text!r} is an empty range; write {high}..{low}")
    return low, high
