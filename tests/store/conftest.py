"""A data folder in which tests play the workers themselves."""

import pytest

from tspbench.protocol.results import RunResult
from tspbench.results.tables import read_table
from tspbench.scheduler.sweeps.submitting import submit
from tspbench.store.database import Database
from tspbench.store.ingest import store_results
from tspbench.store.jobs import Lane, jobs_after
from tspbench.store.sweeps import get_sweep


class HeadFolder:
    def __init__(self, folder):
        self.folder, self.database = folder, Database(folder / "data", create=True)

    def submit(self, text, **options):
        (self.folder / "sweep.toml").write_text(text)
        return submit(self.folder / "sweep.toml", self.folder / "data", **options)

    def sweep(self, name="test"):
        return get_sweep(self.database, name)

    def jobs(self, lane=Lane.RUNS, name="test"):
        return jobs_after(self.database, self.sweep(name).id, lane, 0, 10**6)

    def store(self, results, name="test"):
        store_results(self.database, self.sweep(name).id, self.sweep(name).settings, None, results)

    def solve(self, jobs, weight=1.0, **fields):
        self.store(
            [RunResult(job.id, 0, "ok", None, weight, "0000" * job.size, 0, 0, 1, **fields) for job in jobs]
        )

    def runs(self, name="test"):
        return read_table(self.database, name, "runs")


@pytest.fixture
def head(tmp_path):
    made = HeadFolder(tmp_path)
    yield made
    made.database.close()
