"""Every later version must offer all that a release offered, as `interface.py` has recorded it."""

import base64
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import tspbench
from tests.in_process import terminal_restored
from tests.project import interface

RECORDS = {
    file.stem: json.loads(file.read_text())
    for file in sorted((Path(__file__).parents[1] / "released").glob("interface-*.json"))
}


def breaks(then, now, place=""):
    """Yield what `now` has lost or changed. It may have more keys, and anything where `then` has None."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            yield from breaks(value, now[key], f"{place} {key}") if key in now else [f"{place} {key} is gone"]
    elif then is not None and then != now:
        yield f"{place} was {then!r}, and is {now!r}"


def test_what_is_lost_or_changed_is_a_break_and_what_is_added_is_not():
    then = {"flags": {"--dir": 1, "--url": 1, "--port": 1, "--host": None}}
    now = {"flags": {"--dir": 1, "--port": 2, "--host": 1, "--tag": 1}}
    assert list(breaks(then, now, "1.0")) == ["1.0 flags --url is gone", "1.0 flags --port was 1, and is 2"]


@pytest.mark.heavy
def test_all_that_a_release_offered_is_still_there():
    with terminal_restored():
        now = json.loads(interface.describe())
    assert "interface-0.1.0" in RECORDS
    for release, then in RECORDS.items():
        # An algorithm may find other tours under another version.
        tours = {
            name: found if found["version"] == now["tours"][name]["version"] else None
            for name, found in then["tours"].items()
        }
        assert list(breaks(then | {"tours": tours, "pickles": None}, now, release)) == []


@pytest.mark.parametrize("release", RECORDS)
def test_objects_that_a_release_pickled_still_work(release):
    loaded = {
        name: pickle.loads(base64.b64decode(text)) for name, text in RECORDS[release]["pickles"].items()
    }
    graph, solution, error = loaded["Graph"], loaded["Solution"], loaded["InputError"]
    fresh = tspbench.generate("euclidean", 4)
    assert np.array_equal(graph.weights, fresh.weights)
    assert (graph.name, graph.size, graph.beta, graph.known_tour) == (fresh.name, 4, 1, None)
    assert isinstance(solution, tspbench.Solution)
    assert solution.tour == tspbench.solve(graph, "dmst").tour
    assert 0 < solution.seconds_to_best <= solution.wall_seconds
    assert (type(error), str(error)) == (tspbench.InputError, "why")
    if path := loaded.get("directed Graph"):
        assert (path.directed, path.start, path.tour_weight([2, 3, 0, 1])) == (True, 2, 3 + 4 + 1)
