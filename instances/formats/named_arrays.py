"""What the names of arrays say, in an .npz archive or a JSON object."""

from collections.abc import Iterable, Sequence
from typing import Any

from numpy.typing import NDArray

from tspbench.base.errors import InputError
from tspbench.instances.files.labels import heading_words, printable
from tspbench.instances.files.options import ReadOptions, setting
from tspbench.instances.files.warnings import CITIES_ONLY
from tspbench.instances.formats.known_tours import with_known_tour
from tspbench.instances.formats.layouts.axes import axis_of
from tspbench.instances.graph import with_remarks
from tspbench.instances.graph_sequence import FileGraphs, for_each

# All in lower case.
TOUR_KEYS = ("tour", "tours", "opt_tour", "opt_tours", "optimal_tour", "solution", "solutions")
# These make the file one of some other routing problem.
OTHER_PROBLEM_KEYS = ("demand", "demands", "prize", "penalty", "time_windows")
# A name with one of these words is that of weights, and never of points.
MATRIX_WORDS = {"matrix", "duration", "durations", "distance", "distances", "times", "travel"}


def names_weights(key: str) -> bool:
    words = heading_words(key.rpartition(".")[2])
    return not MATRIX_WORDS.isdisjoint(words) and not any(
        word.startswith(("coord", "point")) for word in words
    )


def check_square(key: str, shape: tuple[int, ...], options: ReadOptions) -> None:
    """Refuse weights from some places to others, which with two columns would pass for points."""
    if len(shape) == 2 and shape[0] != shape[1] and options.kind in (None, "matrix") and not options.columns:
        raise not_square(key, *shape)


def not_square(key: str, sources: int, destinations: int) -> InputError:
    other = (
        f", or if the rows are no weights, {setting('kind', 'points or edges')}" if destinations < 4 else ""
    )
    return InputError(
        f"{printable(key) or 'the matrix'} has {sources:,} sources by {destinations:,} destinations, "
        f"which is not square; give the ways from every place to every place{other}"
    )


def which_key(keys: list[str], are_flat: bool) -> InputError:
    """Return the refusal for several arrays that could each be the graph, or each one of its coordinates."""
    names = [printable(key) for key in keys[:10]]
    if are_flat or len(set(map(axis_of, keys)) - {None}) > 1:
        return InputError(
            f"found several arrays ({', '.join(names)}); if each holds one coordinate, save them as one "
            f"with a row for each point, or if one alone is the graph, {setting('key', 'its name')}"
        )
    return InputError(f"several keys could hold the graph; {setting('key', ' or '.join(names))}")


def with_tours(found: FileGraphs, key: str, tours: Sequence[Any] | NDArray[Any] | None) -> FileGraphs:
    """Attach a list of numbers to each graph as its tour. None means that the key holds something else."""
    if tours is None:
        warning = f"ignored {printable(key)!r}, which does not give each graph's tour as vertex numbers"
        return for_each(found, lambda graph, _: with_remarks(graph, warnings=[warning]))
    return for_each(found, lambda graph, position: with_known_tour(graph, tours[position]))


def with_other_problem(found: FileGraphs, keys: Iterable[str]) -> FileGraphs:
    """Warn if the other `keys` of the file hold a depot, or the data of another problem."""
    names = {key.lower() for key in keys}
    warnings = ["ignored the depot; to visit it, list it with the others"] if "depot" in names else []
    if not names.isdisjoint(OTHER_PROBLEM_KEYS):
        warnings.append(CITIES_ONLY)
    return for_each(found, lambda graph, _: with_remarks(graph, warnings=warnings)) if warnings else found
