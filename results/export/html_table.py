"""A printed table as HTML, for the report and the dashboard."""

from collections.abc import Callable

from markupsafe import Markup

from tspbench.results.export.printed import Cell, PrintedTable
from tspbench.results.export.terms import explained

# Widths are in characters. A column takes this many more than its longest text.
PADDING = 2
# A longer name, in a cell or above several columns, is broken into lines.
LONGEST_TEXT = 28
LONGEST_SPAN = 14


def html_table(table: PrintedTable, width: int, link: Callable[[int], str | None] | None = None) -> Markup:
    """Return the table with its note, cut into parts of at most `width` characters.

    `link` gives the address of a graph's page or file, if there is one.
    """
    rows = [row for section in table.sections for row in section.rows]
    widths = [
        PADDING + min(LONGEST_TEXT, max(map(len, [heading.text, *(row[column].text for row in rows)])))
        for column, heading in enumerate(table.headings)
    ]
    for span, columns in table.spans:
        lacking = min(len(span), LONGEST_SPAN) + PADDING - sum(widths[column] for column in columns)
        widths[columns[-1]] += max(0, lacking)
    parts = table.cut(lambda columns: sum(widths[column] for column in columns) <= width)
    tables = (_table(table.part(columns), link) for columns in parts)
    return Markup("\n").join([*tables, Markup('<p class="table-note">{}</p>').format(explained(table.note))])


def _table(table: PrintedTable, link: Callable[[int], str | None] | None) -> Markup:
    starts = {columns.start for span, columns in table.spans if span}
    classes = [
        " ".join(["number"] * heading.numeric + ["first"] * (column in starts))
        for column, heading in enumerate(table.headings)
    ]
    lines = [Markup('<div class="scrolls"><table class="printed"><thead>')]
    if starts:
        spans = (
            _element("th", span, "span first" if span else "", len(columns)) for span, columns in table.spans
        )
        lines.append(_row(*spans))
    headings = (explained(each.text) for each in table.headings)
    lines.append(_row(*map(_element, ["th"] * len(classes), headings, classes)))
    lines.append(Markup("</thead><tbody>"))
    for section in table.sections:
        lines.append(
            _row(_element("th", Markup("<span>{}</span>").format(section.title), "title", len(classes)))
        )
        for row in section.rows:
            cells = zip(row, classes, strict=True)
            lines.append(_row(*(_element("td", _content(cell, link), own) for cell, own in cells)))
        if section.remark:
            lines.append(_row(_element("td", section.remark, "remark", len(classes))))
    lines.append(Markup("</tbody></table></div>"))
    return Markup("\n").join(lines)


def _content(cell: Cell, link: Callable[[int], str | None] | None) -> Markup:
    if link and cell.graph_id and (address := link(cell.graph_id)):
        return Markup('<a href="{}">{}</a>').format(address, cell.text)
    return Markup("<b>{}</b>" if cell.bold else "{}").format(cell.text)


def _element(name: str, content: str, classes: str, columns: int = 1) -> Markup:
    span = Markup(' colspan="{}"').format(columns) if columns > 1 else ""
    return Markup('<{0} class="{1}"{2}>{3}</{0}>').format(name, classes, span, content)


def _row(*cells: Markup) -> Markup:
    return Markup("<tr>{}</tr>").format(Markup().join(cells))
