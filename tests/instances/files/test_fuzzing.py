"""Any bytes give an instance or an `InputError`, and no warning."""

import contextlib
import gzip
import json
import random
import re
import zlib

import numpy as np
import pytest

from tests.instances.formats.tables.forms import Form
from tests.instances.formats.tables.workbook_parts import PARTS, SHEET, zipped
from tests.tsplib_files import INPUTS
from tspbench.base.errors import InputError
from tspbench.instances.families import generate
from tspbench.instances.files.optima import known_values
from tspbench.instances.files.writing import graph_bytes
from tspbench.instances.formats.tsplib.tours import read_tour, tour_text
from tspbench.instances.limits import MAX_WEIGHT
from tspbench.instances.packing import pack, unpack

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = 1500
PIECES = [
    *(piece.encode() for piece in ',;\t| \n\r"#-.:0179ex[]{}<>\0\ufeff−²'),
    *b"nan inf 1e999 1e-999 -1 1,234 1.234,5 EOF lat,lon x,y sep=; _SECTION DIMENSION:3".split(),
    *b'output null true [] {} [[]] "x": <vertex> </vertex> &a;'.split(),
    b"\xff",
    b"\xff\xfe",
    b"9" * 5000,
]
OPTIONS = [
    *[{}] * 8,
    *({"kind": kind} for kind in ("matrix", "points", "geographic")),
    *({"header": answer} for answer in ("yes", "no")),
    *({"labels": count} for count in (0, 1, 9)),
    *({"columns": columns} for columns in ("1,2", "x,y", "9,2,3")),
    *({"encoding": name} for name in ("utf-16", "cp1250", "shift_jis")),
    *({"kind": kind} for kind in ("edges", "condensed", "graphs", "cities")),
    *({"index": index} for index in (0, 0, 0, 1, 1)),
    {"columns": "1,2,3", "kind": "edges"},
    {"instance_column": 1, "index": 0},
    {"missing": "shortest-paths"},
    {"metric": "GEOM"},
    {"key": "distances"},
    {"symmetrize": "mean"},
    {"decimal": "comma"},
    {"delimiter": "space"},
]
# The value of an attribute or the text of an element; and a whole attribute or element.
XML_VALUE = rb'(?<==")[^"]*|(?<=>)[^<]+'
XML_PIECE = rb' [\w:]+="[^"]*"|<[^<>]*/>|<(row|c|v|si|sheets|cellXfs)\b[^<>]*>.*?</\1>'
XML_VALUES = [
    *b"0 1 2 -1 0.5 99 1e999 nan x A0 B2 ZZZ1 s b d e str inlineStr hidden rId2 / &#0; &a;".split(),
    b"4000000000",
    b"9" * 5000,
]
GRAPH = generate("euclidean", 4)


def mutated(samples, seed):
    chance = random.Random(seed)
    data = bytearray(chance.choice(samples))
    for _ in range(chance.choice([1, 1, 2, 5])):
        start, other = (chance.randrange(len(data) + 1) for _ in range(2))
        insert = chance.choice(
            [b"", chance.randbytes(1), data[other : other + 30], *chance.sample(PIECES, 3)]
        )
        data[start : start + chance.choice([0, 0, 1, 1, 4, 30, 3000])] = insert
    return bytes(data)


def check(graph):
    weights = graph.weights
    assert np.array_equal(weights, weights.T)
    assert graph.size >= 3
    assert 0 <= weights.min() <= weights.max() <= MAX_WEIGHT
    assert not weights.diagonal().any()
    assert weights.flags.carray
    assert graph.labels is None or len(graph.labels) == graph.size
    assert graph.points is None or graph.points.shape == (graph.size, 2)
    assert repr((graph.labels, graph.notes, graph.warnings)).encode()


@pytest.mark.heavy
def test_damaged_instances_give_a_graph_or_our_error(read):
    samples = [path.read_bytes() for path in sorted(INPUTS.rglob("*.*"))]
    samples += [Form.random(seed, sizes=(3, 4, 7)).text().encode() for seed in range(20)]
    samples += [graph_bytes(GRAPH, suffix) for suffix in (".tsp", ".tsp", ".tsp.gz", ".npy", ".npy")]
    samples += [b"id,name,lat,lon\n1,A,5,6\n2,B,7.5,8\n3,C,-1,2\n", gzip.compress(samples[0], mtime=0), b""]
    accepted = 0
    for seed in range(ROUNDS):
        try:
            graph = read(mutated(samples, seed), **random.Random(-seed).choice(OPTIONS))
        except InputError as error:
            assert str(error).encode().startswith(b"sample.csv: ")  # noqa: PT017
        else:
            check(graph)
            accepted += 1
    assert 0 < accepted < ROUNDS


def test_any_json_value_gives_graphs_or_our_error(read_all):
    keys = [
        "x",
        "y",
        "from",
        "to",
        "type",
        "coordinates",
        "features",
        "geometry",
        "elements",
        "tour",
        "names",
    ]
    leaves = [0, 0, 1, 2.5, 7, -1, None, True, "A", "B", "Point", "MultiPoint", "Feature", 1e308, 10**400]

    def value(chance, depth):
        if depth == 0 or chance.random() < 0.05:
            return chance.choice(leaves[: chance.choice([5, 5, len(leaves)])])
        count, twin = chance.choice([0, 1, 2, 2, 3, 3, 3, 4]), chance.random()
        # Members made from one seed are alike, as those of real files are.
        members = [value(random.Random(twin) if twin < 0.6 else chance, depth - 1) for _ in range(count)]
        names = keys[chance.choice([0, 0, 2, 4, 6, 8]) :]
        return members if chance.random() < 0.6 else dict(zip(names, members, strict=False))

    accepted = 0
    for chance in map(random.Random, range(ROUNDS // 2)):
        with contextlib.suppress(InputError):
            for graph in read_all(json.dumps(value(chance, chance.randint(1, 4))), **chance.choice(OPTIONS)):
                check(graph)
                accepted += 1
    assert accepted


def test_workbooks_with_a_damaged_zip_give_a_graph_or_our_error(read):
    for seed in range(ROUNDS // 20):
        with contextlib.suppress(InputError):
            check(read(mutated([zipped(PARTS)], seed)))


def with_damaged_xml(seed):
    """Return a sound zip of a workbook in which one part has other values, elements or bytes."""
    chance = random.Random(seed)
    name = chance.choice([*PARTS, *[SHEET] * len(PARTS)])
    text = PARTS[name]
    for _ in range(chance.choice([1, 1, 2, 4])):
        if found := list(re.finditer(pattern := chance.choice([XML_VALUE, XML_VALUE, XML_PIECE]), text)):
            start, end = chance.choice(found).span()
            others = [b"", chance.choice(found)[0], text[start:end] * 2]
            text = text[:start] + chance.choice(others + XML_VALUES * (pattern == XML_VALUE)) + text[end:]
    return zipped(PARTS | {name: chance.choice([*[text] * 8, mutated([text], seed), None])})


@pytest.mark.heavy
def test_workbooks_with_damaged_xml_give_a_graph_or_our_error(read):
    accepted = 0
    for seed in range(ROUNDS // 4):
        try:
            graph = read(with_damaged_xml(seed), **random.Random(-seed).choice([{}, {}, {"sheet": 1}]))
        except InputError as error:
            assert str(error).encode().startswith(b"sample.csv: ")  # noqa: PT017
        else:
            check(graph)
            accepted += 1
    assert 0 < accepted < ROUNDS // 4


def test_damaged_tours_and_optima_give_an_answer_or_our_error(tmp_path):
    tours = [tour_text([0, 2, 1, 3], "t").encode(), b"4\n0 1 2 3\n"]
    tables = [b"name,n,optimum\ng,4,12.5\nh,9,3\n", b"g : 12\nh : [1,2]\n", b"BKS\n3\n4\n"]
    tables += [b'{"g": [1, 2], "h": {"opt": 3}}', b"g [1, 2]\nh 3\n", b'[{"name": "g", "lb": 1, "cost": 2}]']
    for seed in range(ROUNDS // 2):
        (path := tmp_path / str(seed)).write_bytes(mutated(tours + tables, seed))
        with contextlib.suppress(InputError):
            assert sorted(read_tour(path, 4)) == [0, 1, 2, 3]
        with contextlib.suppress(InputError):
            known = known_values(tmp_path / "g.tsp", GRAPH, table=path)
            assert min(known.published or 0, known.best_known or 0, known.lower_bound or 0) >= 0


def test_damaged_stored_instances_give_a_graph_or_our_error_even_with_a_right_checksum():
    samples = [pack(GRAPH)[:-4], pack(generate("uniform", 4))[:-4]]
    for seed in range(ROUNDS):
        data = mutated(samples, seed)
        with contextlib.suppress(InputError):
            check(unpack(data + zlib.crc32(data).to_bytes(4, "little")))
