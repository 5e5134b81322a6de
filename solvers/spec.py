"""The record of a solver: its code and inputs, its parameters and suffixes, and what its runs are given."""

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from posixpath import normpath
from typing import Literal, NamedTuple

Argument = bool | int | float | str
# What a file holds. A large one is given by its path, so that it is never whole in memory.
FileContent = bytes | Path

# The fields of a `SolverSpec` that are no part of its identity. Either they have no effect on the tours, or
# the digest in `version` covers it.
_OUTSIDE_IDENTITY = (
    "main_file",
    "pinned",
    "excerpts",
    "named",
    "outputs",
    "stateless",
    "guarantee",
    "posted",
)
# A field that has its usual value is left out of the identity, as an empty one is.
_USUAL = {"cores": 1, "gpus": 0, "batch": 0}


class Excerpt(NamedTuple):
    """Lines of a main file that were taken from a script or a notebook cell."""

    first_line: int
    lines: int
    source: str
    source_line: int


class Resources(NamedTuple):
    """So many cores and GPUs, which a run needs or a worker has."""

    cores: int
    gpus: int

    def __str__(self) -> str:
        cores = f"{self.cores} core{'s' * (self.cores != 1)}"
        return f"{cores} and {self.gpus} GPU{'s' * (self.gpus != 1)}" if self.gpus else cores

    def fit_in(self, other: "Resources") -> bool:
        return self.cores <= other.cores and self.gpus <= other.gpus

    def without(self, other: "Resources") -> "Resources":
        return Resources(self.cores - other.cores, self.gpus - other.gpus)


# What a run gets unless its solver declares more. Jobs other than runs always get this.
ONE_CORE = Resources(1, 0)


@dataclass(frozen=True)
class SolverSpec:
    """Made at submission from whatever the user wrote. It is stored, and sent to workers in batches."""

    label: str
    # "tours" were computed elsewhere. "imported" is a stand-in for code from an archive, with nothing to run.
    origin: Literal["built-in", "installed", "rival", "file", "command", "tours", "imported"]
    # The name of a built-in, installed or rival algorithm, or of the function in a file.
    name: str = ""
    # Changes whenever the code does: a number for built-in algorithms, else a digest of the content.
    version: str = ""
    parameters: dict[str, Argument] = field(default_factory=dict)
    suffixes: tuple[str, ...] = ()
    # The seed of the first repetition; None for an algorithm that draws no random numbers.
    seed: int | None = None
    command: tuple[str, ...] = ()
    # The files that travel with the sweep: relative name -> digest of the content.
    files: dict[str, str] = field(default_factory=dict)
    # The files that every worker must have already: absolute path -> digest of the content.
    pinned: dict[str, str] = field(default_factory=dict)
    # What an installed algorithm imports of a package that is being edited: relative name -> digest.
    package_files: dict[str, str] = field(default_factory=dict)
    # The file that holds the function. A lone file is listed in `files` without its folders.
    main_file: str = ""
    # The name to import that file by; without one, it gets a name that hides no other module.
    module: str = ""
    # The folders, among those of `files`, that imports start from.
    import_path: tuple[str, ...] = ()
    # The folder, among those of `files`, that stands for the sweep file's; only for a function with data.
    working_folder: str = ""
    excerpts: tuple[Excerpt, ...] = ()
    # The files that a parameter or an argument names, of which only the runs can show whether they are read
    # or written: the name as given -> digest of the content, or "" if there was no such file.
    named: dict[str, str] = field(default_factory=dict)
    # Those of them that runs have written. A change to one does not make this another solver.
    outputs: tuple[str, ...] = ()
    # Its author vouches that runs may share a process freely.
    stateless: bool = False
    # The ratio to the optimum that its author claims, as the text of a `Formula`.
    guarantee: str = ""
    # What is reserved for each run.
    cores: int = 1
    gpus: int = 0
    # The most graphs that one call gets; 0 for a solver that takes a single graph.
    batch: int = 0
    # For tours from elsewhere, each one's share of the time that their authors state, if they do.
    stated_seconds: float | None = None
    # For an installed algorithm: some of its `files` came over HTTP. Loading one can run code.
    posted: bool = False

    @property
    def times(self) -> Literal["measured", "stated", "unknown"]:
        """Where the times of its runs come from."""
        if self.origin != "tours":
            return "measured"
        return "unknown" if self.stated_seconds is None else "stated"

    @property
    def resources(self) -> Resources:
        return Resources(self.cores, self.gpus)

    @property
    def has_data(self) -> bool:
        """Whether a function must run in its `working_folder`, to find files by their relative names."""
        return bool(self.working_folder)

    @property
    def is_function(self) -> bool:
        """Whether it is a user's Python function, which a solver process imports and warms up."""
        return self.origin in ("file", "installed")

    @property
    def may_keep_state(self) -> bool:
        """Whether a run could leave something in its process for a later one to find."""
        return self.is_function and not self.stateless

    @property
    def code_version(self) -> str:
        """The version without those of the suffixes."""
        return self.version.rsplit("+", len(self.suffixes))[0]

    @property
    def code_key(self) -> str:
        """What is equal for the same code with the same files, whatever its parameters and suffixes."""
        layout = (self.files, self.pinned, self.main_file, self.module, self.import_path, self.working_folder)
        return repr((self.origin, self.name, self.code_version, layout))

    def digest_of(self, name: str) -> str:
        """Return the digest of the file that a parameter or an argument names, or "" if it has none."""
        if self.is_function and not self.has_data:
            return self.pinned.get(name, "")
        return self.pinned.get(name) or self.files.get(normpath(f"{self.working_folder or '.'}/{name}"), "")

    @property
    def ships_code(self) -> bool:
        return self.origin in ("file", "command") or self.posted

    @property
    def identity(self) -> str:
        """A digest of all that decides the tours. Empty fields are left out, so a new one changes none."""
        stated = {
            key: value
            for key, value in vars(self).items()
            if value not in ("", (), {}, _USUAL.get(key)) and key not in _OUTSIDE_IDENTITY
        }
        return hashlib.sha256(json.dumps(stated, sort_keys=True).encode()).hexdigest()
