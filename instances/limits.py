"""How large an instance may be. Every limit is checked before the memory for it is taken."""

from tspbench.base.errors import InputError

MIN_VERTICES = 3
# Of a matrix, which then takes 3.2 GB.
MAX_VERTICES = 20_000
# Of a graph of points, which then takes 0.5 GB.
MAX_POINTS = 10_000_000
MATRIX_LIMIT = f"a matrix may have at most {MAX_VERTICES:,} vertices"
# The sum of many tours of such edges is still a finite number.
MAX_WEIGHT = 1e300

# A file, and what a gzip file unpacks to: room for the largest .npy matrix.
MAX_FILE_BYTES = 4 << 30
# What an xlsx workbook unpacks to. Its cells take far longer to read than text does.
MAX_WORKBOOK_BYTES = 512 << 20
# A pipe cannot be read twice, so what comes through one is kept in memory.
MAX_PIPE_BYTES = 256 << 20
# A table of optima, or a tour file, which may have some more for each vertex.
MAX_LIST_BYTES = 16 << 20
TOUR_BYTES_PER_VERTEX = 24
# A row of a table: a cell for each vertex, and some for labels.
MAX_COLUMNS = MAX_VERTICES + 100
MAX_LINE_CHARACTERS = 4 << 20
# A row for each vertex, and some for titles and notes. A longer list of points is read in blocks.
MAX_ROWS = MAX_VERTICES + 100
# The labels, titles and first cells that are held while a table's layout is worked out.
MAX_OUTLINE_CHARACTERS = 64 << 20
# Empty lines and comments count too, so that a file of nothing else is soon refused.
MAX_LINES = 10 * MAX_VERTICES
# A list of points or edges, a condensed matrix, or a table of many graphs.
MAX_TABLE_LINES = 20_000_000
MAX_GRAPHS = 2_000_000
# In one .npz archive.
MAX_ARRAYS = 1_000
# JSON is parsed whole, and takes up to thirty times its size in memory; a Python literal far more.
MAX_JSON_CHARACTERS = 128 << 20
MAX_LITERAL_CHARACTERS = 2 << 20
# Of JSON's brackets and XML's elements.
MAX_NESTING = 32


class MatrixTooLargeError(InputError):
    """Something needs the matrix of a graph of points that is too large to have one."""

    def __init__(self, size: int) -> None:
        super().__init__(size)
        self.size = size

    def __str__(self) -> str:
        return f"the matrix of {self.size:,} points would take {8e-9 * self.size**2:,.1f} GB; {MATRIX_LIMIT}"


class UnmeasuredError(InputError):
    """β and γ would take too much time or memory."""


def check_graph_count(count: int) -> None:
    if count < 1:
        raise InputError("the file holds no graph")
    if count > MAX_GRAPHS:
        raise InputError(f"the file holds more than the limit of {MAX_GRAPHS:,} graphs; split it")


def check_size(size: int) -> None:
    """Refuse a number of vertices that is too small for a tour or too large for a matrix."""
    _check_vertex_count(size, MAX_VERTICES)


def check_point_count(size: int) -> None:
    """Refuse a number of vertices that is too small for a tour or too large for any graph."""
    _check_vertex_count(size, MAX_POINTS)


def _check_vertex_count(size: int, most: int) -> None:
    if size < MIN_VERTICES:
        raise InputError(f"{size} is too small; a tour needs at least {MIN_VERTICES} vertices")
    if size > most:
        raise InputError(f"{size:,} is too large; {MATRIX_LIMIT}, and a graph of points {MAX_POINTS:,}")
