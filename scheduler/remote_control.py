"""The same controls as for a data folder, over a head node's HTTP routes."""

import io
import json
import logging
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from http.client import HTTPConnection, HTTPException, HTTPResponse, HTTPSConnection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qs, quote, urlencode, urlsplit

from tspbench.base.errors import InputError, WorkError, unknown
from tspbench.scheduler.control import Action, Filters, Json
from tspbench.scheduler.head.logs import LogLines
from tspbench.solvers.spec import SolverSpec
from tspbench.store.database import FILE_NAME
from tspbench.store.planning import Submission
from tspbench.store.specs import read_spec
from tspbench.store.sweeps import UnknownSweepError

if TYPE_CHECKING:
    from pandas import DataFrame

CONNECT_SECONDS = 10
# Sending and planning a very large sweep takes minutes.
ANSWER_SECONDS = 1800
CHUNK_BYTES = 2**16

log = logging.getLogger(__name__)


class HeadUnreachableError(InputError):
    """Nothing answers at the head node's address."""


class RemoteError(WorkError):
    """The head node failed while answering."""


class RemoteControl:
    """Talks to the head node directly and follows no redirect, so that the token goes nowhere else."""

    directory = None

    def __init__(self, url: str, token: str | None = None) -> None:
        """The token is the one in the URL, or else `token`, or else the one in TSPBENCH_TOKEN."""
        try:
            self._url = urlsplit(url if "://" in url else f"http://{url}")
            valid = self._url.scheme in ("http", "https") and self._url.hostname and self._url.port != 0
        except ValueError:
            valid = False
        if not valid or re.search(r"[\x00-\x20\x7f]", url):
            raise InputError("--url must be the dashboard's address, such as http://head:8765")
        self._host = self._url.netloc.rpartition("@")[2]
        self.address = f"{self._url.scheme}://{self._host}{self._url.path.rstrip('/')}"  # without secrets
        token = token or os.environ.get("TSPBENCH_TOKEN")
        self._token = (parse_qs(self._url.query).get("token", [""])[0] or token or "").strip()
        if not (self._token.isascii() and self._token.isprintable()):
            raise InputError("the token has characters that no token has; copy it again")

    def submit(self, sweep: Path | Mapping[str, Any], *, dry_run: bool) -> Submission:
        from tspbench.scheduler.sweeps.sending import DATA_LEFT_OUT, body_without_installed_data, upload_body

        route, body = f"/api/sweeps{'?dry_run=1' * dry_run}", upload_body(sweep, self._stored_code)
        try:
            answer = self._json("POST", route, body)
        except InputError as refusal:
            if isinstance(refusal, HeadUnreachableError) or not (less := body_without_installed_data(body)):
                raise
            answer = self._json("POST", route, less)
            log.warning(DATA_LEFT_OUT, refusal)
        return Submission(**{field: answer[field] for field in Submission._fields if field in answer})

    def sweeps(self) -> list[Json]:
        return list(self._json("GET", "/api/sweeps"))

    def sweep(self, name: str, *, wait: bool = False) -> Json:
        return dict(self._json("GET", f"/api{_sweep(name)}{'?wait=1' * wait}"))

    def cluster(self) -> Json:
        return dict(self._json("GET", "/api/workers"))

    def drain(self, worker: str) -> list[str]:
        route = f"/api/workers/{quote(worker, safe='', errors='replace')}/drain"
        return list(self._json("POST", route)["draining"])

    def logs(self, worker: str | None, lines: int, after: int | None) -> LogLines:
        asked = {"worker": worker, "lines": lines, "after": after}
        query = urlencode({key: value for key, value in asked.items() if value is not None}, errors="replace")
        answer = self._json("GET", f"/api/logs?{query}")
        return LogLines(answer["lines"], answer["position"])

    def steer(self, name: str, action: Action) -> Json:
        return dict(self._json("POST", f"/api{_sweep(name)}/{action}"))

    def retry(self, name: str, seconds: float | None, memory_mb: int | None, *, starved: bool) -> int:
        limits = json.dumps({"seconds": seconds, "memory_mb": memory_mb}).encode()
        route = f"/api{_sweep(name)}/retry{'?starved=1' * starved}"
        return int(self._json("POST", route, limits)["retried"])

    def delete(self, name: str) -> None:
        with self._request("DELETE", f"/api{_sweep(name)}"):
            pass

    def check(
        self, name: str, algorithm: str, baseline: str | None, tolerance: float, filters: Filters
    ) -> Json:
        asked = [("algorithm", algorithm), ("baseline", baseline or ""), ("tolerance", repr(tolerance))]
        return dict(
            self._json("GET", f"/api{_sweep(name)}/check?{urlencode([*asked, *filters], errors='replace')}")
        )

    def export(
        self, name: str, table: str, format: str, filters: Filters, columns: str | None = None
    ) -> Iterator[bytes]:
        ending = {"latex": "tex", "excel": "excel.csv"}.get(format, format)
        query = urlencode(filters if columns is None else [*filters, ("columns", columns)])
        return self._download(f"{_sweep(name)}/{table}.{ending}?{query}")

    def table(self, name: str, table: str, filters: Filters = ()) -> "DataFrame":
        import pandas as pd

        from tspbench.results.tables.columns import COLUMNS

        if table not in COLUMNS:
            raise unknown("table", table, COLUMNS)
        frame = pd.read_parquet(io.BytesIO(b"".join(self.export(name, table, "parquet", filters))))
        if "tour" in frame:
            frame["tour"] = pd.Series([tour.tolist() for tour in frame["tour"]], dtype=object)
        return frame

    @contextmanager
    def folder_with(self, name: str, *, whole: bool = True) -> Iterator[Path]:
        with TemporaryDirectory(prefix="tspbench-") as folder:
            with Path(folder, FILE_NAME).open("wb") as file:
                file.writelines(self._download(f"{_sweep(name)}/{FILE_NAME}?whole={int(whole)}"))
            yield Path(folder)

    def _stored_code(self, name: str) -> list[SolverSpec]:
        try:
            return [read_spec(json.dumps(each)) for each in self._json("GET", f"/api{_sweep(name)}/code")]
        except UnknownSweepError:
            return []

    def _download(self, route: str) -> Iterator[bytes]:
        with self._request("GET", route) as answer:
            while chunk := answer.read(CHUNK_BYTES):
                yield chunk
            if answer.length:
                raise RemoteError(f"the connection to {self._host} broke before the end of a download")

    def _json(self, method: str, route: str, body: bytes | None = None) -> Any:
        with self._request(method, route, body) as answer:
            try:
                return json.load(answer)
            except ValueError:
                raise InputError(f"{self._host} is not a tspbench head node") from None

    @contextmanager
    def _request(self, method: str, route: str, body: bytes | None = None) -> Iterator[HTTPResponse]:
        kind = HTTPSConnection if self._url.scheme == "https" else HTTPConnection
        headers = {"Accept": "application/json", "Content-Type": "application/json"}
        if self._token:
            headers["Authorization"] = f"Bearer {self._token}"
        connection = kind(self._host, timeout=CONNECT_SECONDS)
        try:
            try:
                connection.connect()
                connection.sock.settimeout(ANSWER_SECONDS)
                connection.request(method, self._url.path.rstrip("/") + route, body, headers)
                answer = connection.getresponse()
            except (OSError, HTTPException, UnicodeError) as error:
                raise HeadUnreachableError(
                    f"cannot reach the head node at {self._host} ({error}); is `tspbench serve` running?"
                ) from None
            if answer.status >= 300:
                raise self._refusal(answer)
            yield answer
        except (OSError, HTTPException) as error:
            raise RemoteError(f"the connection to {self._host} broke: {error!r}") from None
        finally:
            connection.close()

    def _refusal(self, answer: HTTPResponse) -> Exception:
        message = f"{self._host} answered {answer.status} {answer.reason}"
        with suppress(ValueError, KeyError, TypeError):
            message = str(json.load(answer)["error"])
        if answer.status == 401:
            message = f"TSPBENCH_TOKEN is {'refused' if self._token else 'not set'}: {message}"
        if answer.status == 404:
            return UnknownSweepError(message)
        return RemoteError(message) if answer.status >= 500 else InputError(message)


def _sweep(name: str) -> str:
    return f"/sweeps/{quote(name, safe='', errors='replace')}"
