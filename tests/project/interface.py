"""Describe what programs can rely on: names, flags, routes, sweep keys, columns, graphs and tours.

    python -P tests/project/interface.py > tests/released/interface-VERSION.json

At each release, add what is new to the lists below, and run that once with the release's own Python.
`test_interface.py` then holds every later version to the record, so nothing may be taken off the lists.
"""

import base64
import contextlib
import dataclasses
import hashlib
import inspect
import io
import json
import pickle
import shlex
import shutil
import sys
import tempfile
import time
from operator import attrgetter
from pathlib import Path
from types import NoneType
from unittest.mock import patch

from typer.main import get_command

import tspbench
from tspbench.cli import main
from tspbench.cli.commands import app
from tspbench.dashboard.app import create_app
from tspbench.solvers import catalogue

TESTS = Path(__file__).resolve().parents[1]
# A null may later become anything.
KINDS = {
    dict: "object",
    list: "list",
    bool: "flag",
    int: "number",
    float: "number",
    str: "text",
    NoneType: None,
}
TABLES = [
    *["runs", "summary", "pairs", "ranking", "instances", "convergence", "targets", "tours", "traces"],
    *["brief", "features", "guarantees", "worst"],
]
FAMILIES = {
    "uniform": {},
    "euclidean": {},
    "bounded": {"beta": 3},
    "stretched": {"gamma": 3},
    "power": {"exponent": 1.5},
    "clustered": {"clusters": 3, "spread": 0.1},
    "one-two": {"probability": 0.2},
}
DIRECTED_FAMILIES = {"directed-uniform": {}, "directed-metric": {}}
# Ways to read files of `released/format-3`.
READINGS = [
    ("oneway.atsp", {}),
    ("oneway.atsp", {"open_path": True}),
    ("roads.csv", {"directed": True, "missing": "forbid", "start": "mill", "end": "farm"}),
    ("roads.csv", {"directed": True, "missing": "shortest-paths"}),
    ("closed.csv", {"missing": "forbid"}),
    ("stops.csv", {"end": 2}),
]
ALGORITHMS = [
    *["dmst", "ab", "rab", "pmch", "pch", "christofides", "held-karp"],
    *["nearest-neighbour", "greedy", "farthest-insertion", "iterated-local-search"],
    *["networkx-christofides", "dmst+2opt", "dmst+oropt"],
    *["patching", "cycle-cover", "nearest-insertion", "random-insertion", "greedy+oropt"],
]
EVERY_KEY = """
name = "keys"
algorithms = [
    "pch+2opt+oropt", "branch-and-cut(seconds=5)", "mine.py:solve", "function", "program",
    { name = "iterated-local-search", kicks = [10, 100], seed = 7, repetitions = 3 },
]
reference = "bound"
reference_seconds = 10
constants = false
limits = { seconds = 60, memory_mb = 1024 }
solvers = [
    { name = "function", function = "mine.py:solve" },
    { name = "program", command = ["echo", "{instance}", "{tour}", "{seed}", "{size}", "{seconds}"] },
]
[[graphs]]
family = "bounded"
beta = [1, 4]
sizes = [5, "10..30:10", "7..8"]
seeds = "3..4"
[[graphs]]
files = "seven.csv"
optimum = 238
symmetrize = "mean"
kind = "matrix"
header = "no"
labels = 0
delimiter = "comma"
decimal = "point"
encoding = "cp1250"
sheet = 1
[[graphs]]
files = ["point*.csv"]
columns = "east,north"
optima = "optima.txt"
"""
# A record holds the number of runs in each of these sweeps, so the keys of a later release get another one.
KEYS_SINCE_0_3 = """
name = "more-keys"
description = "What it is for."
algorithms = ["pch", "eax", "cp-sat", "net"]
baseline = "pch"
features = [
    "violated_triangles", "weight_spread", "asymmetry", "tree_leaves", "tree_depth", "clustering",
    "mine.py:solve",
]
[[solvers]]
name = "net"
function = "mine.py:solve"
cores = 4
gpus = 1
batch = 256
stateless = true
guarantee = "1.5 * gamma + beta * log2(n)"
[[graphs]]
files = "seven.csv"
directed = true
missing = "forbid"
open_path = true
start = 1
end = 2
[[graphs]]
worst_case = ["pch", "lower-bound"]
gamma = [1, 2]
sizes = 8
seeds = 2
seconds = 5
[[graphs]]
worst_case = "pch"
beta = 2
sizes = 8
[[graphs]]
worst_case = "pch"
family = "euclidean"
sizes = 8
"""
ELSEWHERE = """
name = "elsewhere"
algorithms = ["theirs"]
solvers = [{ name = "theirs", tours = "theirs.txt", seconds = 310 }]
graphs = [{ files = "seven.csv" }]
"""
POSTED = 'name = "posted"\nalgorithms = ["pch"]\ngraphs = [{ family = "uniform", sizes = 9 }]'
FILES = {
    "keys.toml": EVERY_KEY,
    "more-keys.toml": KEYS_SINCE_0_3,
    "elsewhere.toml": ELSEWHERE,
    "theirs.txt": "0 1 2 3 4 5 6\n",
    "mine.py": "def solve(weights):\n    return range(len(weights))\n",
    "points.csv": "east,north\n0,0\n0,3\n4,3\n4,0\n",
    "optima.txt": "points : 14\n",
}
COMMANDS = [
    "--version",
    "algorithms",
    "families",
    "no-such-command",
    "generate bounded --size 9 --seed 7 -p beta=3 -o graph.tsp",
    "generate no-such-family --size 9",
    "inspect graph.tsp --json",
    "inspect graph.tsp --no-constants --json",
    "inspect absent.tsp",
    "solve seven.csv --json",
    "solve seven.csv -a pch -a dmst --seed 1 --optimum 238 --tour best.tour --json",
    "solve points.csv --columns east,north --optima optima.txt -a pch --json",
    "solve seven.csv -a pch --reference bound --reference-seconds 5 --json",
    "submit keys.toml --dry-run",
    "submit absent.toml",
    "submit keys.toml",
    "status --json",
    "status keys --json",
    "status absent",
    *(f"{wish} keys" for wish in ("pause", "resume", "cancel")),
    "retry keys --seconds 100 --memory-mb 2048",
    "delete keys --yes",
    "export finished --table runs --format parquet --only size=8 -o runs.parquet",
    "export finished --table pairs --format latex",
    "export finished --table absent",
    "archive finished -o finished.zip",
    "verify finished.zip",
    "verify seven.csv",
    "import finished.zip --name restored",
    "backup -o copy.db",
    "drain absent",
]
COMMANDS_ON_FORMAT_3 = [
    "inspect roads.csv --directed --missing forbid --start mill --end farm --json",
    "solve oneway.atsp -a patching --open-path --json",
    "generate directed-metric --size 9 -o graph.atsp",
    "worst-case dmst --size 6 --gamma 2 --seconds 0.2 --seed 1 -o worst.csv --json",
    "compile dmst",
    "compile no-such-algorithm",
    "status half --json",
    "summary roads --only size=6 --all",
    "export roads --table features --columns instance,heaviest --only gamma=1..4 --only asymmetry=0.1..",
    "export roads --columns absent",
    "report learned --only algorithm=net -o report",
    "check roads --algorithm mine.py:in_order --tolerance 1000 --only size=4..6 --json",
    "check roads --algorithm cycle-cover --baseline patching",
    "check learned --algorithm net --baseline wide",
    "check roads --algorithm absent",
    "user add lab-b --allow-code",
    "user list",
    "user remove lab-b",
    "user remove absent",
]
REQUESTS = [
    *(f"GET {page}" for page in ("/", "/workers", "/launch", "/sign-in", "/healthz")),
    *(f"GET /api/{path}" for path in ("sweeps", "sweeps/finished", "sweeps/absent", "workers")),
    "GET /api/sweeps/finished/activity",
    "GET /api/sweeps/finished/overview",
    "GET /api/sweeps/finished/charts",
    "GET /api/sweeps/finished/charts?chart=ratio",
    "GET /api/sweeps/finished/runs",
    "GET /api/sweeps/finished/runs?family=bounded&parameter=beta=3&size=5..10&algorithm=pch",
    "GET /api/sweeps/finished/runs?instance=seven&status=failed&sort=weight&descending=0&offset=0&limit=5",
    "GET /api/sweeps/finished/runs?status=flagged",
    "GET /api/sweeps/finished/runs?size=many",
    *(f"GET /api/sweeps/finished/graphs/{graph}" for graph in (1, 5)),
    *(f"GET /sweeps/finished{page}" for page in ("", "/runs", "/file", "/graphs/1", "/sweep.toml")),
    *(f"GET /sweeps/finished/{page}" for page in ("instances", "activity", "runs.excel.csv")),
    *(f"GET /sweeps/finished/graphs/1.{suffix}" for suffix in ("npy", "csv", "tsp")),
    *(f"GET /sweeps/finished/{table}.{suffix}" for table in TABLES for suffix in ("csv", "parquet", "tex")),
    "GET /sweeps/finished/charts/time.svg?log_x=1&log_y=0&caption=0",
    "POST /api/sweeps?dry_run=1",
    "POST /api/sweeps",
    *(f"POST /api/sweeps/posted/{wish}" for wish in ("pause", "resume", "cancel", "retry")),
    "DELETE /api/sweeps/posted",
]
REQUESTS_ON_FORMAT_3 = [
    *(f"GET {page}" for page in ("/?q=closed", "/compare?a=roads&b=restored", "/sweeps/roads?open=matrices")),
    *(f"GET /api/sweeps/{path}" for path in ("half?wait=1", "half/code", "roads/overview", "roads/graphs/1")),
    "GET /api/sweeps/roads/runs?gamma=1..4&heaviest=0..",
    "GET /api/sweeps/roads/check?algorithm=cycle-cover&baseline=patching&tolerance=0.5",
    "GET /api/sweeps/roads/check",
    "GET /sweeps/roads/runs.csv?columns=size,weight",
    *(f"GET /sweeps/roads/charts/{chart}.svg" for chart in ("baseline", "winners", "feature")),
    "GET /sweeps/worst/report.zip",
    *(f"GET /sweeps/roads/{file}" for file in ("archive.zip", "tspbench.db", "tspbench.db?whole=0")),
]


def digest(*values):
    return hashlib.sha256(repr(values).encode()).hexdigest()[:16]


def shape_of(value):
    """Return the kind of value at each place in some JSON, as in {".rows[].weight": "number"}."""

    def walk(value, place):
        shape[place] = KINDS[type(value)] or shape.get(place)
        if isinstance(value, dict):
            for key, inner in value.items():
                walk(inner, f"{place}.{key}")
        elif isinstance(value, list):
            for inner in value:
                walk(inner, f"{place}[]")

    shape = {}
    walk(value, "")
    return shape


def python_names():
    def signature(public):
        return {
            each.name: {
                "kind": each.kind.name,
                "position": position if each.kind is each.POSITIONAL_OR_KEYWORD else None,
                "default": None if each.default is each.empty else repr(each.default),
            }
            for position, each in enumerate(inspect.signature(public).parameters.values())
        }

    described = {}
    for name in [*tspbench.__all__, *(f"blocks.{each}" for each in tspbench.blocks.__all__)]:
        public = attrgetter(name)(tspbench)
        described[name] = {}
        if inspect.isfunction(public) or dataclasses.is_dataclass(public):
            described[name]["arguments"] = signature(public)
        if inspect.isclass(public):
            described[name]["attributes"] = {each: True for each in dir(public) if not each.startswith("_")}
            described[name]["is a ValueError"] = issubclass(public, ValueError)
    return described


def flags():
    def described(command):
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        return {
            f"argument {position}": {"required": each.required} for position, each in enumerate(arguments)
        } | {
            spelling: {
                "required": each.required,
                "takes a value": not each.is_flag,
                "repeats": each.multiple or None,
                "default": each.default
                if isinstance(each.default, int | float | None)
                else str(each.default),
                "variable": each.envvar,
            }
            for each in command.params
            if each.param_type_name == "option"
            for spelling in (*each.opts, *each.secondary_opts)
        }

    def within(group, prefix=""):
        for name, command in getattr(group, "commands", {}).items():
            yield prefix + name, described(command)
            yield from within(command, f"{prefix}{name} ")

    return dict(within(get_command(app)))


@contextlib.contextmanager
def released_folder(name="format-1"):
    """Work in a copy of a folder that a release wrote, with `FILES` beside it."""
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        patch.dict("os.environ", TSPBENCH_DIR="data", TSPBENCH_TOKEN="a-token-for-the-test", TSPBENCH_URL=""),
    ):
        shutil.copytree(TESTS / "released" / name, folder, dirs_exist_ok=True)
        for name, text in FILES.items():
            Path(name).write_text(text)
        yield


@contextlib.contextmanager
def dashboard_client():
    dashboard = create_app(Path("data"))
    with dashboard.extensions["live"]:
        yield dashboard.test_client()


def commands():
    def outcome(line):
        status, printed = 0, io.TextIOWrapper(io.BytesIO(), write_through=True)
        with patch("sys.argv", ["tspbench", *shlex.split(line)]), contextlib.redirect_stdout(printed):
            try:
                main()
            except SystemExit as end:
                status = end.code or 0
        answer = json.loads(printed.buffer.getvalue()) if "--json" in line and not status else None
        return {"status": status, "json": answer and shape_of(answer)}

    described = {}
    for name, lines in (("format-1", COMMANDS), ("format-3", COMMANDS_ON_FORMAT_3)):
        with released_folder(name):
            described |= {line: outcome(line) for line in lines}
    return described


def routes():
    def outcome(client, request):
        method, path = request.split()
        headers = {"Authorization": "Bearer a-token-for-the-test"}
        body = POSTED if path.partition("?")[0] == "/api/sweeps" else None
        while True:
            answer = client.open(path, method=method, headers=headers, data=body, buffered=True)
            # The overview and the charts are computed in the background.
            fields = answer.json if isinstance(answer.json, dict) else {}
            if fields.get("settled", True) and not fields.get("loading"):
                shape = answer.json and shape_of(answer.json)
                return {"status": answer.status_code, "type": answer.mimetype, "json": shape}
            time.sleep(0.05)

    described = {}
    for name, requests in (("format-1", REQUESTS), ("format-3", REQUESTS_ON_FORMAT_3)):
        with released_folder(name), dashboard_client() as client:
            described |= {request: outcome(client, request) for request in requests}
    return described


def sweep_keys():
    def submitted(name, *fields):
        with patch("sys.argv", ["tspbench", "submit", f"{name}.toml"]), contextlib.suppress(SystemExit):
            main()
        sweep = client.get(f"/api/sweeps/{name}").json
        return {field: sweep[field] for field in ("total", *fields)}

    with released_folder(), dashboard_client() as client:
        return submitted("keys", "settings") | {
            "more-keys": submitted("more-keys", "description", "baseline"),
            "elsewhere": submitted("elsewhere"),
        }


def columns():
    with released_folder():
        tables = {table: tspbench.read_results("finished", table=table) for table in TABLES}
    return {
        table: {name: f"{position}: {rows[name].dtype}" for position, name in enumerate(rows)}
        for table, rows in tables.items()
    }


def graphs():
    def contents(graph):
        points = None if graph.points is None else graph.points.tolist()
        return digest(graph.weights.tolist(), graph.name, graph.labels and list(graph.labels), points)

    described = {}
    for family, parameters in (FAMILIES | DIRECTED_FAMILIES).items():
        for size, seed, given in ((3, 0, {}), (20, 2**63 - 1, {}), (130, 7, parameters)):
            described[f"{family} {size} {seed} {given}"] = contents(
                tspbench.generate(family, size, seed, **given)
            )
    for file in sorted(each for each in (TESTS / "inputs").iterdir() if each.is_file()):
        with contextlib.suppress(tspbench.InputError):
            described[file.name] = contents(tspbench.load(file))
    for name, options in READINGS:
        graph = tspbench.load(TESTS / "released/format-3" / name, **options)
        variant = graph.directed, graph.open_path, graph.start, graph.end
        described[f"{name} {options}"] = [contents(graph), *variant]
    return described


def tours():
    def described(algorithm):
        name, *suffixes = algorithm.split("+")
        found = {"version": catalogue.with_suffix_versions(str(catalogue.ALGORITHMS[name].version), suffixes)}
        sizes = (3, 11) if name == "held-karp" else (3, 11, 60)
        takes_directed = catalogue.ALGORITHMS[name].directed
        for family in FAMILIES | (DIRECTED_FAMILIES if takes_directed else {}):
            solutions = [tspbench.solve(tspbench.generate(family, size, 1), algorithm) for size in sizes]
            found[family] = digest([(each.tour, each.weight) for each in solutions])
        return found

    return {algorithm: described(algorithm) for algorithm in ALGORITHMS}


def pickles():
    """Return objects as a user's cache may hold them. The test reads these; it does not compare them."""
    graph = tspbench.generate("euclidean", 4)
    assert graph.beta == 1  # which the graph now remembers
    objects = {
        "Graph": graph,
        "directed Graph": tspbench.load(TESTS / "released/format-3/oneway.atsp", start=3),  # row 2
        "Solution": tspbench.solve(graph, "dmst"),
        "InputError": tspbench.InputError("why"),
    }
    return {name: base64.b64encode(pickle.dumps(each)).decode() for name, each in objects.items()}


PARTS = [python_names, flags, commands, routes, sweep_keys, columns, graphs, tours, pickles]


def describe():
    with contextlib.redirect_stdout(sys.stderr):
        return json.dumps({part.__name__: part() for part in PARTS}, indent=1)


if __name__ == "__main__":
    print(describe())
