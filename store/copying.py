"""Copying one sweep into a data folder of its own, on which any command that only reads can then work."""

import json
from pathlib import Path

from tspbench.store.database import Database
from tspbench.store.probes import probe_graphs
from tspbench.store.sweeps import GRAPH_IDS, get_sweep

_FILES = """SELECT file FROM sources WHERE sweep_id = :sweep
    UNION SELECT value FROM algorithms, json_each(spec, '$.files') WHERE sweep_id = :sweep
    UNION SELECT value FROM sources, json_each(code, '$.files') WHERE sweep_id = :sweep
    UNION SELECT value FROM feature_definitions, json_each(code, '$.files') WHERE sweep_id = :sweep"""
# The sweep's rows in the tables that have no column `sweep_id`. Any other such table stays empty.
_ROWS = {
    "sweeps": "id = :sweep",
    "graphs": f"id IN ({GRAPH_IDS})",
    "tours": f"graph_id IN ({GRAPH_IDS})",
    "files": f"digest IN ({_FILES}) AND :whole",
    "machines": "1",
    "package_lists": "1",
}
_VERTICES = (
    "CASE WHEN :whole OR graph_id IN (SELECT value FROM json_each(:probes)) THEN vertices ELSE x'' END"
)
_TABLES = "SELECT name FROM copy.sqlite_master WHERE type = 'table' AND name != 'attempts'"


def copy_sweep(database: Database, name: str, folder: Path, *, whole: bool = True) -> Path:
    """Return the new database, which has the sweep as it was at one moment.

    Unless it is to be `whole`, it lacks files, and the vertices of all tours but those on `probe_graphs`.
    """
    with Database(folder, create=True) as copy:
        path = copy.path
    database.execute("ATTACH ? AS copy", (str(path),))
    try:
        # A copy that fails is thrown away, so it need not survive a crash.
        database.execute("PRAGMA copy.journal_mode = MEMORY")
        database.execute("PRAGMA copy.synchronous = OFF")
        with database.transaction(write=False):
            sweep_id = get_sweep(database, name).id
            probes = json.dumps(probe_graphs(database, sweep_id))
            values: dict[str, object] = {"sweep": sweep_id, "whole": whole, "probes": probes}
            for (table,) in database.execute(_TABLES).fetchall():
                columns = [row[1] for row in database.execute(f"PRAGMA copy.table_info({table})")]
                if rows := "sweep_id = :sweep" if "sweep_id" in columns else _ROWS.get(table):
                    taken = (_VERTICES if each == "vertices" else f'"{each}"' for each in columns)
                    select = f"SELECT {', '.join(taken)} FROM {table} WHERE {rows}"
                    database.execute(f"INSERT INTO copy.{table} {select}", values)
            database.execute("UPDATE copy.store SET head_seen_at = (SELECT head_seen_at FROM main.store)")
    finally:
        database.execute("DETACH copy")
    return path
