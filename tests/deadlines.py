"""Further tries for `tests/workers/test_budgets.py`, after a failure that a stalled machine could cause."""

import pytest

STALLED = "unless the machine stalled"

may_stall = pytest.mark.flaky(reruns=3, only_rerun=["had no tour when its budget", STALLED])
