"""Tables as CSV, Parquet or LaTeX."""

import codecs
import csv
import io
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

from tspbench.base.arrays import Tour
from tspbench.base.errors import unknown
from tspbench.results.export.latex import latex_chunks
from tspbench.results.reading.selection import EVERYTHING, Selection
from tspbench.results.tables import as_frame, open_table
from tspbench.results.tables.columns import ColumnType, ColumnTypes, named_columns
from tspbench.store.database import Database
from tspbench.store.details import Columns

# The media type and the file suffix of each format.
FORMATS = {
    "csv": ("text/csv", "csv"),
    "excel": ("text/csv", "excel.csv"),
    "parquet": ("application/vnd.apache.parquet", "parquet"),
    "latex": ("application/x-tex", "tex"),
}
ROW_GROUP = 50_000
ROW_GROUP_BYTES = 32 * 2**20
_FORMULA_STARTS = ("=", "+", "-", "@")


def export(
    database: Database,
    name: str,
    table: str,
    format: str,
    selection: Selection = EVERYTHING,
    columns: str | None = None,
) -> Iterator[bytes]:
    """Check the arguments at once, and return the file in chunks. Keep `database` open until the last.

    `columns` names those to write, in order and with commas between them.
    """
    if format not in FORMATS:
        raise unknown("format", str(format), FORMATS)
    every, pages = open_table(database, name, table, selection)
    chosen = None if columns is None else named_columns(table, every, columns)
    if format == "latex":
        return latex_chunks(table, pages, chosen)
    writers = {"csv": csv_chunks, "excel": _excel_chunks, "parquet": _parquet_chunks}
    return writers[format](chosen or every, pages)


def csv_chunks(columns: ColumnTypes, pages: Iterable[Columns]) -> Iterator[bytes]:
    """Yield these columns of a table as UTF-8 CSV: the headings, then a chunk for each page."""
    yield _csv([_inert(list(columns))])
    for page in pages:
        yield _csv(zip(*(_cells(page[name], kind) for name, kind in columns.items()), strict=True))


def _excel_chunks(columns: ColumnTypes, pages: Iterable[Columns]) -> Iterator[bytes]:
    """Without a byte order mark, Excel reads a file in the computer's own code page."""
    yield codecs.BOM_UTF8
    yield from csv_chunks(columns, pages)


def _cells(values: list[Any], kind: ColumnType) -> list[Any]:
    if kind == "object":
        return list(map(_spelt_tour, values))
    return _inert(values) if kind == "str" else values


def _spelt_tour(tour: Tour) -> str:
    blocks = (tour[first : first + 2**16].tolist() for first in range(0, len(tour), 2**16))
    return " ".join(" ".join(map(str, block)) for block in blocks)


def _csv(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def _inert(texts: list[Any]) -> list[Any]:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    risky = {
        text: f"'{text}"
        for text in set(texts)
        if text and (text[0] in "\t\r\n" or text.lstrip().startswith(_FORMULA_STARTS))
    }
    return [risky.get(text, text) for text in texts] if risky else texts


def _drained(buffer: io.BytesIO) -> bytes:
    """Return what has been written, and empty the buffer. Arrow keeps its own count of the position."""
    written = buffer.getvalue()
    buffer.seek(0)
    buffer.truncate()
    return written


@lru_cache(maxsize=32)
def _parquet_schema(columns: tuple[tuple[str, ColumnType], ...]) -> Any:
    """Making it takes longer than writing a small table, which a loop of runs over HTTP does many times."""
    import pyarrow as pa

    # A schema made by pandas tells pandas to read a column of seeds with gaps as integers, not floats.
    schema = pa.Schema.from_pandas(as_frame(dict(columns), {}), preserve_index=False)
    for index, (name, kind) in enumerate(columns):
        if kind == "object":
            schema = schema.set(index, pa.field(name, pa.list_(pa.int32())))
    return schema


def _parquet_chunks(columns: ColumnTypes, pages: Iterable[Columns]) -> Iterator[bytes]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    schema = _parquet_schema(tuple(columns.items()))
    buffer, batches = io.BytesIO(), []
    with pq.ParquetWriter(buffer, schema, compression="zstd") as writer:
        for page in pages:
            batches.append(pa.RecordBatch.from_pydict(page, schema=schema))
            if sum(map(len, batches)) >= ROW_GROUP or sum(each.nbytes for each in batches) >= ROW_GROUP_BYTES:
                writer.write_table(pa.Table.from_batches(batches))
                batches.clear()
                yield _drained(buffer)
        if batches:
            writer.write_table(pa.Table.from_batches(batches))
    yield _drained(buffer)
