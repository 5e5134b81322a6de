"""The XML of a small workbook, with shared strings and styles as Excel has them, for tests to damage."""

import io
import zipfile

SHEET, STRINGS, STYLES = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml", "xl/styles.xml"
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_LINKS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_KINDS = {"xl/workbook.xml": "sheet.main", SHEET: "worksheet", STRINGS: "sharedStrings", STYLES: "styles"}
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.{}+xml"
TOWNS = {"Ayr": (0, 0), "Bath": (3, 0), "Cork": (3, 4), "Deal": (0, 4.5)}

_OVERRIDES = "".join(
    f'<Override PartName="/{name}" ContentType="{_TYPE.format(kind)}"/>' for name, kind in _KINDS.items()
)
_HEADER = "".join(f'<c r="{column}1" t="s"><v>{index}</v></c>' for index, column in enumerate("ABC"))
_ROWS = "".join(
    f'<row r="{row}"><c r="A{row}" t="s"><v>{row + 1}</v></c><c r="B{row}" s="0"><v>{x}</v></c>'
    f'<c r="C{row}" t="n"><f>{y}*1</f><v>{y}</v></c></row>'
    for row, (x, y) in enumerate(TOWNS.values(), 2)
)
_WORDS = "".join(f"<si><t>{word}</t></si>" for word in ("name", "x", "y", *TOWNS))
_TEXTS = {
    "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">{_OVERRIDES}</Types>',
    "xl/workbook.xml": f"""<workbook {_MAIN} xmlns:r="{_LINKS}"><workbookPr date1904="0"/>
        <sheets><sheet name="towns" sheetId="1" state="visible" r:id="rId1"/>
        <sheet name="notes" sheetId="2" r:id="rId2"/></sheets><definedNames>
        <definedName name="_xlnm.Print_Area" localSheetId="0">towns!$A$1:$C$5</definedName>
        </definedNames></workbook>""",
    "xl/_rels/workbook.xml.rels": f"""<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">
        <Relationship Id="rId1" Type="{_LINKS}/worksheet" Target="worksheets/sheet1.xml"/>
        <Relationship Id="rId2" Type="{_LINKS}/worksheet" Target="worksheets/sheet2.xml"/></Relationships>""",
    SHEET: f"""<worksheet {_MAIN}><dimension ref="A1:C5"/>
        <sheetData><row r="1" spans="1:3">{_HEADER}</row>{_ROWS}</sheetData></worksheet>""",
    "xl/worksheets/sheet2.xml": f"""<worksheet {_MAIN}><sheetData><row r="1">
        <c r="A1" t="inlineStr"><is><t>made on</t></is></c><c r="B1" s="1"><v>45000</v></c>
        </row></sheetData></worksheet>""",
    STRINGS: f'<sst {_MAIN} count="7">{_WORDS}</sst>',
    STYLES: f"""<styleSheet {_MAIN}><fonts><font><sz val="11"/></font></fonts>
        <fills><fill><patternFill patternType="none"/></fill></fills><borders><border/></borders>
        <cellStyleXfs><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>
        <cellXfs><xf numFmtId="0" xfId="0"/><xf numFmtId="14" xfId="0"/></cellXfs>
        <cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>""",
}
PARTS = {name: text.encode() for name, text in _TEXTS.items()}


def zipped(parts):
    """Return the bytes of a workbook, without the parts that are None."""
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            if content is not None:
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()
