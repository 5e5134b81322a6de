"""What each format of archive carries, and what stays in the folder."""

import shutil
from collections import Counter
from pathlib import Path

import pytest

from tests.results.archive.conftest import Altered, archived, merged, restored, verified
from tests.store.filled import CHANGES, CODE, CODE_DIGEST, FEATURES, OWNER, SPREAD, TOKEN_DIGEST, fill
from tspbench.base.errors import InputError
from tspbench.results.export.formats import export
from tspbench.results.reading.selection import EVERYTHING
from tspbench.results.tables import COLUMNS, read_table
from tspbench.store.database import Database
from tspbench.store.files import read_file
from tspbench.store.specs import read_spec

FORMAT_2 = Path(__file__).parents[2] / "released" / "format-2"
GRAPHS = 13


@pytest.fixture
def filled(own, tmp_path):
    """The archive of the sweep in `own`, after all the newest columns and tables got values."""
    with Database(own) as database:
        fill(database, "lab")
    return archived(own, "lab", tmp_path / "filled.zip")


def counted_rows(directory, table, columns):
    with Database(directory) as database:
        return Counter(database.execute(f"SELECT {', '.join(columns)} FROM {table}"))


def test_a_round_trip_keeps_all_that_is_known_of_a_sweep(own, filled, tmp_path):
    restored(filled, new := tmp_path / "new")
    for table, (_, values) in CHANGES.items():
        assert counted_rows(new, table, values) == counted_rows(own, table, values)
        assert tuple(values.values()) in counted_rows(new, table, values)
    assert counted_rows(new, "features", ["name", "value", "error"]) == dict.fromkeys(FEATURES, GRAPHS)
    first, again = (Altered(path, None) for path in (filled, archived(new, "lab", tmp_path / "again.zip")))
    changed = {name for name, content in first.files.items() if again.files[name] != content}
    assert changed == {"manifest.json", "SHA256SUMS"}
    [before], [after] = first.rows("manifest.json"), again.rows("manifest.json")
    assert {key for key in before if before[key] != after[key]} == {"archived_at"}
    assert f"The values of {3 * GRAPHS} features of graphs, other than β and γ." in verified(filled).limits


def test_an_archive_names_no_user_and_no_token(filled, tmp_path):
    everything = b"".join(Altered(filled, None).files.values()).decode(errors="replace")
    assert [secret for secret in (OWNER, TOKEN_DIGEST) if secret in everything] == []
    restored(filled, tmp_path / "new")
    assert counted_rows(tmp_path / "new", "sweeps", ["owner"]) == {(None,): 1}


def test_an_imported_feature_keeps_its_files_but_names_nothing_to_run(filled, tmp_path):
    restored(filled, tmp_path / "new")
    with Database(tmp_path / "new") as database:
        [row] = database.records("SELECT * FROM feature_definitions WHERE code IS NOT NULL")
        assert read_file(database, CODE_DIGEST) == CODE
    stand_in = read_spec(row["code"])
    assert (stand_in.origin, stand_in.name, read_spec(row["archived_code"])) == ("imported", "", SPREAD)


def test_a_feature_whose_code_is_missing_is_refused(filled, tmp_path):
    altered = Altered(filled, tmp_path / "altered.zip")
    del altered.files[f"code/{CODE_DIGEST}/spread.py"]
    with pytest.raises(InputError, match=r"'spread\.py' of spread is missing"):
        verified(altered.save())


def test_runs_that_join_a_sweep_keep_their_resources_and_the_origin_of_their_times(own, filled):
    merged(filled, own)
    with Database(own) as database:
        runs = read_table(database, "lab", "runs").query("algorithm == 'dmst [b]'")
        assert database.value("SELECT times FROM algorithms WHERE label = 'dmst [b]'") == "stated"
    assert (len(runs), set(runs.gpus), set(runs.batch_size)) == (GRAPHS, {2}, {256})
    assert runs.cores.isna().all()


def test_only_an_algorithm_that_was_not_timed_may_have_runs_without_times(altered, tmp_path):
    runs = altered.rows("runs.jsonl")
    for run in runs:
        if run["algorithm"] == 1:
            del run["cpu_seconds"], run["wall_seconds"]
    assert "lacks cpu_seconds or wall_seconds" in verified(altered.set_rows("runs.jsonl", runs).save()).damage
    altered.change("algorithms.jsonl", lambda row: row.update(times="unknown"))
    restored(altered.save(), tmp_path / "new")
    with Database(tmp_path / "new") as database:
        untimed = read_table(database, "lab", "runs").query("algorithm == 'dmst'")
        assert all(b"".join(export(database, "lab", table, "csv", EVERYTHING)) for table in COLUMNS)
    assert (set(untimed.status), untimed.wall_seconds.isna().all()) == ({"ok"}, True)


def test_a_search_that_has_found_no_graph_is_left_out(lab, own, tmp_path):
    with Database(own) as database:
        unfound = {"family": "file", "parameters": "{}", "instance": "worst", "stem": "", "content": ""}
        source = database.insert("sources", unfound | {"sweep_id": 1, "listed": 1, "search": '{"seed":0}'})
        database.insert("graphs", {"source_id": source, "size": 10, "seed": 0})
    now = Altered(archived(own, "lab", tmp_path / "now.zip"), None)
    assert now.rows("sources.jsonl") == Altered(lab / "lab.zip", None).rows("sources.jsonl")


def test_the_same_results_in_format_1_and_in_format_2_are_not_counted_twice(tmp_path):
    folder = shutil.copytree(FORMAT_2 / "data", tmp_path / "data")
    then, now = FORMAT_2 / "finished.zip", archived(folder, "finished", tmp_path / "now.zip")
    assert [Altered(path, None).rows("manifest.json")[0]["version"] for path in (then, now)] == [1, 2]
    assert verified(then).is_sound
    assert restored(now, folder, "restored").was_there
    merged(then, folder, "finished", "a")
    with pytest.raises(InputError, match="has this archive already"):
        merged(now, folder, "finished", "b")
