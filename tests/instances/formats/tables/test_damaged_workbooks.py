import pytest

from tests.instances.formats.tables.workbook_parts import PARTS, SHEET, STRINGS, TOWNS, zipped
from tspbench.base.errors import InputError


def changed(old, new):
    assert old in PARTS[SHEET]
    return zipped(PARTS | {SHEET: PARTS[SHEET].replace(old, new)})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped(PARTS)[:-30], "its zip archive is damaged or cut short"),
        (changed(b"</row>", b""), "its XML is malformed"),
        (zipped(PARTS | {STRINGS: None}), "a part of it is missing .*xl/sharedStrings.xml"),
        (changed(b"<v>6</v>", b"<v>7</v>"), "it refers to a text, style or sheet that it does not hold"),
        (changed(b"<v>4.5</v>", b"<v>4,5</v>"), "it holds a value that xlsx does not allow .*'4,5'"),
        (zipped(PARTS | {SHEET: None}), "its sheet 'towns' is missing"),
        (changed(b'<row r="4">', b'<row r="3">'), "row 3 comes twice or out of order"),
        (changed(b'<row r="4">', b'<row r="9">'), "row 5 comes twice or out of order"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_workbook_is_refused_with_the_cause(read, content, cause):
    with pytest.raises(InputError, match=f"not a readable xlsx workbook: {cause}"):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        changed(b'<row r="4">', b"<row>"),
        changed(b"</sheetData>", b'<row r="2"><c r="A2" s="0"/></row></sheetData>'),
        zipped(PARTS | {"xl/worksheets/sheet2.xml": None}),
    ],
    ids=["a row without a number", "an empty row twice", "another sheet missing"],
)
def test_a_flaw_that_loses_nothing_of_the_named_sheet_is_passed_over(read, content):
    graph = read(content, sheet="towns")
    assert dict(zip(graph.labels, map(tuple, graph.coordinates), strict=True)) == TOWNS
