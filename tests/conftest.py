import gc
import os
import signal
import subprocess
import sys

import pytest

from tests.cluster import Cluster
from tests.stores import mixed_sweep
from tspbench.base.processes import collect_garbage_rarely
from tspbench.results.tables import read_table
from tspbench.store.database import Database

pytest_plugins = ["tests.heavy"]

# The tests start hundreds of processes, and these settings take a fifth off each start.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
# A shell starts background jobs with Ctrl-C ignored, which the processes that tests interrupt would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)

MEMORY, ROOM_BYTES = "/dev/shm", 2 * 2**30
COMPILE = "import sys, tspbench as t; [t.solve(t.generate('uniform', 9), name) for name in sys.argv[1:]]"
# They share few kernels, and take about as long to compile.
GROUPS = (["pch", "pmch", "christofides", "ab", "rab", "dmst"], ["branch-and-cut+2opt+oropt", "held-karp"])


def pytest_configure(config):
    """Keep the tests' folders in memory if there is room, since a store waits for the disk at each commit."""
    collect_garbage_rarely()
    # Slow tests build containers in their folders, which needs a real disk.
    if config.option.markexpr.startswith("not slow") and os.access(MEMORY, os.W_OK):
        memory = os.statvfs(MEMORY)
        if memory.f_bavail * memory.f_frsize > ROOM_BYTES and not memory.f_flag & os.ST_NOEXEC:
            os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", MEMORY)


def pytest_sessionstart(session):
    """Before clusters run side by side, fill the kernel cache, so that no test waits minutes for it."""
    options, is_main = session.config.option, not hasattr(session.config, "workerinput")
    if is_main and getattr(options, "numprocesses", None) and "not heavy" not in options.markexpr:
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
