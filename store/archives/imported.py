"""The archives that were imported into a sweep, and what its readers must be told of them."""

import json
from typing import NamedTuple

from tspbench.store.database import Database


class ImportedArchive(NamedTuple):
    label: str  # empty for the archive from which the sweep was restored
    faults: str  # a sentence on the false numbers that were let through, or nothing
    warnings: list[str]

    @property
    def sentences(self) -> list[str]:
        return [self.faults, *self.warnings] if self.faults else self.warnings


def imported_archives(database: Database, sweep_id: int) -> dict[str, ImportedArchive]:
    """Return them by their digests, the latest last."""
    stored = json.loads(database.value("SELECT archives FROM sweeps WHERE id = ?", (sweep_id,)) or "{}")
    return {digest: ImportedArchive(**fields) for digest, fields in stored.items()}


def note_archive(database: Database, sweep_id: int, digest: str, archive: ImportedArchive) -> None:
    imported = imported_archives(database, sweep_id)
    imported.pop(digest, None)
    stored = {key: each._asdict() for key, each in (imported | {digest: archive}).items()}
    database.execute("UPDATE sweeps SET archives = ? WHERE id = ?", (json.dumps(stored), sweep_id))
