"""Sweeps that arrive over HTTP. They never read the head node's files, and only some senders may bring code.

The body is a sweep file, or JSON that holds one together with its files: as they were read on the sender's
machine, or the files themselves. What the sweep of that name has stored may be used again.
"""

import base64
import hashlib
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from tspbench.base.errors import InputError
from tspbench.instances.files.labels import printable
from tspbench.instances.graph import Graph, store_of
from tspbench.instances.known_values import KnownValues
from tspbench.instances.limits import MAX_GRAPHS
from tspbench.instances.portability import TOLERANCE, is_portable
from tspbench.protocol.messages import Amount
from tspbench.protocol.outside_tours import pack_tours, unpack_tours
from tspbench.scheduler.sweeps.algorithms import AlgorithmFinder
from tspbench.scheduler.sweeps.attachments import (
    are_all_tours,
    attached_folder,
    attached_tours,
    check_told_apart,
    read_attached,
)
from tspbench.scheduler.sweeps.extending import file_tables, stored_sweep_finder
from tspbench.scheduler.sweeps.file import decode_sweep, plan_with
from tspbench.scheduler.sweeps.graphs import check_names
from tspbench.scheduler.sweeps.graphs_table import GraphsTable
from tspbench.scheduler.sweeps.grids import check_runs
from tspbench.scheduler.sweeps.instance_files import FileInstance, file_instance
from tspbench.scheduler.sweeps.outside_tours import SolverTours
from tspbench.scheduler.sweeps.schema import SolverTable, parse_sweep
from tspbench.scheduler.sweeps.sent_code import BlankFinder, SentCode, check_same_code, filled_in
from tspbench.store.database import Database
from tspbench.store.files import read_file
from tspbench.store.plan import GraphSet, Plan
from tspbench.store.specs import stored_code
from tspbench.store.users import User, check_may_change

MAX_UPLOAD_BYTES = 128 * 2**20
NOT_SENT = (
    "a sweep sent over HTTP cannot read the head node's files; attach your own copies on the launch page, "
    "or let `tspbench submit --url` send them"
)


class UploadedInstance(BaseModel):
    path: Annotated[str, Field(min_length=1, max_length=1000)]
    packed: str
    published: Amount | None = None
    best_known: Amount | None = None
    tour: list[int] | None = None
    lower_bound: Amount | None = None
    warnings: Annotated[list[Annotated[str, Field(max_length=1000)]], Field(max_length=100)] = []
    # For one of the many graphs of a file.
    key: Annotated[str, Field(max_length=1000)] | None = None
    position: Annotated[int, Field(ge=0, lt=MAX_GRAPHS)] | None = None


class UploadedTours(BaseModel):
    packed: str
    stated_seconds: Amount | None = None


class Upload(BaseModel):
    format: Literal[1] = 1
    sweep: str
    # By the position of their [[graphs]] table.
    instances: dict[int, list[UploadedInstance]] = {}
    # Tours from elsewhere, by the name of their solver.
    tours: dict[str, UploadedTours] = {}
    # Files to be read here, in base64, by name.
    files: dict[str, str] = {}
    code: SentCode = SentCode()
    # The files of that code which the sweep has not stored yet, in base64.
    code_files: list[str] = []


def posted_plan(
    body: bytes, database: Database | None = None, user: User | None = None, *, may_bring_code: bool = False
) -> Plan:
    """Plan a posted sweep. With the `database`, it may use what the sweep of its name has stored."""
    upload = _parse(body) if body.lstrip().startswith(b"{") else Upload(sweep=decode_sweep(body))
    text = decode_sweep(upload.sweep.encode())
    sweep = parse_sweep(text)
    if database:
        check_may_change(database, sweep.name, user, submitting=True)
    finder = None if database is None else stored_sweep_finder(database, sweep.name)
    kept_tables = file_tables(finder.stored_file) if finder else []
    # Files other than tours that come with no new table to list them are the stored ones, perhaps changed.
    has_no_new_table = all(each in kept_tables for each in file_tables(sweep))
    resent = upload.instances or (has_no_new_table and not are_all_tours(upload.files, sweep.solvers))
    kept = finder.instances(sweep) if finder and not resent else ()
    with attached_folder(upload.files) if upload.files else nullcontext() as folder:

        def uploaded(index: int, table: GraphsTable) -> list[FileInstance]:
            if upload.instances.get(index):
                return list(map(_from_upload, upload.instances[index]))
            if kept and table in kept_tables:
                return []
            if folder:
                return read_attached(folder, table)
            raise InputError(NOT_SENT)

        def tours(table: SolverTable, graph_sets: Sequence[GraphSet]) -> SolverTours:
            if sent := upload.tours.get(table.name):
                return _checked_tours(sent, table.name)
            if folder:
                check_told_apart(sweep.solvers)
                return attached_tours(folder, table, [_with_packed(each, database) for each in graph_sets])
            if finder and (stored := finder.tours(sweep, table)):
                return stored
            raise InputError(NOT_SENT)

        if may_bring_code and upload.code.specs:
            contents = (_decoded(each, "a solver's file") for each in upload.code_files)
            files = {hashlib.sha256(content).hexdigest(): content for content in contents}
            specs = stored_code(database, sweep.name) if database else []
            blank = plan_with(BlankFinder(), sweep, text, uploaded, tours, kept)
            plan = filled_in(blank, upload.code, files, specs)
        else:
            plan = plan_with(finder or AlgorithmFinder(None), sweep, text, uploaded, tours, kept)
            check_same_code(plan, upload.code)
    if kept:
        check_runs(plan.runs)
        check_names(plan.sources)
    return plan


def _with_packed(graph_set: GraphSet, database: Database | None) -> GraphSet:
    """Fetch an instance that the sweep has stored, since its ids decide how a tour of it is read."""
    if database is None or graph_set.file is None or graph_set.packed is not None:
        return graph_set
    return replace(graph_set, packed=read_file(database, graph_set.file))


def _parse(body: bytes) -> Upload:
    try:
        return Upload.model_validate_json(body)
    except ValidationError as error:
        problem = error.errors()[0]
        location = ".".join(map(str, problem["loc"])) or "body"
        raise InputError(
            f'post a sweep file, or {{"sweep": its text}}; {location}: {problem["msg"]}'
        ) from None


def _decoded(text: str, what: str) -> bytes:
    try:
        return base64.b64decode(text, validate=True)
    except ValueError:
        raise InputError(f"the upload of {what} is damaged") from None


def _checked_tours(sent: UploadedTours, name: str) -> SolverTours:
    with suppress(ValueError, TypeError, OverflowError):
        tours = unpack_tours(sent.packed.encode())
        if all(isinstance(graph, str) and tour.ndim == 1 for graph, tour in tours.items()):
            return SolverTours.of(pack_tours(tours), sent.stated_seconds)
    raise InputError(f"the upload of the tours of {name!r} is damaged")


def _is_consistent(graph: Graph) -> bool:
    """Say whether the weights are those of the points, if both were sent.

    Other sweeps find a reference by the digest of the weights, and a worker may compute it from the points.
    """
    store = store_of(graph)
    if not store.has_matrix or (points := store.point_set()) is None:
        return True
    tolerance = 0 if is_portable(graph) else TOLERANCE
    rows = zip(store.lower_rows(), points.lower_rows(), strict=True)
    return all(np.allclose(sent, here, rtol=tolerance, atol=0) for sent, here in rows)


def _from_upload(sent: UploadedInstance) -> FileInstance:
    from tspbench.instances.formats.tsplib.tours import tour_of_ids
    from tspbench.instances.packing import unpack

    graph = unpack(_decoded(sent.packed, repr(sent.path)))
    if not _is_consistent(graph):
        raise InputError(f"the upload of {sent.path!r} is damaged: its weights are not those of its points")
    tour = None if sent.tour is None else tour_of_ids(sent.tour, graph.size)
    best_known = sent.best_known if tour is None else graph.tour_weight(tour)
    known = KnownValues(
        sent.published, best_known, tour, sent.lower_bound, tuple(map(printable, sent.warnings))
    )
    return file_instance(sent.path, graph, known, sent.key, sent.position)
