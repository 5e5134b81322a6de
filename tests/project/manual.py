"""A reader of the manual, who does what its samples say.

A sample that starts with a comment with a file name (after a `#!` line, if it has one) is saved under that
name. Other `python` and `sh` samples are run, and `text` samples are only shown. Servers go to the
background, on a loopback port of the test's own.
"""

import re
import shlex
import subprocess
from pathlib import Path

from tests.cluster import wait_for
from tests.late_rival import tries

ROOT = Path(__file__).parents[2]
SAMPLE = re.compile(r"^```(sh|bash|python|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"(?:#!.*\n)?# ([\w-]+\.\w+)\n")
# The commands that keep running, with what each says once it is ready.
SERVERS = {"serve": "Join a worker", "worker": "joined", "dashboard": "Dashboard"}


class Reader:
    """Works in the cluster's folder, in one shell: what it exports or activates stays so."""

    def __init__(self, cluster):
        self.cluster, self._settings = cluster, []
        cluster.environment.pop("TSPBENCH_DIR")
        cluster.directory = cluster.folder / "tspbench-data"

    def follow(self, text):
        """Follow all samples of a text, and return what they printed."""
        printed = []
        for language, sample in SAMPLE.findall(text):
            if named := FILE_NAME.match(sample):
                self.cluster.write(named[1], sample)
            elif language == "python":
                printed.append(self._run(shlex.join(["python", "-c", sample])))
            elif language == "sh":
                printed += map(self._type, sample.splitlines())
        return "".join(printed)

    def _type(self, line):
        line = line.replace("0.0.0.0", "127.0.0.1").replace("8765", str(self.cluster.port))
        words = shlex.split(line, comments=True)
        match words:
            case ["make", target, *_]:
                # These install, or run this very suite; the target must at least exist.
                subprocess.run(["make", "--dry-run", target], cwd=ROOT, check=True, capture_output=True)
            case ["export", *_]:
                self._settings.append(line)
            case ["source", script]:
                # After a `make` that was not run, the tests' own environment stands in.
                self._settings += [line] if (self.cluster.folder / script).exists() else []
            case ["tspbench", command, *_] if command in SERVERS:
                port = [] if command == "worker" else ["--port", str(self.cluster.port)]
                server = self._start(shlex.join(["exec", *words, *port]))
                wait_for(lambda: SERVERS[command] in server.said(), line, 60)
                return server.said()
            case [_, *_]:
                return self._run(line)
        return ""

    def _run(self, command):
        """Return what the command said. If fast-tsp missed its budget, retry it as the tutorial advises."""
        submitted = []  # only the first try can say how many runs were new
        for _ in tries(self.cluster):
            process = self._start(command)
            # Installing or compiling can take minutes, so only the test's own timeout limits this.
            status, said = process.wait(), process.said()
            if status == 0:
                break
            submitted += re.findall(r"^Submitted .*\n", said, re.MULTILINE)
        assert status == 0, f"{command}\n{said}"
        return "".join([*submitted, said])

    def _start(self, command):
        return self.cluster.start("\n".join([*self._settings, command]), program=["bash", "-ec"])
