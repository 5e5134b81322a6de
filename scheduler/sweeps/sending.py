"""The sender's side of an upload: reading a sweep's files on this machine, and packing them."""

import base64
import logging
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from tspbench.base.errors import InputError
from tspbench.scheduler.sweeps.file import ReadInstances, Stored, plan_local
from tspbench.scheduler.sweeps.instance_files import FileInstance
from tspbench.scheduler.sweeps.sent_code import SentCode, code_of
from tspbench.scheduler.sweeps.uploads import MAX_UPLOAD_BYTES, Upload, UploadedInstance, UploadedTours
from tspbench.solvers.spec import FileContent, SolverSpec
from tspbench.store.plan import Plan

DATA_LEFT_OUT = (
    "the files that installed algorithms' parameters name were left out, so their runs use what the sweep "
    "has stored, or else each worker's own unchecked files. The reason: %s"
)

log = logging.getLogger(__name__)


class _TooLargeError(InputError):
    """An upload would be over its limit."""


def upload_body(
    sweep: Path | Mapping[str, Any], stored_code: Callable[[str], Sequence[SolverSpec]] = lambda _: ()
) -> bytes:
    """Check a sweep file or a dict as the head node will, and return it with all that it needs.

    `stored_code` gives the solvers and families that the sweep of some name has. Their files are left out.
    """
    instances: ReadInstances = {}
    stored = Stored(code_of=cache(stored_code))
    plan = plan_local(sweep, stored, instances)
    code = code_of(plan)
    there = {digest for spec in stored.code_of(plan.name) for digest in spec.files.values()}
    try:
        return _body(plan, instances, code, there)
    except _TooLargeError as error:
        if (less := _without_installed_data(code)) == code:
            raise
        body = _body(plan, instances, less, there)
        log.warning(DATA_LEFT_OUT, error)
        return body


def body_without_installed_data(body: bytes) -> bytes | None:
    """Return an upload without the data files of installed algorithms, or None if it has none.

    Those count as code, which only some senders may bring. Anybody may name them, for workers to find.
    """
    upload = Upload.model_validate_json(body)
    if (less := _without_installed_data(upload.code)) == upload.code:
        return None
    return upload.model_copy(update={"code": less}).model_dump_json().encode()


def _without_installed_data(code: SentCode) -> SentCode:
    kept = {
        label: spec for label, spec in code.solvers.items() if spec.origin != "installed" or not spec.files
    }
    return code.model_copy(update={"solvers": kept})


def _body(plan: Plan, instances: ReadInstances, code: SentCode, there: Collection[str]) -> bytes:
    """Return the upload, without the files whose digests are `there` on the head node already."""
    names = {
        digest: name for spec in code.specs for name, digest in spec.files.items() if digest not in there
    }
    # The sizes are checked before any file is read, since one may be larger than the memory.
    sizes = {name: _size(plan.files[digest]) for digest, name in names.items()}
    if sum(sizes.values()) > MAX_UPLOAD_BYTES * 3 // 4:
        raise _TooLargeError(
            f"the solvers' files take {sum(sizes.values()) / 2**20:,.1f} MiB, and an upload holds at most "
            f"{MAX_UPLOAD_BYTES * 3 >> 22}; put {max(sizes, key=sizes.__getitem__)} on the workers and give "
            "its absolute path, or submit this sweep on the head node"
        )
    upload = Upload(
        sweep=plan.definition,
        instances={index: list(map(_to_upload, listed)) for index, listed in instances.items()},
        tours={
            spec.name: UploadedTours(
                packed=_bytes(plan.files[spec.code_version]).decode(), stated_seconds=spec.stated_seconds
            )
            for spec in (each.spec for each in plan.algorithms if each.spec.origin == "tours")
        },
        code=code,
        code_files=[base64.b64encode(_bytes(plan.files[digest])).decode() for digest in names],
    )
    if len(body := upload.model_dump_json().encode()) > MAX_UPLOAD_BYTES:
        raise _TooLargeError(
            f"the sweep and its files take {len(body) / 2**20:,.1f} MiB, and an upload at most "
            f"{MAX_UPLOAD_BYTES >> 20}; split it, or submit it on the head node"
        )
    return body


def _size(content: FileContent) -> int:
    return len(content) if isinstance(content, bytes) else content.stat().st_size


def _bytes(content: FileContent) -> bytes:
    return content if isinstance(content, bytes) else content.read_bytes()


def _to_upload(instance: FileInstance) -> UploadedInstance:
    known = instance.known
    return UploadedInstance(
        path=instance.path,
        packed=base64.b64encode(instance.packed).decode(),
        published=known.published,
        best_known=known.best_known,
        tour=None if known.tour is None else known.tour.tolist(),
        lower_bound=known.lower_bound,
        warnings=list(known.warnings),
        key=instance.key,
        position=instance.position,
    )
