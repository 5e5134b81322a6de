"""NumPy's .npy and .npz files, with each shape checked before any memory is taken and without pickle."""

import io
import math
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from tspbench.base.errors import InputError, unknown
from tspbench.instances import limits
from tspbench.instances.files.input_file import HEAD_BYTES, InputFile
from tspbench.instances.files.labels import printable
from tspbench.instances.files.options import ReadOptions
from tspbench.instances.formats.arrays import array_layout, graphs_of_array
from tspbench.instances.formats.named_arrays import (
    OTHER_PROBLEM_KEYS,
    TOUR_KEYS,
    check_square,
    names_weights,
    which_key,
    with_other_problem,
    with_tours,
)
from tspbench.instances.graph import Graph
from tspbench.instances.graph_sequence import FileGraphs

READ_BYTES = 1 << 20


class ArrayHeader(NamedTuple):
    shape: tuple[int, ...]
    by_columns: bool
    dtype: np.dtype[Any]
    length: int
    """In bytes."""


def is_npy(source: InputFile) -> bool:
    return source.head.startswith(b"\x93NUMPY")


def read_npy(source: InputFile, options: ReadOptions) -> FileGraphs:
    with source.binary() as stream:
        array = _array(stream, _header(source.head), options)
    return graphs_of_array(array, options, f"NumPy array of {array.dtype.name}")


def is_npz(source: InputFile) -> bool:
    names = source.archive_names()
    return bool(names) and all(name.endswith(".npy") for name in names)


def read_npz(source: InputFile, options: ReadOptions) -> FileGraphs:
    if len(source.archive_names()) > limits.MAX_ARRAYS:
        raise InputError(f"the archive has more than the limit of {limits.MAX_ARRAYS:,} arrays; stack them")
    with _archive(source) as archive:
        return _read_archive(archive, options)


def array_in(source: InputFile, keys: Collection[str]) -> NDArray[Any] | None:
    """Return the array of an .npy file, or of an .npz archive that has only one, or one with such a key."""
    if is_npy(source):
        with source.binary() as stream:
            return _array(stream, _header(source.head))
    if not is_npz(source):
        return None
    names = [name.removesuffix(".npy") for name in source.archive_names()]
    chosen = [name for name in names if len(names) == 1 or name.lower() in keys]
    if len(chosen) != 1:
        found = ", ".join(map(printable, names[:10]))
        raise InputError(f"found several arrays ({found}); save the one that is meant by itself")
    with _archive(source) as archive:
        return _member_array(archive, chosen[0])


@contextmanager
def _archive(source: InputFile) -> Iterator[zipfile.ZipFile]:
    try:
        with source.binary() as stream, zipfile.ZipFile(stream) as archive:
            yield archive
    except (zipfile.BadZipFile, NotImplementedError, RuntimeError, UnicodeError) as error:
        raise InputError(f"the .npz archive is damaged ({error!s:.80}); save it again") from None


def _member_header(archive: zipfile.ZipFile, key: str) -> ArrayHeader:
    member = archive.getinfo(f"{key}.npy")
    # `zipfile` unpacks the other kinds of compression without a bound on memory.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile("NumPy does not compress in that way")
    with archive.open(member) as stream:
        return _header(stream.read(HEAD_BYTES))


def _member_array(archive: zipfile.ZipFile, key: str, options: ReadOptions | None = None) -> NDArray[Any]:
    header = _member_header(archive, key)
    with archive.open(f"{key}.npy") as stream:
        return _array(stream, header, options)


def _read_archive(archive: zipfile.ZipFile, options: ReadOptions) -> FileGraphs:
    keys = [name.removesuffix(".npy") for name in archive.namelist()]
    headers = {key: _member_header(archive, key) for key in keys}
    key = _chosen(headers, options)
    shape = headers[key].shape
    if names_weights(key):
        check_square(key, shape, options)
    note = f"array {printable(key)!r} of a NumPy archive, {headers[key].dtype.name}"
    found = graphs_of_array(_member_array(archive, key, options), options, note)
    if tour_key := next((name for name in headers if name.lower() in TOUR_KEYS), ""):
        # A tour may end with its first vertex again.
        fitting = [(*shape[:-2], shape[-2] + closed) for closed in (0, 1)] if len(shape) > 1 else []
        does_fit = headers[tour_key].shape in fitting
        tours = np.atleast_2d(_member_array(archive, tour_key)) if does_fit else None
        is_one_each = tours is not None and len(tours) == (1 if isinstance(found, Graph) else len(found))
        found = with_tours(found, tour_key, tours if is_one_each else None)
    return with_other_problem(found, headers.keys() - {key})


def _chosen(headers: dict[str, ArrayHeader], options: ReadOptions) -> str:
    if options.key:
        if options.key not in headers:
            raise unknown("array", options.key, map(printable, headers))
        return options.key
    usable = [name for name in headers if name.lower() not in ("depot", *TOUR_KEYS, *OTHER_PROBLEM_KEYS)]
    # Beside a stack of graphs, an array of fewer axes holds something about each of them.
    axes = max((len(headers[name].shape) for name in usable), default=0)
    candidates = [name for name in usable if len(headers[name].shape) == axes]
    candidates = [name for name in candidates if _could_be_graphs(headers[name].shape)] or candidates
    if not candidates:
        raise InputError("the archive holds neither points nor a matrix")
    if len(candidates) > 1:
        raise which_key(candidates, are_flat=not _could_be_graphs(headers[candidates[0]].shape))
    return candidates[0]


def _could_be_graphs(shape: tuple[int, ...]) -> bool:
    return len(shape) > 1 and shape[-1] in (2, 3, shape[-2])


def _header(head: bytes) -> ArrayHeader:
    stream = io.BytesIO(head)
    try:
        with warnings.catch_warnings(action="ignore"):
            is_first_version = npy_format.read_magic(stream) == (1, 0)
            read = npy_format.read_array_header_1_0 if is_first_version else npy_format.read_array_header_2_0
            return ArrayHeader(*read(stream), stream.tell())
    except Exception:
        # The header is a Python literal, and parsing a damaged one can raise nearly anything.
        raise InputError("the .npy header is damaged; save the array again") from None


def _array(stream: IO[bytes], header: ArrayHeader, options: ReadOptions | None = None) -> NDArray[Any]:
    """With `options` the array is to hold graphs, and another shape is refused before it is read."""
    if header.dtype.kind not in "iuf":
        raise InputError(f"the array holds {header.dtype.name}; save integers or floating-point numbers")
    if options is not None:
        array_layout(header.shape, options)
    if (length := math.prod(header.shape) * header.dtype.itemsize) > limits.MAX_FILE_BYTES:
        raise InputError(
            f"an array of shape {header.shape} takes more than the limit of "
            f"{limits.MAX_FILE_BYTES >> 20:,} MiB; split it"
        )
    data = np.empty(length, np.uint8)
    stream.read(header.length)
    for start in range(0, length, READ_BYTES):
        part = data[start : start + READ_BYTES]
        if len(content := stream.read(len(part))) < len(part):
            raise InputError(f"the file is too short for an array of shape {header.shape}; save it again")
        part[:] = np.frombuffer(content, np.uint8)
    if stream.read(1):
        raise InputError("the file goes on after its array; keep one array to a file")
    return data.view(header.dtype).reshape(header.shape, order="F" if header.by_columns else "C")
