"""The keys that a sweep file may have, and plain messages for those it gets wrong."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

from pydantic import Field, ValidationError, field_validator, model_validator
from pydantic_core import ErrorDetails

from tspbench.base.errors import InputError, unknown
from tspbench.protocol.limits import (
    BATCH,
    CONSTANTS_SECONDS,
    CORES,
    GPUS,
    MEMORY_MB,
    REFERENCE_SECONDS,
    SECONDS,
)
from tspbench.protocol.settings import PRIORITY
from tspbench.scheduler.sweeps.graphs_table import GraphsTable
from tspbench.scheduler.sweeps.toml_table import TomlTable
from tspbench.solvers.guarantees import Formula

MAX_NAME_LENGTH = 100
MAX_DESCRIPTION_LENGTH = 2000
REFERENCE_MODES = ("auto", "bound", "none")
_EXPECTED = {"string": "text in quotes", "list": "a list", "bool": "true or false", "model": "a table"}


class LimitsTable(TomlTable):
    seconds: Any = SECONDS.default
    memory_mb: Any = MEMORY_MB.default


class BudgetTable(TomlTable):
    seconds: Any = None
    per_vertex: Any = None


class WorkersTable(TomlTable):
    lists = ("tags",)

    cpu_model: str = "*"
    tags: list[str] = Field(default_factory=list)


class SolverTable(TomlTable):
    lists = ("files", "tours")

    name: str
    function: str | None = None
    command: list[str] | None = None
    files: list[str] = Field(default_factory=list)
    stateless: bool = False
    guarantee: str | int | float | None = None
    cores: Any = CORES.default
    gpus: Any = GPUS.default
    batch: Any = None
    tours: list[str] | None = None
    seconds: Any = None
    numbering: str | None = None

    @model_validator(mode="after")
    def _has_the_keys_of_one_kind(self) -> Self:
        if self.tours is None and self.seconds is not None:
            raise InputError("seconds is the time that is stated for tours; a run's limit is limits.seconds")
        if self.tours is None and self.numbering is not None:
            raise InputError(
                "numbering says how the vertices of tours are numbered; give tours, or remove it"
            )
        if self.numbering not in (None, "rows", "ids"):
            raise unknown("numbering", self.numbering, ("rows", "ids"))
        others = self.model_fields_set - {"name", "tours", "seconds", "numbering"}
        if self.tours is not None and others:
            raise InputError(f"tours that were computed elsewhere take no {min(others)}; remove it")
        return self

    def terms(self) -> dict[str, Any]:
        """Return the checked values of the keys that go straight into the solver's `SolverSpec`."""
        if self.batch is not None and self.function is None:
            raise InputError("only a function can take a batch of graphs; remove batch")
        return {
            "batch": 0 if self.batch is None else BATCH.check("batch", self.batch),
            "stateless": self.stateless,
            "guarantee": "" if self.guarantee is None else Formula(str(self.guarantee)).text,
            "cores": CORES.check("cores", self.cores),
            "gpus": GPUS.check("gpus", self.gpus),
        }


class SweepFile(TomlTable):
    lists = ("algorithms", "graphs", "solvers", "writes", "features")

    name: str
    algorithms: list[Any]
    graphs: list[GraphsTable]
    description: str | None = None
    baseline: str | None = None
    reference: str = "auto"
    reference_seconds: Any = REFERENCE_SECONDS.default
    constants_seconds: Any = CONSTANTS_SECONDS.default
    constants: bool = True
    features: list[str] = Field(default_factory=list)
    limits: LimitsTable = LimitsTable()
    solvers: list[SolverTable] = Field(default_factory=list)
    writes: list[str] = Field(default_factory=list)
    budget: BudgetTable | None = None
    priority: Any = PRIORITY.default
    workers: WorkersTable = WorkersTable()

    @field_validator("budget", mode="before")
    @classmethod
    def _a_number_is_seconds(cls, budget: Any) -> Any:
        return budget if budget is None or isinstance(budget, dict) else {"seconds": budget}

    @field_validator("name")
    @classmethod
    def _fits_a_url_and_a_command(cls, name: str) -> str:
        name = name.strip()
        # Joiners are invisible, yet part of ordinary words in Persian and of emoji.
        printable = re.sub("[\u200c\u200d]", "", name).isprintable()
        if not 0 < len(name) <= MAX_NAME_LENGTH or not printable or re.search(r"^[.-]|[/\\]", name):
            raise InputError(
                f"{name!r:.120} cannot name a sweep; use 1 to {MAX_NAME_LENGTH} printable characters, "
                "without a slash, and not starting with '.' or '-'"
            )
        return name

    @field_validator("description")
    @classmethod
    def _is_short(cls, description: str) -> str | None:
        if len(description := description.strip()) > MAX_DESCRIPTION_LENGTH:
            raise InputError(
                f"may have at most {MAX_DESCRIPTION_LENGTH:,} characters; put the rest in comments"
            )
        return description or None

    @field_validator("reference")
    @classmethod
    def _is_a_mode(cls, mode: str) -> str:
        if mode.lower() not in REFERENCE_MODES:
            raise unknown("reference", mode, REFERENCE_MODES)
        return mode.lower()

    @field_validator("algorithms", "graphs")
    @classmethod
    def _is_not_empty(cls, entries: list[Any]) -> list[Any]:
        if not entries:
            raise InputError("is empty; list at least one")
        return entries


@contextmanager
def at(location: str) -> Iterator[None]:
    """Put `location` before the message of any input error raised inside."""
    try:
        yield
    except InputError as error:
        error.args = (f"{location}: {error}",)
        raise


def parse_sweep(text: str) -> SweepFile:
    try:
        return SweepFile.model_validate(tomllib.loads(text))
    except ValidationError as error:
        raise InputError(_explain(error.errors()[0])) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}{_hint(text, str(error))}") from None


def _hint(text: str, problem: str) -> str:
    number = re.search(r"line (\d+)", problem)
    line = text.split("\n")[int(number[1]) - 1] if number else ""
    if re.search("[“”„‘’\u00a0]", line):  # noqa: RUF001
        return "; the line has typographic quotes or spaces, so type plain ones"
    if "\\" in line:
        return "; write paths with / or in 'single quotes'"
    return '; put a range in quotes, as in "5..100"' if re.search(r"=\s*\d+\.\.", line) else ""


def _explain(error: ErrorDetails) -> str:
    parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in error["loc"])
    location = "".join(parts).lstrip(".")
    kind = error["type"]
    if kind == "missing":
        return f"{location} is missing"
    if kind == "value_error":
        problem = str(error["ctx"]["error"])
    else:
        problem = f"must be {_EXPECTED.get(kind.removesuffix('_type'), 'valid')}, not {error['input']!r:.80}"
    return f"{location}: {problem}" if location else problem
