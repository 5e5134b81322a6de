import pytest

from tests.stores import mixed_sweep
from tspbench.results.store.database import Database
from tspbench.results.tables import read_table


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
