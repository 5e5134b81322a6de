import gzip
import io
import os
import threading
import tracemalloc
import zipfile

import pytest
from numpy.lib import format as npy_format

from tspbench.base.errors import InputError
from tspbench.instances import limits
from tspbench.instances.families import generate
from tspbench.instances.files.reading import load
from tspbench.instances.files.writing import graph_bytes

MEBIBYTE = 1 << 20
HEADING = b"DIMENSION: 5\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n"
XML = b"<travellingSalesmanProblemInstance>"


def archive(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as opened:
        for name, content in members.items():
            opened.writestr(name, content)
    return file.getvalue()


def bomb(unit, start=b""):
    """Return a small gzip file that unpacks to 5 GiB."""
    return gzip.compress(start) + gzip.compress(unit * (MEBIBYTE // len(unit))) * (5 << 10)


def npy_header(shape):
    file = io.BytesIO()
    npy_format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": shape})
    return file.getvalue()


def altered_workbook(alter=lambda content: content, declared_size=None):
    original, file = zipfile.ZipFile(io.BytesIO(graph_bytes(generate("uniform", 3), ".xlsx"))), io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in original.namelist():
            is_sheet = "worksheets/" in name
            archive.writestr(name, alter(original.read(name)) if is_sheet else original.read(name))
            if is_sheet and declared_size:
                archive.getinfo(name).file_size = declared_size
    return file.getvalue()


HOSTILE = {
    "dimension": (lambda: HEADING.replace(b"5", b"2000000000"), "at most 20,000 vertices"),
    "matrix dimension": (lambda: HEADING.replace(b"5", b"2000000"), "at most 20,000 vertices"),
    "points promised": (
        lambda: b"DIMENSION: 10000000\nEDGE_WEIGHT_TYPE: ATT\nNODE_COORD_SECTION\n1 2 3\n",
        "ends after 1 nodes",
    ),
    "npy points": (lambda: npy_header((10**7 + 1, 2)), "a graph of points 10,000,000"),
    "npy shape": (lambda: npy_header((10**6, 10**6)), "at most 20,000 vertices"),
    "npy columns": (lambda: npy_header((5, 10**12)), "the array has shape"),
    "npy header length": (lambda: b"\x93NUMPY\x02\x00\xff\xff\xff\xff{", "header is damaged"),
    "gzip of zeros": (lambda: bomb(b"\0"), "this is not text"),
    "gzip of one line": (lambda: bomb(b"1,"), "line 1 is longer than the limit"),
    "gzip of empty lines": (lambda: bomb(b"\n"), "more than the limit of 30,000 lines"),
    "gzip of points": (lambda: bomb(b"1,2\n"), "line 30001: a graph may have at most 30,000 points"),
    "gzip of padding": (lambda: bomb(b" ", HEADING), "the section is too long"),
    "gzip of weights": (lambda: bomb(b"1 ", HEADING), "the section is too long"),
    "gzip after an array": (lambda: bomb(b"\0", npy_header((3, 3))), "goes on after its array"),
    "npy stack": (lambda: npy_header((10**6, 10**4, 2)), "more than the limit of 4,096 MiB"),
    "npy count": (lambda: npy_header((10**9, 3, 2)), "more than the limit of 2,000,000 graphs"),
    "npz shape": (lambda: archive({"a.npy": npy_header((10**6, 10**6))}), "at most 20,000 vertices"),
    "npz members": (lambda: archive({f"{n}.npy": b"" for n in range(1001)}), "limit of 1,000 arrays"),
    "JSON nesting": (lambda: b"[" * 100_000, "nested deeper than the limit of 32"),
    "JSON length": (lambda: bomb(b"1,", b"["), "JSON may have at most 1 MiB"),
    "JSON number": (lambda: b"[[" + b"9" * 5000 + b"]]", "thousands of digits"),
    "XML nesting": (lambda: bomb(b"<a>", XML), "nested deeper than the limit of 32"),
    "XML text": (lambda: bomb(b"a", XML), "an element is longer than"),
    "XML vertices": (lambda: bomb(b"<vertex/>", XML), "at most 20,000 vertices"),
    "XML entities": (lambda: b'<!DOCTYPE a [<!ENTITY b "c">]>' + XML, "entities are not read"),
    "gzip of pairs": (lambda: bomb(b"1\n"), "more than the limit of 40,000 lines"),
    "gzip of edges": (lambda: bomb(b"1,2,3\n", b"from,to,km\n"), "more than the limit of 40,000 lines"),
    "gzip of comments": (lambda: bomb(b"# a\n", b"1,2\n" * 50), "more than the limit of 30,000 lines"),
    "wide row": (lambda: b"1," * 30_000, "at most 20,000 vertices"),
    "xlsx size": (lambda: altered_workbook(declared_size=2**30), "unpacks to more than the limit"),
    "xlsx lying about its size": (
        lambda: altered_workbook(lambda content: content + b" " * 40 * MEBIBYTE, declared_size=2000),
        "not a readable xlsx",
    ),
    "xlsx row number": (
        lambda: altered_workbook(lambda content: content.replace(b'<row r="3"', b'<row r="2000000000"')),
        "more than the limit of 30,000 lines",
    ),
}


@pytest.mark.parametrize("case", HOSTILE)
@pytest.mark.heavy
def test_what_declares_or_unpacks_to_too_much_is_refused_in_little_memory(read, monkeypatch, case):
    make, message = HOSTILE[case]
    content = make()
    # Tracing memory makes the true limit slow to reach.
    monkeypatch.setattr(limits, "MAX_LINES", 30_000)
    monkeypatch.setattr(limits, "MAX_TABLE_LINES", 40_000)
    monkeypatch.setattr(limits, "MAX_POINTS", 30_000 if case == "gzip of points" else limits.MAX_POINTS)
    monkeypatch.setattr(limits, "MAX_JSON_CHARACTERS", MEBIBYTE)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 20 * MEBIBYTE
    finally:
        tracemalloc.stop()


def test_endless_labels_are_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_OUTLINE_CHARACTERS", MEBIBYTE)
    with pytest.raises(InputError, match="line 11: the table holds too much text"):
        read(bomb(b"a" * 100_000 + b",1,2\n"))


def test_a_file_above_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "sparse.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="more than the limit of 4,096 MiB"):
        load(tmp_path / "sparse.csv")


def test_the_limit_counts_what_a_gzip_file_unpacks_to(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", MEBIBYTE)
    with pytest.raises(InputError, match="more than the limit of 1 MiB"):
        read(gzip.compress((b" " * 1000 + b"\n") * 2000))


@pytest.mark.parametrize(("name", "message"), [("absent.csv", "No such file"), ("", "Is a directory")])
def test_a_path_that_is_no_file_is_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path / name)


def test_a_pipe_can_be_read(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=pipe.write_text, args=["0,1,2\n1,0,3\n2,3,0\n"], daemon=True)
    writer.start()
    assert load(pipe).weights[1, 2] == 3
    writer.join()
