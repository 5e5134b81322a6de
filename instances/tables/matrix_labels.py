"""The labels of a matrix, and what they say about whether it is complete."""

from tspbench.instances.errors import InputError
from tspbench.instances.labels import read_label
from tspbench.instances.options import ReadOptions, setting
from tspbench.instances.tables.cells import BLANKS, is_word
from tspbench.instances.tables.layout import Layout
from tspbench.instances.tables.table import Sketch


def matrix_labels(
    layout: Layout, delimiter: str, options: ReadOptions
) -> tuple[tuple[str, ...] | None, list[Sketch]]:
    """Return the labels, and the rows outside the body that they came from."""
    bare = _row_without_weights(layout)
    header = _header(layout, bare, options)
    rows = layout.body if not bare else [bare, *layout.body] if bare in layout.above else [*layout.body, bare]
    side = side_labels(rows, range(layout.start), " " if delimiter == " " else ", ")
    top = _top_labels(header, layout, side, delimiter) if header else []
    if side and len(side) < layout.size:
        side = _completed(side, top, layout)
    labels = side or (top if len(top) == layout.size else [])
    used = [row for row in (bare, header if top else None) if row]
    return tuple(label or str(vertex) for vertex, label in enumerate(labels, 1)) or None, used


def side_labels(rows: list[Sketch], columns: range | list[int], joint: str) -> list[str]:
    """Return the first column that tells the rows apart, words before numbers; or else all, joined."""
    filled = [cells for column in columns if any(cells := [row.cell(column) for row in rows])]
    filled = [cells for cells in filled if not set(cells) <= BLANKS]
    words = [cells for cells in filled if any(map(is_word, cells))]
    distinct = [cells for cells in words or filled if len(set(cells)) == len(rows)]
    # Spaces split a name such as `Depot 1` into columns.
    chosen = distinct[:1] if distinct and not (joint == " " and len(words) > 1) else filled
    if not chosen:
        return []
    return [
        read_label(joint.join(filter(None, parts)), row.line)
        for row, parts in zip(rows, zip(*chosen, strict=True), strict=True)
    ]


def _row_without_weights(layout: Layout) -> Sketch | None:
    if layout.shape.has_diagonal:
        return None
    nearest = layout.above[-1:] if layout.shape.part == "lower" else layout.below[:1]
    return next(
        (row for row in nearest if row.width <= layout.start and any(row.cells[: layout.start])), None
    )


def _header(layout: Layout, bare: Sketch | None, options: ReadOptions) -> Sketch | None:
    if layout.numeric_header or options.header == "no":
        return layout.numeric_header
    rows = [row for row in layout.above if row is not bare and not set(row.cells) <= BLANKS and not row.count]
    wide = [row for row in rows[-3:] if len(row.cells) >= layout.size - 1]
    return wide[-1] if wide else None


def _top_labels(header: Sketch, layout: Layout, side: list[str], delimiter: str) -> list[str]:
    """Return the header's labels, or nothing if it is only a title."""
    size, cells = layout.size, header.cells
    surplus = len(cells) - layout.start - size
    # A triangle that lost its last rows is still a triangle, so only its header can tell.
    if (
        surplus > 0
        and layout.shape.part != "full"
        and not (delimiter == " " and side and side[0] not in cells)
    ):
        raise InputError(
            f"line {header.line} names {size + surplus} vertices, but the {layout.shape} has {size}; "
            f"add what is missing or, if that line is a title, {setting('header', 'no')}"
        )
    if surplus > 0 or (len(cells) < size and layout.shape.has_diagonal):
        return []
    if side and not set(side) & set(cells) and len(side) == size:
        return [] if delimiter == " " else cells[-size:]
    top = [read_label(cell, header.line) for cell in cells[-size:]]
    shared = set(top) & set(side)
    if len(shared) == len(side) == len(top) and top != side:
        above, beside = next(pair for pair in zip(top, side, strict=True) if pair[0] != pair[1])
        raise InputError(
            f"line {header.line}: the columns are not in the order of the rows "
            f"({above!r} stands where {beside!r} should); sort both alike"
        )
    return top


def _completed(side: list[str], top: list[str], layout: Layout) -> list[str]:
    """Add the vertex that has no row in a triangle without its diagonal."""
    others = [label for label in top if label not in side]
    missing = others[-1] if 0 < len(others) <= 2 else ""
    return [missing, *side] if layout.shape.part == "lower" else [*side, missing]
