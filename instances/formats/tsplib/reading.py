"""Reading a TSPLIB instance."""

import re
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from tspbench.base.arrays import Floats
from tspbench.base.errors import InputError
from tspbench.instances.families.power import EXPONENT
from tspbench.instances.files.input_file import InputFile
from tspbench.instances.files.labels import printable
from tspbench.instances.files.options import ReadOptions, setting
from tspbench.instances.files.warnings import CITIES_ONLY
from tspbench.instances.formats.coordinates import checked_metric, graph_with_metric
from tspbench.instances.formats.known_tours import with_known_tour
from tspbench.instances.formats.tsplib.coordinate_warnings import coordinate_warnings
from tspbench.instances.formats.tsplib.scanner import TsplibScanner, parse_numbers
from tspbench.instances.formats.tsplib.sections import LAYOUTS, Nodes, read_matrix, read_nodes
from tspbench.instances.formats.weights import graph_of_weights
from tspbench.instances.graph import Graph, with_remarks
from tspbench.instances.label_text import LabelText
from tspbench.instances.limits import MAX_VERTICES, check_point_count, check_size
from tspbench.instances.metrics import FORMULAS, GREAT_CIRCLE, TSPLIB_METRICS, Metric

OTHER_PROBLEMS = {
    "SOP": "a sequential ordering problem",
    "HCP": "a Hamiltonian cycle problem",
    "TOUR": "a tour without its instance",
    "EDGE_DATA_SECTION": "a graph that is not complete",
    "SCALE": "a file whose distances another program rescales",
}
# These only add rules to a graph whose cities can be read on request.
ADDED_RULES = {
    re.compile("FIXED_EDGES.*"): "a problem with fixed edges",
    re.compile(".*VRP.*|DEPOT_SECTION|DEMAND_SECTION"): "a vehicle routing problem",
    re.compile(
        "[A-Z0-9-]+TSP[A-Z]*|TSP[A-Z]+|OP"
        "|.*(TIME|PICKUP|PRECEDENCE|DRAFT|TSP_SET|PRIZE|SCORE|ITEMS|BACKHAUL|REQUIRED).*_SECTION"
    ): "another kind of problem",
}
# Sections that only say something about the vertices. Other unknown ones are skipped with a warning.
_LABELLING = re.compile(".*(MEMBERSHIP|LABEL|NAME|COLOU?R|COMMENT).*")
# The keywords that decide the weights.
DECISIVE = ("TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT")

_SIGNATURE = re.compile(
    r"^[ \t\ufeff]*(EDGE_WEIGHT_TYPE|(NODE_COORD|EDGE_WEIGHT|TOUR)_SECTION"
    r"|TYPE[ \t:]*(A?TSP|CVRP|SOP|HCP)\b)",
    re.IGNORECASE | re.MULTILINE,
)


@dataclass
class _Contents:
    source: InputFile
    options: ReadOptions
    entries: dict[str, str] = field(default_factory=dict)
    nodes: dict[str, Nodes] = field(default_factory=dict)
    matrix: Floats | None = None
    stated_metric: Metric | None = None
    """What a comment of tspbench's own says that the type SPECIAL stands for."""
    tour: list[Floats] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def need(self, keyword: str) -> str:
        if keyword not in self.entries:
            self.entries = _all_keywords(self.source) | self.entries
        if keyword not in self.entries:
            raise InputError(f"{keyword} is missing; a TSPLIB file must state it")
        return self.entries[keyword]

    @property
    def special(self) -> Metric | None:
        if self.weight_type == "SPECIAL" and self.stated_metric is None:
            raise InputError(
                "EDGE_WEIGHT_TYPE SPECIAL is not supported, since it does not say what the weights are; "
                + setting("metric", f"one of {', '.join(TSPLIB_METRICS)}")
            )
        return self.stated_metric if self.weight_type == "SPECIAL" else None

    @property
    def stated_size(self) -> int:
        return int(self.entries.get("DIMENSION", 0))

    @property
    def weight_type(self) -> str:
        if self.options.metric is None:
            return self.need("EDGE_WEIGHT_TYPE")
        metric = checked_metric(self.options.metric)
        # Weights that are written out have no metric to replace.
        return "EXPLICIT" if self.entries.get("EDGE_WEIGHT_TYPE") == "EXPLICIT" else metric


def is_tsplib(source: InputFile) -> bool:
    return bool(_SIGNATURE.search(source.opening()))


def read_tsplib(source: InputFile, options: ReadOptions) -> Graph:
    contents = _Contents(source, options)
    with source.text() as stream:
        scanner = TsplibScanner(stream)
        for keyword, value in scanner.entries():
            if keyword.endswith("_SECTION") or keyword in ("FIXED_EDGES", "SCALE"):
                _read_section(scanner, keyword, contents)
            elif keyword in DECISIVE:
                word = _checked(scanner.line, keyword, value)
                if keyword == "TYPE":
                    _check_type(scanner.line, word, contents)
                if contents.entries.setdefault(keyword, word) != word:
                    raise InputError(f"line {scanner.line}: {keyword} is given twice, with different values")
            elif keyword in ("NAME", "COMMENT") and len(contents.notes) < 10:
                contents.notes.append(f"{keyword}: {printable(value):.200}")
                contents.stated_metric = contents.stated_metric or _stated_metric(value)
    if re.search(r"(?im)^DIMENSION\b", scanner.after_end):
        contents.warnings.append("another problem follows EOF, but only the first was read; split the file")
    return _graph(contents)


def _stated_metric(comment: str) -> Metric | None:
    if not (match := re.fullmatch(r"metric (power|great-circle), exponent ([0-9]+\.?[0-9]*)", comment)):
        return None
    return (
        Metric("power", EXPONENT.check("exponent", float(match[2]))) if match[1] == "power" else GREAT_CIRCLE
    )


def _all_keywords(source: InputFile) -> dict[str, str]:
    """Look ahead for keywords that stand after the data which they describe."""
    found = {}
    with source.text() as stream:
        scanner = TsplibScanner(stream)
        for keyword, value in scanner.entries():
            if keyword in DECISIVE:
                found[keyword] = _checked(scanner.line, keyword, value)
            elif keyword.endswith("_SECTION"):
                scanner.skip_section(int(found.get("DIMENSION", 0)))
    return found


def _check_type(line: int, word: str, contents: _Contents) -> None:
    if word not in ("TSP", "STSP", "ATSP") and not _adds_rules(line, word, f"TYPE {word}", contents):
        raise _other_problem(line, f"TYPE {word}", "another kind of problem")


def _adds_rules(line: int, key: str, shown: str, contents: _Contents) -> bool:
    """Say whether a type or a section adds rules that the user has asked to ignore; refuse it otherwise."""
    if key in OTHER_PROBLEMS:
        raise _other_problem(line, shown, OTHER_PROBLEMS[key])
    problem = next((problem for pattern, problem in ADDED_RULES.items() if pattern.fullmatch(key)), None)
    if problem and contents.options.kind != "cities":
        raise InputError(
            f"line {line}: {shown:.40} marks {problem}; for a plain tour of its cities, which has "
            f"another optimum, {setting('kind', 'cities')}"
        )
    if problem and CITIES_ONLY not in contents.warnings:
        contents.warnings.append(CITIES_ONLY)
    return problem is not None


def _other_problem(line: int, shown: str, problem: str) -> InputError:
    return InputError(f"line {line}: {shown:.40} marks {problem}; only TSP and ATSP can be read")


def _checked(line: int, keyword: str, value: str) -> str:
    word = (printable(value).upper().split() or ["(nothing)"])[0]
    if keyword == "DIMENSION":
        if not re.fullmatch("[0-9]{1,30}", word):
            raise InputError(f"line {line}: DIMENSION must be a whole number, not {value!r:.40}")
        _check_dimension(line, int(word), check_point_count)
    elif keyword != "TYPE":
        known = [*TSPLIB_METRICS, "EXPLICIT"] if keyword == "EDGE_WEIGHT_TYPE" else [*LAYOUTS, "FUNCTION"]
        if word not in known and (keyword, word) != ("EDGE_WEIGHT_TYPE", "SPECIAL"):
            raise InputError(f"line {line}: {keyword} {word:.40} is not supported; use {', '.join(known)}")
    return word


def _check_dimension(line: int, size: int, check: Callable[[int], None]) -> None:
    try:
        check(size)
    except InputError as error:
        raise InputError(f"line {line}: DIMENSION {error}") from None


def _read_section(scanner: TsplibScanner, section: str, contents: _Contents) -> None:
    if _adds_rules(scanner.line, section, section, contents):
        scanner.skip_section(contents.stated_size)
        return
    size, weight_type = int(contents.need("DIMENSION")), contents.weight_type
    if section in contents.entries:
        raise InputError(f"line {scanner.line}: {section} is given twice; keep one instance to a file")
    contents.entries[section] = ""
    if section == "EDGE_WEIGHT_SECTION":
        if weight_type != "EXPLICIT" or contents.need("EDGE_WEIGHT_FORMAT") not in LAYOUTS:
            raise InputError(
                f"line {scanner.line}: {section} needs EDGE_WEIGHT_TYPE EXPLICIT "
                "and an EDGE_WEIGHT_FORMAT such as FULL_MATRIX"
            )
        _check_dimension(scanner.line, size, check_size)
        contents.matrix = read_matrix(scanner, size, contents.entries["EDGE_WEIGHT_FORMAT"])
    elif section == "NODE_COORD_SECTION" and weight_type != "EXPLICIT":
        axes = FORMULAS[(contents.special or Metric(weight_type)).name].axes
        contents.nodes[section] = read_nodes(scanner, section, size, axes)
    elif section in ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION"):
        contents.nodes[section] = read_nodes(scanner, section, size, (2, 3))
    elif section == "TOUR_SECTION":
        with suppress(InputError):  # the weights do not depend on it
            for line, text in scanner.section(size):
                contents.tour.append(parse_numbers(line, text))
        scanner.skip_section(contents.stated_size)
    else:
        if _LABELLING.fullmatch(section):
            contents.notes.append(f"skipped {section:.60}")
        else:
            contents.warnings.append(f"skipped {section:.60}; if it adds rules, they are not kept")
        scanner.skip_section(contents.stated_size)


def _graph(contents: _Contents) -> Graph:
    size, weight_type = int(contents.need("DIMENSION")), contents.weight_type
    ids, note = None, f"TSPLIB, {weight_type}"
    if (matrix := contents.matrix) is not None:
        options = contents.options
        note += f", {contents.entries['EDGE_WEIGHT_FORMAT']}"
        if contents.entries.get("TYPE") == "ATSP":
            np.fill_diagonal(matrix, 0)  # TSPLIB's own have all sorts of numbers there
            options = options.for_directed_format()
        graph = graph_of_weights(matrix, options, lambda row, end: f"node {row + 1} to node {end + 1}")
    elif weight_type != "EXPLICIT" and (nodes := contents.nodes.pop("NODE_COORD_SECTION", None)):
        ids, coordinates = nodes
        graph = graph_with_metric(coordinates, contents.special or Metric(weight_type))
        if not (contents.options.metric or contents.special):
            contents.warnings += coordinate_warnings(weight_type, coordinates)
    else:
        section = "EDGE_WEIGHT_SECTION" if weight_type == "EXPLICIT" else "NODE_COORD_SECTION"
        raise InputError(f"{section} is missing; EDGE_WEIGHT_TYPE {weight_type} needs it")
    if drawn := contents.nodes.get("DISPLAY_DATA_SECTION") or contents.nodes.get("NODE_COORD_SECTION"):
        graph = with_remarks(graph, points=drawn.coordinates[:, :2].copy())
    ids = np.arange(1.0, size + 1) if ids is None else ids
    graph = with_remarks(graph, note, contents.notes, contents.warnings, labels=_labels(ids))
    tour = np.concatenate([*contents.tour, [-1]])
    if not len(tour := tour[: np.argmax(tour == -1)]):
        return graph
    rows = np.minimum(np.searchsorted(ids, tour), size - 1)
    return with_known_tour(graph, np.where(ids[rows] == tour, rows, -1))


def _labels(ids: Floats) -> Sequence[Hashable]:
    if len(ids) <= MAX_VERTICES:
        return tuple(map(int, ids.tolist()))
    consecutive = range(int(ids[0]), int(ids[-1]) + 1)
    return consecutive if ids[-1] - ids[0] == len(ids) - 1 else LabelText.of(map(int, ids))
