import json
import re
import shlex
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

import tspbench
from tests.cluster import TSPBENCH, free_port, sweep_text, wait_for
from tests.in_process import terminal_restored
from tests.tsplib_files import INPUTS
from tspbench.cli import main
from tspbench.cli.commands import app
from tspbench.cli.terminal import command_line


@pytest.fixture
def call(tmp_path, monkeypatch, capfd):
    """Run a command in this process, in an empty folder; return its output and its errors."""
    monkeypatch.chdir(tmp_path)
    for name in ("TSPBENCH_DIR", "TSPBENCH_URL", "TSPBENCH_BROKER"):
        monkeypatch.delenv(name, raising=False)

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["tspbench", *map(str, arguments)])
        with terminal_restored(), pytest.raises(SystemExit) as end:
            main()
        said = capfd.readouterr()
        assert (end.value.code or 0) == status, said
        return said

    return run


@pytest.mark.heavy
def test_help_imports_nothing_heavy():
    listing = "import sys, atexit; atexit.register(lambda: print(*sys.modules))"
    script = f"{listing}; from tspbench.cli import main; main()"
    loaded = set(subprocess.check_output([sys.executable, "-c", script, "--help"], text=True).split())
    assert "typer" in loaded
    assert not loaded & {
        "numpy",
        "numba",
        "pandas",
        "scipy",
        "celery",
        "redis",
        "flask",
        "pydantic",
        "matplotlib",
    }


@pytest.mark.heavy
def test_ctrl_c_while_the_commands_are_imported_is_quiet():
    script = """if True:
        import signal, sys
        sys.addaudithook(lambda e, on: (e, *on[:1]) == ("import", "typer") and signal.raise_signal(2))
        signal.signal(signal.SIGINT, signal.default_int_handler)
        from tspbench.cli import main
        main()"""
    ended = subprocess.run(
        [sys.executable, "-c", script, "--help"], capture_output=True, text=True, check=False
    )
    assert (ended.returncode, ended.stderr) == (130, "")


COMMANDS = get_command(app).commands


@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_help_explains_every_flag_as_it_is_typed(call, name):
    page = call(*name.split(), "--help").out
    assert not re.search(r"[<>{}]|\[\[|\b(None|True|False|bool|str|int|float)\b", page)
    for parameter in COMMANDS[name].params if name else []:
        assert parameter.help, parameter.name
        if getattr(parameter, "is_flag", False):
            typed = (parameter.secondary_opts or parameter.opts)[0]
        elif parameter.param_type_name == "option":
            typed = f"{max(parameter.opts, key=len)} {parameter.metavar}"
        else:
            typed = parameter.metavar
        assert re.search(rf"^  (-\w, )?{re.escape(typed)}(  |$)", page, re.MULTILINE), typed


@pytest.mark.parametrize("command", ["solve", "inspect"])
def test_help_names_every_field_of_the_json(call, command):
    flags = ["-a", "dmst"] if command == "solve" else []
    fields = json.loads(call(command, INPUTS / "seven.csv", *flags, "--json").out)
    assert fields.keys() <= set(re.findall(r"`(\w+)`", COMMANDS[command].help))


def test_the_first_help_page_lists_every_command(call):
    assert sorted(re.findall(r"^  ([a-z][a-z-]*)  ", call("--help").out, re.MULTILINE)) == sorted(COMMANDS)


@pytest.mark.parametrize("flags", [[], ["--dir=~/data"]])
@pytest.mark.parametrize("command", ["status", "report x -o out", "backup -o copy.db"])
def test_every_command_takes_a_tilde_for_the_home_folder(call, tmp_path, monkeypatch, command, flags):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("TSPBENCH_DIR", "elsewhere" if flags else "~/data")
    assert f"{tmp_path}/home/data holds no sweeps" in call(*command.split(), *flags, status=2).err


@pytest.mark.heavy
def test_a_suggested_command_runs_although_its_environment_is_not_activated(monkeypatch, tmp_path):
    program = Path(sys.executable).with_name("tspbench")
    monkeypatch.setattr(sys, "argv", [str(program)])
    monkeypatch.setenv("PATH", str(program.parent))
    assert command_line("export", "my sweep") == "tspbench export 'my sweep'"
    monkeypatch.setenv("PATH", str(tmp_path))
    assert subprocess.check_output(shlex.split(command_line("--version"))).startswith(b"tspbench ")


def test_solve_prints_json_of_the_worked_example(call):
    answer = json.loads(call("solve", INPUTS / "seven.csv", "-a", "dmst", "--json").out)
    assert [answer[key] for key in ("size", "algorithm", "tour", "weight")] == [
        7,
        "dmst",
        [0, 1, 4, 6, 2, 5, 3],
        288,
    ]


def test_solve_compares_algorithms_and_saves_a_plot_and_the_best_tour(call, tmp_path):
    file = INPUTS / "labelled-semicolons.csv"
    out = call("solve", file, "-a", "dmst,ab", "-a", "held-karp", "--plot", "t.png", "--tour", "t.tour").out
    assert "optimum 119" in out
    assert [line.split()[1:3] for line in out.splitlines() if line.startswith("dmst")] == [["144", "1.2101"]]
    assert "Łódź → " in out
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")
    (tmp_path / "copy.csv").write_bytes(file.read_bytes())
    (tmp_path / "t.tour").rename(tmp_path / "copy.opt.tour")
    answer = json.loads(call("solve", "copy.csv", "-a", "dmst", "--json").out)
    assert (answer["reference"], answer["reference_kind"]) == (119, "published")


def test_a_users_solver_cannot_spoil_the_json_and_its_failure_is_reported(call, tmp_path):
    (tmp_path / "mine.py").write_text("import os\ndef loud(w):\n    os.write(1, b'noise')\n    return 1 // 0")
    said = call("solve", INPUTS / "seven.csv", "-a", "mine.py:loud", "-a", "dmst", "--json", status=1)
    assert [row["status"] for row in json.loads(said.out)] == ["error", "ok"]
    assert "ZeroDivisionError" in said.err


def test_labels_are_neither_markup_nor_control_sequences(call, tmp_path):
    (tmp_path / "m.csv").write_text("from,[red]a,b\x1b[2J,c\n[red]a,0,1,2\nb\x1b[2J,1,0,3\nc,2,3,0\n")
    out = call("solve", "m.csv", "-a", "dmst").out
    assert "[red]a" in out
    assert "\x1b" not in out


def test_a_generated_file_is_inspected_as_the_same_graph(call):
    call("generate", "bounded", "--size", 12, "--seed", 5, "-p", "beta=3", "-o", "g.csv")
    graph = tspbench.generate("bounded", 12, 5, beta=3)
    assert (tspbench.load("g.csv").weights == graph.weights).all()
    seen = json.loads(call("inspect", "g.csv", "--json").out)
    assert (seen["size"], seen["beta"], seen["gamma"]) == (12, graph.beta, graph.gamma)


def test_reading_options_are_flags(call):
    file = INPUTS / "one-asymmetric-pair.csv"
    assert "symmetrize" in call("solve", file, status=2).err
    assert (
        json.loads(call("solve", file, "-a", "held-karp", "--symmetrize", "min", "--json").out)["weight"]
        == 238
    )


def test_the_catalogues_list_guarantees_and_parameters(call):
    assert "β² + β" in call("algorithms").out
    assert "beta=" in call("families").out


@pytest.fixture
def taken_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener.getsockname()[1]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run misspelt.toml", "did you mean 'dmst'"),
        ("submit misspelt.toml", "did you mean 'dmst'"),
        ("run nothing.toml", "nothing.toml: cannot read"),
        ("run good.toml --port {taken}", "is in use; choose another with --port"),
        ("run good.toml --port 70000", "port must lie between"),
        ("run good.toml --workers 0", "workers must"),
        ("run good.toml --no-dashboard --dir good.toml", "cannot use good.toml as the data folder"),
        ("serve --port {taken}", "is in use"),
        ("serve --port 0 --broker-port {taken}", "choose another with --broker-port"),
        ("serve --port 0 --broker redis://:secret@127.0.0.1:{free}", "cannot reach the broker"),
        ("worker --broker redis://:secret@127.0.0.1:{free}", "cannot reach the broker"),
        ("worker", "name the head node's Redis"),
        ("worker --broker redis://lab:6379?secret@127.0.0.1:{free}", "percent-encoded"),
        ("worker --broker-file nothing", "cannot read nothing"),
        ("worker --broker-file nothing --tag a,,b", "--tag takes a word"),
        ("worker --broker-file nothing --health-file no/file", "there is no folder"),
        ("logs", "there is no cluster.log"),
        ("backup -o copy.db", "holds no sweeps"),
        ("status --url http://127.0.0.1:{free}", "cannot reach the head node"),
        ("status --url http://x\x7fy", "must be the dashboard's address"),
        ("status --url http://127.0.0.1:{free} --dir d", "not both"),
        ("export x -o out.xlsx", "cannot write .xlsx"),
        ("solve nan.csv -a ~nobody.py:f", "there is no file"),
        ("status", "holds no sweeps"),
        ("export x -o out.csv", "holds no sweeps"),
        ("solve nan.csv", "nan.csv"),
        ("solve nan.csv --plot nowhere/x.png", "there is no folder"),
        ("generate uniform --size 2", "at least 3"),
    ],
)
def test_bad_input_gets_one_message_and_stores_nothing(call, tmp_path, taken_port, command, message):
    (tmp_path / "good.toml").write_text(sweep_text())
    (tmp_path / "misspelt.toml").write_text(sweep_text(algorithms=["dmts"]))
    (tmp_path / "nan.csv").write_text("0,1,2\n1,0,nan\n2,nan,0\n")
    before = set(tmp_path.iterdir())
    said = call(*command.format(taken=taken_port, free=free_port()).split(), status=2)
    [line] = said.err.splitlines()
    assert message in line
    assert "secret" not in line
    assert (said.out, set(tmp_path.iterdir())) == ("", before)


def test_a_head_node_goes_on_when_nobody_reads_its_messages(cluster):
    command = [*TSPBENCH, "serve", "--workers", "0", "--port", "0"]
    with subprocess.Popen(
        command, env=cluster.environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as head:
        try:
            head.stderr.close()
            assert any(b"Join a worker" in line for line in head.stdout)
            cluster.worker()
            wait_for(lambda: cluster.workers() or head.poll() is not None, "the head node to log the worker")
            assert head.poll() is None
        finally:
            head.kill()


def test_a_dry_run_counts_and_stores_nothing(call, tmp_path):
    timing = Path(__file__).parents[2] / "examples/paper-timing.toml"
    assert "48,000 runs on 9,600 graphs" in call("submit", timing, "--dry-run").out
    assert not list(tmp_path.iterdir())
