import gc
import os
import signal
import subprocess
import sys

import pytest

from tests.cluster import Cluster
from tests.stores import mixed_sweep
from tspbench.results.tables import read_table
from tspbench.store.database import Database

# The tests start hundreds of processes, and these two settings take a fifth off each start.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A shell starts background jobs with Ctrl-C ignored, which the processes that tests interrupt would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)

COMPILE = "import sys, tspbench as t; [t.solve(t.generate('uniform', 9), name) for name in sys.argv[1:]]"
# They share few kernels, and take about as long to compile.
GROUPS = (["pch", "pmch", "christofides", "ab", "rab", "dmst"], ["branch-and-cut+2opt+oropt", "held-karp"])


def pytest_sessionstart(session):
    """Before tests run side by side, fill the kernel cache, so that none of them waits minutes for it."""
    if getattr(session.config.option, "numprocesses", None) and not hasattr(session.config, "workerinput"):
        for process in [subprocess.Popen([sys.executable, "-c", COMPILE, *group]) for group in GROUPS]:
            process.wait()


def pytest_collection_finish():
    """Spare the garbage collector from scanning the libraries and the list of tests again and again."""
    gc.freeze()


def pytest_make_parametrize_id(val, argname):
    """Keep bytes out of test names: gzip data holds the time, and parallel workers must agree on names."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture
def cluster(tmp_path):
    with Cluster(tmp_path) as made:
        yield made


@pytest.fixture
def store(tmp_path):
    with Database(tmp_path, create=True) as database:
        yield database


@pytest.fixture(scope="session")
def mixed(tmp_path_factory):
    """A store with the finished sweep "mixed", which tests only read."""
    with Database(tmp_path_factory.mktemp("mixed"), create=True) as database:
        mixed_sweep(database)
        yield database


@pytest.fixture(scope="session")
def mixed_runs(mixed):
    return read_table(mixed, "mixed", "runs")
