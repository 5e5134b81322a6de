"""One real sweep with a little of everything, its archive, and ways to alter that."""

import hashlib
import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

from tests.cluster import Cluster
from tspbench.results.archive.importing import restore
from tspbench.results.archive.merging import merge
from tspbench.results.archive.reading import open_archive
from tspbench.results.archive.verifying import verify
from tspbench.results.archive.writing import write_archive
from tspbench.store.database import Database

INPUTS = Path(__file__).parents[2] / "inputs"
SWEEP = """
name = "lab"
algorithms = ["dmst", "held-karp", { name = "stepwise", repetitions = 2 }, "fussy"]
budget = 60

[[solvers]]
name = "stepwise"
function = "mine.py:stepwise"
files = ["tries.txt", "empty.txt"]

[[solvers]]
name = "fussy"
function = "mine.py:fussy"

[[graphs]]
family = "uniform"
sizes = [7, 8]
seeds = 2

[[graphs]]
family = "power"
sizes = [9]
seeds = [9223372036854775807]

[[graphs]]
family = "mine.py:ring"
sizes = [6]
seeds = 1

[[graphs]]
files = ["labelled-semicolons.csv", "south-west.tsp", "zeros.csv", "pseudo-euclidean.tsp"]

[[graphs]]
files = ["batch.npy"]
group = "Zürich"

[[graphs]]
files = ["square.csv"]
optimum = 14
"""
CODE = """
import os
import numpy as np
import tspbench

open(os.environ["LOADED_LOG"], "a").write("loaded\\n")

@tspbench.solver
def stepwise(problem):
    print("trying – in order")
    chance = np.random.default_rng(problem.seed)
    for _ in range(int(open("tries.txt").read())):
        problem.report(chance.permutation(problem.size))

def fussy(weights):
    if len(weights) == 7:
        raise ValueError("seven\\nis unlucky")
    return list(range(len(weights)))

def ring(size, seed):
    return np.random.default_rng(seed).random((size, 2))
"""


@pytest.fixture(scope="session")
def lab(tmp_path_factory):
    """A folder with the finished sweep "lab" in `data`, its files, and its archive `lab.zip`."""
    folder = tmp_path_factory.mktemp("lab")
    for name in ("labelled-semicolons.csv", "south-west.tsp", "zeros.csv", "pseudo-euclidean.tsp"):
        shutil.copy(INPUTS / name, folder)
    np.save(folder / "batch.npy", np.random.default_rng(0).random((2, 6, 2)))
    with Cluster(folder) as cluster:
        files = {"mine.py": CODE, "tries.txt": "30", "empty.txt": "", "sweep.toml": SWEEP}
        for name, text in (files | {"square.csv": "x,y\n0,0\n3,0\n3,4\n0,4\n"}).items():
            cluster.write(name, text)
        cluster.environment["LOADED_LOG"] = str(folder / "loaded.log")
        cluster.call_here("run", "sweep.toml", "--no-dashboard", "--workers", 1, status=1)
    archived(folder / "data", "lab", folder / "lab.zip")
    return folder


@pytest.fixture
def own(lab, tmp_path):
    """A data folder with a copy of the sweep."""
    (tmp_path / "own").mkdir()
    shutil.copy(lab / "data/tspbench.db", tmp_path / "own")
    return tmp_path / "own"


@pytest.fixture
def altered(lab, tmp_path):
    return Altered(lab / "lab.zip", tmp_path / "altered.zip")


class Altered:
    """An archive's files, to change and zip again with digests that fit, as a forger would."""

    def __init__(self, original, path):
        self.path = path
        with zipfile.ZipFile(original) as file:
            self.files = {name: file.read(name) for name in file.namelist()}

    def rows(self, name):
        text = self.files[name]
        return [json.loads(line) for line in (text.splitlines() if name.endswith("l") else [text])]

    def change(self, name, edit, where=lambda _: True):
        """Edit the first record that fits, in place."""
        rows = self.rows(name)
        edit(next(filter(where, rows)))
        return self.set_rows(name, rows)

    def set_rows(self, name, rows):
        self.files[name] = "".join(json.dumps(row) + "\n" for row in rows).encode()
        return self

    def save(self, *, with_sums=True):
        if with_sums:
            listed = {name: data for name, data in self.files.items() if name != "SHA256SUMS"}
            sums = [f"{hashlib.sha256(data).hexdigest()}  {name}\n" for name, data in listed.items()]
            self.files["SHA256SUMS"] = "".join(sums).encode()
        with zipfile.ZipFile(self.path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file:
            for name, data in self.files.items():
                file.writestr(name, data)
        return self.path


def archived(directory, name, path):
    with Database(directory) as database, path.open("wb") as stream:
        write_archive(database, name, stream)
    return path


def verified(path):
    with open_archive(path) as archive:
        return verify(archive)


def restored(path, directory, name="lab", **options):
    with open_archive(path) as archive:
        return restore(archive, directory, name, **options)


def merged(path, directory, name="lab", label="b", **options):
    with open_archive(path) as archive:
        return merge(archive, directory, name, label, **options)


def dump(directory):
    with Database(directory) as database:
        return [line for line in database.connection.iterdump() if "sqlite_sequence" not in line]
