"""Instance and tour files that are posted together with a sweep, as they are on the sender's disk."""

import base64
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fnmatch import fnmatchcase
from pathlib import Path
from tempfile import TemporaryDirectory

from tspbench.base.errors import InputError
from tspbench.scheduler.sweeps.graphs_table import GraphsTable
from tspbench.scheduler.sweeps.instance_files import FileInstance, NoMatchError, read_instances
from tspbench.scheduler.sweeps.outside_tours import SolverTours, tours_in
from tspbench.scheduler.sweeps.schema import SolverTable
from tspbench.store.plan import GraphSet

LONGEST_NAME_BYTES = 255


@contextmanager
def attached_folder(files: Mapping[str, str]) -> Iterator[Path]:
    """Yield a folder with these files and nothing else. They are given in base64, by name."""
    with TemporaryDirectory(prefix="tspbench-") as name:
        folder = Path(name).resolve()
        for file, content in files.items():
            _write(folder, file, content)
        try:
            yield folder
        except InputError as error:
            # The sender knows the files by their names, and nothing of this folder.
            error.args = (str(error).replace(f"{folder}/", ""),)
            raise


def read_attached(folder: Path, table: GraphsTable) -> list[FileInstance]:
    """Read a table's files by the last part of their paths, so that no path leads out of the folder."""
    optima = None if table.optima is None else _last_part(table.optima)
    inside: dict[str, object] = {"files": [f"./{_last_part(each)}" for each in table.files or []]}
    if table.exclude:
        inside["exclude"] = list(map(_last_part, table.exclude))
    if optima is not None:
        if optima not in {each.name for each in folder.iterdir()}:
            raise InputError(f"attach the table of optima too, {optima!r}")
        inside["optima"] = f"./{optima}"
    try:
        return read_instances(folder, table.model_copy(update=inside))
    except NoMatchError as error:
        raise InputError(f"{error.problem} among the attached ones") from None


def attached_tours(folder: Path, table: SolverTable, graph_sets: Sequence[GraphSet]) -> SolverTours:
    """Read tours from elsewhere by the last part of their paths too."""
    inside = [f"./{_last_part(each)}" for each in table.tours or []]
    try:
        return tours_in(folder, table.model_copy(update={"tours": inside}), graph_sets)
    except NoMatchError as error:
        raise InputError(f"{error.problem} among the attached ones") from None


def are_all_tours(names: Iterable[str], solvers: Sequence[SolverTable]) -> bool:
    """Say whether the `tours` of some solver stand for each of the attached files."""
    paths = [path for solver in solvers for path in solver.tours or []]
    return all(
        any(name == each or fnmatchcase(name, each) for each in map(_last_part, paths)) for name in names
    )


def check_told_apart(solvers: Sequence[SolverTable]) -> None:
    """Refuse two paths of tours that differ only in their folders, which attached files have not."""
    paths: dict[str, str] = {}
    for path in (path for solver in solvers for path in solver.tours or []):
        if (other := paths.setdefault(_last_part(path), path)) != path:
            raise InputError(f"attached files have no folders, so {other!r} and {path!r} need other names")


def _last_part(path: str) -> str:
    if (name := re.split(r"[/\\]", path)[-1]) in ("", ".", ".."):
        raise InputError(f"{path!r} names a folder; name the attached files, or a pattern such as '*.tsp'")
    return name


def _write(folder: Path, name: str, content: str) -> None:
    plain = name.isprintable() and name not in ("", ".", "..") and not re.search(r"[/\\]", name)
    if not plain or len(name.encode()) > LONGEST_NAME_BYTES:
        raise InputError(f"{name!r:.80} cannot name an attached file; give a name without folders")
    try:
        (folder / name).write_bytes(base64.b64decode(content, validate=True))
    except ValueError:
        raise InputError(f"the upload of {name!r} is damaged; send it in base64") from None
    except OSError as error:
        raise InputError(f"the head node cannot hold the upload of {name!r}: {error.strerror}") from error
