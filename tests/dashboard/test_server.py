import gzip
import json
import socket
import subprocess
import sys
from contextlib import ExitStack, closing
from http.client import HTTPConnection

import pytest

from tests.cluster import wait_for
from tests.dashboard.serving import PATIENCE_SECONDS, serving
from tspbench.dashboard.server import THREADS
from tspbench.scheduler.sweeps.uploads import MAX_UPLOAD_BYTES

ENDLESS_DOWNLOADS = """
import itertools, socket, sys, threading
from tspbench.dashboard import server

def application(environ, start_response):
    start_response("200 OK", [])
    if environ["PATH_INFO"] == "/endless":
        return itertools.repeat(bytes(2**18))
    if environ["PATH_INFO"] == "/impatient":
        server.STALLED_SECONDS = 0
    return [str(threading.active_count() - 1).encode()]

server.create_app = lambda *_, **__: application
server.serve(None, socket.socket(fileno=int(sys.argv[1])))
"""


def test_stalled_downloads_keep_nobody_waiting_and_are_dropped_in_the_end(cluster):
    def request(path):
        client = stack.enter_context(closing(HTTPConnection(*address, timeout=PATIENCE_SECONDS)))
        client.request("GET", path)
        return client.getresponse()

    with ExitStack() as stack:
        listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        address, descriptor = listener.getsockname(), listener.fileno()
        cluster.start(ENDLESS_DOWNLOADS, descriptor, program=[sys.executable, "-c"], pass_fds=[descriptor])
        stalled = [request("/endless") for _ in range(THREADS + 2)]
        assert int(request("/threads").read()) > len(stalled)
        assert len(stalled[0].read(2**24)) == 2**24
        with closing(HTTPConnection(*address, timeout=PATIENCE_SECONDS)) as client:

            def threads():
                client.request("GET", "/impatient")
                return int(client.getresponse().read())

            wait_for(lambda: threads() == THREADS, "the stalled downloads to be dropped", PATIENCE_SECONDS)


@pytest.mark.heavy
def test_an_oversized_upload_is_refused_before_it_is_sent_and_the_server_stays_quiet(database, token, capfd):
    with serving(database.directory) as url, closing(HTTPConnection(url.removeprefix("http://"))) as client:
        headers = {"Authorization": f"Bearer {token}", "Content-Length": str(MAX_UPLOAD_BYTES + 1)}
        client.request("POST", "/api/sweeps", headers=headers)
        response = client.getresponse()
        assert response.status == 413
        assert "on the head node" in json.load(response)["error"]
        client.request("GET", "/api/sweeps")
        assert json.load(client.getresponse()) == []
        client.request("GET", "/api/sweeps", headers={"X-Forwarded-For": "192.0.2.7"})
        assert client.getresponse().status == 401
    assert capfd.readouterr() == ("", "")


@pytest.mark.heavy
def test_the_server_starts_without_the_heavy_libraries():
    code = "import sys, tspbench.dashboard.server; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"pandas", "scipy", "matplotlib", "plotly", "numba"} & set(modules.split())


def test_plotly_comes_from_the_installed_package_and_is_cached(visitor):
    plain = visitor.get("/static/plotly.min.js")
    assert b"plotly.js v" in plain.data[:100]
    assert plain.cache_control.immutable
    packed = visitor.get("/static/plotly.min.js", headers={"Accept-Encoding": "gzip"})
    assert gzip.decompress(packed.data) == plain.data
