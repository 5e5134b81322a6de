import re
import shutil
import subprocess
from dataclasses import replace

import pytest

from tests.stores import algorithm, file_instances, finish, make_plan, weighed_sweep
from tspbench.results.export import latex
from tspbench.results.export.formats import export
from tspbench.results.export.latex_text import escaped
from tspbench.results.reading.selection import EVERYTHING, Selection
from tspbench.results.tables import read_table
from tspbench.results.tables.columns import COLUMNS
from tspbench.store.plan import GraphSet
from tspbench.store.planning import record_plan

NAMES = [
    "a_b&c",
    "\\input{x}%$#",
    "[*]~^<|>`--",
    "Kraków Łódź ąß",
    "Москва",
    "北京",
    "β-ώρα 🙂",
    "iterated-local-search(kicks=100000, segment=50, neighbours=10)+2opt+oropt@0123abcd",
    "W" * 70,
]


def latex_of(database, name, table, selection=EVERYTHING):
    return b"".join(export(database, name, table, "latex", selection)).decode("ascii")


@pytest.fixture
def awkward(store):
    """The sweep "s", unfinished, with odd names, twenty algorithms, failures, and weights of any size."""
    graphs, packed = file_instances({name: 10 + place for place, name in enumerate(NAMES)})
    graphs[0] = replace(graphs[0], published=None, best_known=1e8, group=NAMES[-2])
    graphs.append(GraphSet("bounded", [20, 200], range(2), {"beta": 1.2345678}))
    algorithms = [
        *NAMES,
        *(algorithm(f"{kind}-{n}", 2) for kind in ("anytime", "flaky") for n in range(5)),
        "cheat",
    ]
    record_plan(store, make_plan("s", graphs, algorithms, packed, reference="bound"))

    def change(job, label, result):
        return result._replace(weight=result.weight * 1e7) if label == NAMES[0] else result

    finish(store, "s", 0.97, change=change)
    return store


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a_b&c", r"a\_b\&c"),
        ("\\input{x}%$#", r"\textbackslash{}input\{x\}\%\$\#"),
        ("Łódź", r"\L{}\'{o}d\'{z}"),
        ("Москва", "Moskva"),
        ("北京", "{[}U+5317{]}{[}U+4EAC{]}"),
        ("-1.5 ± 2", r"$-$1.5 $\pm$ 2"),
        ("a--b\n", "a-{}-b "),
    ],
)
def test_any_text_becomes_ascii_that_latex_reads_as_text(text, expected):
    assert escaped(text) == expected


@pytest.mark.parametrize("table", ["summary", "pairs", "ranking", "instances", "convergence", "targets"])
@pytest.mark.heavy
def test_what_a_reader_must_know_is_printed_and_not_in_a_comment(awkward, table):
    text = re.sub(r"(?m)^%.*", "", latex_of(awkward, "s", table))
    assert "Provisional: the sweep has not finished." in text
    assert (r"$\pm$ half the 95\% interval" in text) == (table in ("summary", "pairs"))


def test_the_best_of_an_instance_is_in_bold_and_one_that_is_beaten_has_a_star(store):
    graphs, packed = file_instances({"town": 12})

    def weigh(job, label):
        return {"steady": 101 + job.repetition / 100, "lucky": 103 if job.repetition else 100}[label]

    algorithms = [algorithm("steady", 10), algorithm("lucky", 10)]
    weighed_sweep(store, [replace(graphs[0], published=100.0)], algorithms, weigh, packed)
    [row] = [
        line.split(" & ")
        for line in latex_of(store, "s", "instances").splitlines()
        if line.startswith("town")
    ]
    assert row[2:6] == ["1.00", r"\textbf{1.05}", "0.03", "0/10"]
    assert row[7:11] == [r"\textbf{0}", "2.70${}^*$", "0.95", "1/10"]


def test_a_long_number_far_down_a_streamed_table_stays_on_one_line(awkward):
    text = latex_of(awkward, "s", "runs")
    assert re.search(r"& \d{9} &", text)
    assert not re.search(r"\\strut \d\\allowbreak", text)


def test_a_table_too_long_to_hold_says_where_it_ends(mixed, monkeypatch):
    monkeypatch.setattr(latex, "MOST_ROWS", 10)
    monkeypatch.setattr("tspbench.results.tables.instances.ROWS_AT_ONCE", 16)
    assert "only the first 16 rows" in latex_of(mixed, "mixed", "instances")


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_every_table_compiles_and_fits_a_default_article(awkward, mixed, tmp_path):
    sweeps = [
        (awkward, "s", EVERYTHING),
        (awkward, "s", Selection(algorithms=tuple(NAMES[-2:]), sizes=((10, 20),))),
        (awkward, "s", Selection(sizes=((7, 7),))),
        (mixed, "mixed", Selection(families=("uniform", "file"))),
        (mixed, "mixed", Selection(families=("euclidean",), algorithms=("pch", "dmst", "flaky"))),
    ]
    tables = [
        latex_of(database, name, table, chosen) for database, name, chosen in sweeps for table in COLUMNS
    ]
    # A `tabular` is tried where papers put it, in a float, which must not be taller than the page.
    placed = [
        text if "longtable" in text else f"\\begin{{table}}\\caption{{A table}}\n{text}\\end{{table}}"
        for text in tables
    ]
    preamble = "\\documentclass{article}\\usepackage{booktabs,longtable}\\begin{document}\n"
    (tmp_path / "all.tex").write_text(preamble + "\\clearpage\n".join(placed) + "\\end{document}\n")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "all.tex"]
    # The second pass gives a longtable's pages their common widths.
    for _ in range(2):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
        assert done.returncode == 0, done.stdout[-2000:]
    log = (tmp_path / "all.log").read_text(errors="replace")
    assert re.findall(r"(?m)^(?:Overfull|Missing character|.*Float too large).*", log) == []


@pytest.mark.parametrize("table", ["runs", "summary", "ranking", "instances", "convergence", "targets"])
def test_a_table_says_if_it_covers_runs_that_were_starved(store, table):
    def starve(job, label, result):
        return result._replace(starved=label == "anytime-1") if label else result

    algorithms = ["anytime-0", "anytime-1"]
    record_plan(store, make_plan("s", [GraphSet("uniform", [9], range(2))], algorithms, constants=False))
    finish(store, "s", change=starve)
    rows = read_table(store, "s", table)
    assert set(rows.algorithm[rows.starved > 0]) == {"anytime-1"}
    assert "from the CPU" in latex_of(store, "s", table)
    assert "from the CPU" not in latex_of(store, "s", table, Selection(algorithms=("anytime-0",)))
