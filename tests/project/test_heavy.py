"""The guard behind `make test-quick`, tried on a small suite of its own."""

import re
import sys

from tests.project.manual import ROOT

SUITE = """
import multiprocessing, os, subprocess, pytest

@pytest.fixture(scope="module")
def unlisted(): subprocess.run("true")
@pytest.fixture
def cluster(): subprocess.run("true")

def test_calm(): pass
def test_listed_fixture(cluster): pass
@pytest.mark.heavy
def test_marked(): subprocess.run("true")

def test_run(): subprocess.run("true")
def test_system(): os.system("true")
def test_fork(): os.fork() or os._exit(0)
def test_spawn(): multiprocessing.get_context("spawn").Process().start()
def test_unlisted_fixture(unlisted): pass
def test_swallowed():
    with pytest.raises(BaseException): subprocess.run("true")
"""


def test_only_a_heavy_test_may_start_a_process(cluster):
    cluster.write("test_suite.py", SUITE)
    said = cluster.call(
        *("-p", "tests.heavy", "-rfE", "test_suite.py"),
        program=[sys.executable, "-m", "pytest"],
        environment={"PYTHONPATH": str(ROOT), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        status=1,
    ).stdout
    refused = set(re.findall(r"^(?:FAILED|ERROR) test_suite.py::test_(\w+)", said, re.MULTILINE))
    assert refused == {"run", "system", "fork", "spawn", "unlisted_fixture", "swallowed"}
