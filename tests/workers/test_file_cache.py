"""Files on their way from the store to a worker's slots, through a real Redis with little memory."""

import fcntl
import hashlib
import random
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from tests.cluster import Cluster, wait_for
from tspbench.base.errors import InputError
from tspbench.protocol.broker import connect
from tspbench.protocol.jobs import Batch, GraphSource, Job
from tspbench.protocol.settings import Settings
from tspbench.scheduler.file_server import FileServer
from tspbench.solvers.spec import SolverSpec
from tspbench.store.files import PART_BYTES, save_file
from tspbench.workers.execution.project_files import changed_file
from tspbench.workers.slots import file_cache
from tspbench.workers.slots.file_cache import FileCache
from tspbench.workers.slots.slow_fetch import FetchWatch


@pytest.fixture(scope="module")
def redis_url(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("redis")) as cluster:
        yield cluster.redis("--appendonly", "no", "--maxmemory", "8mb").url


@pytest.fixture
def head(store, redis_url, tmp_path):
    """Stores files, and makes the slots and the batches that fetch them."""

    def keep(content):
        digest = hashlib.sha256(content if isinstance(content, bytes) else content.read_bytes()).hexdigest()
        save_file(store, digest, content)
        return digest

    server = FileServer(store.directory, store.id, redis_url)
    with connect(redis_url) as redis:
        yield SimpleNamespace(
            keep=keep,
            slot=lambda worker="worker": FileCache(redis, tmp_path / worker),
            batch=lambda *digests: SimpleNamespace(
                store=store.id, sources={}, files=dict.fromkeys(digests, "model")
            ),
            sent=lambda: redis.info("stats")["total_net_output_bytes"],
        )
    server.close()


def test_a_large_file_is_never_whole_in_memory_and_reaches_a_worker_once(head, store, tmp_path):
    size = 6 * PART_BYTES + 1
    (tmp_path / "model").write_bytes(random.Random(0).randbytes(size))
    digest = hashlib.sha256((tmp_path / "model").read_bytes()).hexdigest()
    sent = head.sent()
    tracemalloc.start()
    try:
        save_file(store, digest, tmp_path / "model")
        with ThreadPoolExecutor() as slots:
            [path] = set(slots.map(lambda _: head.slot().fetch(head.batch(digest))[digest], range(4)))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert path.read_bytes() == (tmp_path / "model").read_bytes()
    assert peak < size / 2
    assert size < head.sent() - sent < 1.1 * size


def test_many_workers_get_files_of_every_size_at_once(head):
    sizes = [0, 1, 2**20 - 1, 2**20, 2**20 + 1, *range(2000, 2600)]
    contents = {head.keep(content): content for content in map(random.Random(0).randbytes, sizes)}
    with ThreadPoolExecutor(12) as workers:
        fetched = workers.map(
            lambda name: head.slot(f"worker {name}").fetch(head.batch(*contents)), range(12)
        )
        for paths in fetched:
            assert {digest: path.read_bytes() for digest, path in paths.items()} == contents


def test_a_copy_that_was_written_to_is_noticed_and_fetched_again(head):
    digest, slot = head.keep(b"weights"), head.slot()
    spec, files = SolverSpec("net", "file", files={"model": digest}), slot.fetch(head.batch(digest))
    assert changed_file(spec, files) is None
    files[digest].chmod(0o600)
    files[digest].write_bytes(b"trained")
    assert "model was written to" in changed_file(spec, files)
    assert slot.fetch(head.batch(digest))[digest].read_bytes() == b"weights"


def test_a_missing_or_damaged_file_is_named_and_leaves_nothing_behind(head, store, tmp_path):
    save_file(store, "1" * 64, b"not what its digest says")
    for digest in ("0" * 64, "1" * 64):
        with pytest.raises(OSError, match="no intact copy of the file model"):
            head.slot().fetch(head.batch(digest))
    assert [path.name for path in (tmp_path / "worker").iterdir()] == ["lock"]
    (tmp_path / "model").write_bytes(b"edited since it was planned")
    with pytest.raises(InputError, match="changed while the sweep was being submitted"):
        save_file(store, "2" * 64, tmp_path / "model")


def test_a_closed_server_leaves_no_thread(store, redis_url):
    before = set(threading.enumerate())
    FileServer(store.directory, store.id, redis_url).close()
    wait_for(lambda: set(threading.enumerate()) <= before, "its thread to end")


def overdue_batch(store, sources, spec):
    jobs = [Job(10 * source + each, "run", source, 8, 0, 1, each) for source in sources for each in (0, 1)]
    fields = {"store": store.id, "attempt": "a", "sweep": "s", "settings": Settings(), "lease_seconds": 1}
    return Batch(**fields, sources=sources, algorithms={1: spec}, jobs=jobs, hand_back_seconds=0)


def test_a_slow_fetch_keeps_the_jobs_whose_instances_are_here_or_on_their_way(head, store):
    slow, here, later = (head.keep(bytes([byte]) * 2**21) for byte in range(3))
    sources = {key: GraphSource(family="file", file=each) for key, each in enumerate((slow, here, later), 1)}
    slot, kept = head.slot(), []
    slot.fetch(head.batch(here))
    watch = FetchWatch(batch := overdue_batch(store, sources, SolverSpec("dmst", "built-in")), kept.extend)
    paths = slot.fetch(batch, still_needed=watch.still_needed)
    assert [job.id for job in kept] == [job.id for job in watch.batch.jobs] == [10, 11, 20, 21]
    assert [paths[digest].exists() for digest in (slow, here, later)] == [True, True, False]


def test_a_slot_hands_back_while_another_slot_fetches_their_solver(head, store, tmp_path):
    digest = head.keep(b"model")
    spec = SolverSpec("net", "file", files={"model": digest})
    batch = overdue_batch(store, {1: GraphSource(family="uniform")}, spec)
    (tmp_path / "worker").mkdir()
    with (tmp_path / "worker" / "lock").open("w") as other_slot:
        fcntl.flock(other_slot, fcntl.LOCK_EX)
        watch = FetchWatch(batch, lambda _: other_slot.close())
        paths = head.slot().fetch(batch, still_needed=watch.still_needed)
    assert (watch.batch.jobs, paths[digest].read_bytes()) == (batch.jobs[:1], b"model")


def test_a_full_cache_drops_only_what_no_slot_is_using(head, monkeypatch):
    monkeypatch.setattr(file_cache, "KEPT_BYTES", 0)
    monkeypatch.setattr(file_cache, "TRIM_BYTES", 0)
    first, second = head.slot(), head.slot()
    digests = [head.keep(bytes([byte]) * 2**21) for byte in range(3)]
    slots = (first, second, second)
    paths = [slot.fetch(head.batch(digest))[digest] for slot, digest in zip(slots, digests, strict=True)]
    assert [path.exists() for path in paths] == [True, False, True]
