"""The tutorial, word for word, from its `pip install` to Slurm. Each part goes on from the one before."""

import re
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import tspbench
from tests.cluster import Cluster, wait_for
from tests.project.deployment.test_slurm import slurm  # noqa: F401 (a fixture)
from tests.project.manual import ROOT, Reader

pytestmark = [
    pytest.mark.slow,
    pytest.mark.timeout(1800),
    pytest.mark.skipif(sys.version_info >= (3, 14), reason="elkai has no build for this Python"),
]

TEXT = (ROOT / "docs/tutorial.md").read_text()
INSTALLING, ON_ONE_MACHINE, ON_A_CLUSTER, UNDER_SLURM = re.split(r"^## [267]\. ", TEXT, flags=re.MULTILINE)
ALGORITHMS = ["mine", "lkh", "iterated-local-search", "ortools", "pyvrp", "fast-tsp"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """An empty folder, beside a copy of the project that has nothing built in it."""
    home = tmp_path_factory.mktemp("tutorial")
    made = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "tspbench-data")
    shutil.copytree(ROOT, home / "tspbench", symlinks=True, ignore=made)
    (home / "study").mkdir()
    with Cluster(home / "study") as shared:
        # The pinned versions, without the wait for pip to compile all their modules.
        shared.environment |= {"PIP_CONSTRAINT": str(ROOT / "constraints.txt"), "PIP_COMPILE": "false"}
        yield shared


@pytest.fixture(scope="module")
def reader(cluster):
    installed = Reader(cluster)
    listing = installed.follow(INSTALLING)
    for rival in ("lkh", "ortools", "pyvrp", "fast-tsp"):
        assert re.search(rf"^{rival} .*\n +found", listing, re.MULTILINE), listing
    return installed


@pytest.fixture(scope="module")
def said_on_one_machine(reader):
    return reader.follow(ON_ONE_MACHINE)


@pytest.fixture(scope="module")
def said_on_a_cluster(reader, said_on_one_machine):
    return reader.follow(ON_A_CLUSTER)


def shape(line):
    """Return the words of a line of output, without its figures."""
    return re.findall(r"[a-z][a-z.:-]+", line.replace(" ms", " s"))


def check_runs(cluster, graphs):
    """Check that every algorithm has one tour of every graph, of the weight that is stored for it."""
    runs, tours = cluster.runs("rivals"), tspbench.read_results("rivals", cluster.directory, "tours")
    assert tours.value_counts("algorithm").to_dict() == dict.fromkeys(ALGORITHMS, graphs)
    assert set(runs.reference_kind) == {"optimum"}
    assert runs.flag.isna().all()
    for run in tours.itertuples():
        weights = tspbench.generate("euclidean", 200, int(run.seed)).weights
        assert sorted(run.tour) == list(range(200))
        assert weights[run.tour, np.roll(run.tour, 1)].sum() == pytest.approx(run.weight)
    return runs


def test_one_machine_gives_the_table_and_the_figure(cluster, said_on_one_machine):
    runs, report = check_runs(cluster, graphs=10), cluster.folder / "report"

    printed = list(map(shape, said_on_one_machine.splitlines()))
    for sample in re.findall(r"^```text\n(.*?)^```", ON_ONE_MACHINE, re.MULTILINE | re.DOTALL):
        for line in sample.splitlines():
            # The verdict and the best tour differ from machine to machine.
            assert shape(line) in printed or line.startswith(("Verdict", "best tour")), line
    assert "Verdict: " in said_on_one_machine

    ranking = pd.read_csv(report / "ranking.csv").set_index("algorithm").ratio_geometric_mean
    means = runs.groupby("algorithm").ratio.agg(lambda ratios: np.exp(np.log(ratios).mean()))
    assert ranking.to_dict() == pytest.approx(means.to_dict())
    assert 1 <= ranking["lkh"] < ranking["mine"] < 1.15
    assert all(name in (report / "ranking.tex").read_text() for name in ("mine", "lkh", "toprule"))

    curves = pd.read_csv(report / "convergence.csv").dropna(subset="gap_median").groupby("algorithm")
    final_gaps = 100 * (runs.groupby("algorithm").ratio.median() - 1)
    assert curves.gap_median.last().to_dict() == pytest.approx(final_gaps.to_dict(), abs=1e-6)
    own = curves.get_group("mine").gap_median
    assert own.is_monotonic_decreasing
    assert own.iloc[0] > own.iloc[-1]
    figure = (report / "figures/convergence.svg").read_text()
    assert all(label in figure for label in (*ALGORITHMS, "Gap to the optimum"))
    assert imread(report / "figures/convergence.png").std() > 0
    for name in ("index.html", "figures/convergence.pdf", "pairs.csv", "runs.csv"):
        assert (report / name).stat().st_size > 0


def test_a_worker_does_only_the_new_runs_and_leaves_when_drained(cluster, said_on_a_cluster):
    [shown] = re.findall(r"^```text\n(.*?)^```", ON_A_CLUSTER, re.MULTILINE | re.DOTALL)
    assert shown in said_on_a_cluster
    before, after = pd.read_csv(cluster.folder / "report/runs.csv"), check_runs(cluster, graphs=12)
    assert list(after[after.seed < 10].wall_seconds) == pytest.approx(list(before.wall_seconds), rel=1e-12)
    wait_for(lambda: not cluster.processes("worker --broker-file"), "the drained worker to exit")


def test_slurm_jobs_finish_the_sweep_and_its_archive_is_sound(cluster, reader, said_on_a_cluster, slurm):  # noqa: F811
    said = reader.follow(UNDER_SLURM)
    check_runs(cluster, graphs=14)
    job = re.search(r"Submitted batch job (\d+)", said)[1]
    assert any(f":job{job}_" in worker.name and worker.done for worker in cluster.workers())
    assert "weighed 84 tours" in said
    assert "Nothing that can be checked is wrong." in said
