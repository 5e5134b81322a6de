"""TSPLIB's XML form: a `vertex` element for each vertex, with an `edge` for each of its weights."""

import re
from xml.parsers import expat

import numpy as np

from tspbench.base.arrays import Floats
from tspbench.base.errors import InputError
from tspbench.instances import limits
from tspbench.instances.files.input_file import HEAD_BYTES, InputFile
from tspbench.instances.files.options import ReadOptions
from tspbench.instances.files.warnings import NOT_ROUNDED
from tspbench.instances.formats.weights import graph_of_weights
from tspbench.instances.graph import Graph, with_remarks
from tspbench.instances.scaling import is_whole

ROOT = "travellingSalesmanProblemInstance"
_START = re.compile(rf"\s*<(\?xml|!--|!DOCTYPE|{ROOT})")


def is_xml(source: InputFile) -> bool:
    return bool(_START.match(source.opening()))


def read_xml(source: InputFile, options: ReadOptions) -> Graph:
    vertices = _Vertices()
    with source.text() as stream:
        vertices.parse(stream.read(HEAD_BYTES).lstrip())
        while text := stream.read(HEAD_BYTES):
            vertices.parse(text)
        vertices.parse("", is_last=True)
    limits.check_size(size := len(vertices.rows))
    matrix = np.empty((size, size))
    for vertex in reversed(range(size)):
        if len(row := vertices.rows.pop()) > size:
            raise InputError(f"vertex {vertex} has an edge to {len(row) - 1}, but the last one is {size - 1}")
        matrix[vertex, : len(row)], matrix[vertex, len(row) :], matrix[vertex, vertex] = row, np.nan, 0
    graph = graph_of_weights(matrix, options, "the edge from vertex {} to {}".format, "missing")
    is_unrounded = vertices.source == "TSPLIB" and not is_whole(matrix)
    return with_remarks(graph, first_note="TSPLIB's XML", warnings=[NOT_ROUNDED] if is_unrounded else [])


class _Vertices:
    """Collects each vertex's weights as the elements go by, so that the text is never whole in memory."""

    def __init__(self) -> None:
        self.rows: list[Floats] = []
        self.source = ""
        self._open: list[str] = []
        self._weights: dict[int, float] = {}
        self._cost, self._text, self._since_element = "", "", 0
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler, self._parser.EndElementHandler = self._start, self._end
        self._parser.CharacterDataHandler = self._characters
        self._parser.EntityDeclHandler = self._refuse_entity

    def parse(self, text: str, is_last: bool = False) -> None:
        try:
            self._since_element += len(text)
            if self._since_element > limits.MAX_LINE_CHARACTERS:
                raise InputError(f"an element is longer than {limits.MAX_LINE_CHARACTERS:,} characters")
            # Only numbers matter, so a name in an unknown code page does no harm.
            self._parser.Parse(text.encode("ascii", "replace").decode(), is_last)
        except expat.ExpatError as error:
            raise InputError(
                f"line {error.lineno}: not valid XML ({expat.ErrorString(error.code)})"
            ) from None
        except InputError as error:
            raise InputError(f"line {self._parser.CurrentLineNumber}: {error}") from None

    def _refuse_entity(self, *_: object) -> None:
        raise InputError("entities are not read; remove the DOCTYPE")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if not self._open and tag != ROOT:
            raise InputError(f"of XML, only TSPLIB's <{ROOT}> is read, not <{tag:.40}>; save it as CSV")
        if tag == "edge" and self._open[-1] != "vertex":
            raise InputError("an <edge> must lie inside a <vertex>")
        self._open.append(tag)
        if len(self._open) > limits.MAX_NESTING:
            raise InputError(f"elements are nested deeper than the limit of {limits.MAX_NESTING}")
        self._cost, self._text, self._since_element = attributes.get("cost", ""), "", 0

    def _characters(self, text: str) -> None:
        self._text += text

    def _end(self, tag: str) -> None:
        self._open.pop()
        if tag == "edge":
            self._add_edge()
        elif tag == "source":
            self.source = self._text.strip()
        elif tag == "vertex":
            limits.check_size(max(len(self.rows) + 1, limits.MIN_VERTICES))
            row = np.full(max(self._weights, default=-1) + 1, np.nan)
            row[list(self._weights)] = list(self._weights.values())
            self.rows.append(row)
            self._weights = {}

    def _add_edge(self) -> None:
        try:
            end, cost = int(self._text), float(self._cost)
        except ValueError:
            raise InputError(
                f"an edge needs a cost and a vertex number, not {self._cost!r:.40} and {self._text!r:.40}"
            ) from None
        if not 0 <= end < limits.MAX_VERTICES:
            raise InputError(
                f"vertices are numbered from 0 to at most {limits.MAX_VERTICES - 1:,}, not {end}"
            )
        if end in self._weights:
            raise InputError(f"vertex {len(self.rows)} has two edges to {end}")
        self._weights[end] = cost
