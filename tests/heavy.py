"""Which tests `make test-quick` leaves out, and the guard that keeps the others from starting a process."""

import _posixsubprocess
import sys

import pytest

# These fixtures start processes, so a test that uses one, however indirectly, needs no marker.
FIXTURES = {"browser", "cluster", "lab", "redis_url", "slot"}
STARTS = {"subprocess.Popen", "os.fork", "os.forkpty", "os.posix_spawn", "os.system", "fork_exec"}
MEND = "mark it with @pytest.mark.heavy, or add its fixture to FIXTURES in tests/heavy.py"

# The starts that were refused to the test under way; None while starts are allowed.
_refused = None


def _refuse_starts(event, arguments):
    if _refused is None or event not in STARTS:
        return
    # Matplotlib lists the system's fonts once on each machine.
    if event != "subprocess.Popen" or arguments[0] != "fc-list":
        _refused.append(event)
        pytest.fail(f"this test starts a process ({event}); {MEND}")


def pytest_configure():
    def audited(*arguments, fork_exec=_posixsubprocess.fork_exec):
        sys.audit("fork_exec")
        return fork_exec(*arguments)

    # The `spawn` and `forkserver` methods of multiprocessing call this, and raise no event of their own.
    _posixsubprocess.fork_exec = audited
    sys.addaudithook(_refuse_starts)


def pytest_itemcollected(item):
    if FIXTURES.intersection(item.fixturenames):
        item.add_marker("heavy")


@pytest.fixture(autouse=True)
def _no_refusal_was_swallowed():
    yield
    assert not _refused, f"this test tried to start a process; {MEND}"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    global _refused
    _refused = None if item.get_closest_marker("heavy") or item.get_closest_marker("slow") else []
    try:
        return (yield)
    finally:
        _refused = None
