"""What a slot does when its solver process can no longer be understood."""

import pytest

SCRIBBLING = """
import os
def solve(weights):
    if len(weights) == 30:
        for descriptor in set(map(int, os.listdir("/proc/self/fd"))) - {{0, 1, 2}}:
            try:
                if os.readlink(f"/proc/self/fd/{{descriptor}}").startswith("pipe:"):
                    os.write(descriptor, {line!r} + b"\\n")
            except OSError:
                pass
    return range(len(weights))
"""


@pytest.mark.parametrize("line", [b"hello", b"17", b'["result", 1]'])
def test_a_run_that_garbles_the_messages_of_its_process_fails_and_no_other_does(slot, line):
    slot.write("scribbling.py", SCRIBBLING.format(line=line))
    results = slot.run("scribbling.py:solve", sizes=(29, 30, 31))
    assert [result.status for result in results] == ["ok", "error", "ok"]
    assert "unreadable message" in results[1].error
