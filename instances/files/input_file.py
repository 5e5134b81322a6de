"""Opening a user's file: unpacked, decoded and kept within the limits."""

import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from tspbench.base.errors import InputError
from tspbench.base.text import encoding_of
from tspbench.instances import limits
from tspbench.instances.files.options import setting

HEAD_BYTES = 1 << 16


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Start every message with the file's name, and make a failure to read it an `InputError`."""
    name = path.name or str(path)
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{name}: the gzip file is damaged ({error}); copy it again") from None
    except OSError as error:
        raise InputError(f"{name}: cannot open {path}: {error.strerror or error}") from None
    except UnicodeError as error:
        advice = setting("encoding", "the one it was saved in")
        raise InputError(f"{name}: the text cannot be decoded ({error}); {advice}") from None


def stem(path: Path) -> str:
    """Return `berlin52` for `berlin52.tsp` and for `berlin52.tsp.gz`."""
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


class InputFile:
    """A file, perhaps gzipped, that can be read from its start any number of times."""

    def __init__(self, path: Path, encoding: str | None = None, limit: int | None = None) -> None:
        if "\0" in os.fspath(path):
            raise InputError("a path cannot hold a null character")
        self.path, self._limit = path, limit or limits.MAX_FILE_BYTES
        self._piped = _drain(path, min(self._limit, limits.MAX_PIPE_BYTES)) if path.is_fifo() else None
        if path.is_char_device() or path.is_block_device():
            raise InputError("this is a device, not a file")
        if path.stat().st_size > self._limit:
            raise _too_large(self._limit)
        with self.binary() as stream:
            self.is_gzipped = not stream.seekable()
            self.head = stream.read(HEAD_BYTES)
        if not self.head:
            raise InputError("the file is empty")
        self.encoding = encoding_of(self.head, encoding)

    @contextmanager
    def binary(self) -> Iterator[IO[bytes]]:
        with self.path.open("rb") if self._piped is None else io.BytesIO(self._piped) as file:
            zipped = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            yield io.BufferedReader(_Unpacked(file, self._limit), HEAD_BYTES) if zipped else file

    @contextmanager
    def text(self) -> Iterator[IO[str]]:
        """Bytes of an unknown code page pass as surrogates; they matter only if they are part of a label."""
        with self.binary() as stream, io.TextIOWrapper(stream, self.encoding, "surrogateescape") as text:
            yield text

    def archive_names(self) -> list[str]:
        """Return the names of the members, if this is a sound zip archive."""
        if self.is_gzipped or not self.head.startswith(b"PK\x03\x04"):
            return []
        try:
            with self.binary() as stream, zipfile.ZipFile(stream) as archive:
                return archive.namelist()
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            return []

    def opening(self) -> str:
        """Return the first part of the text."""
        with self.text() as stream:
            text = stream.read(HEAD_BYTES)
        if "\0" in text.rstrip("\0") or text.startswith("\0"):
            raise InputError("this is not text; give a TSPLIB, CSV, TSV, JSON, xlsx, .npy or .npz file")
        return text

    def lines(self, limit: int | None = None) -> Iterator[tuple[int, str]]:
        """Yield each line with its number. There may be `limit` lines, by default `MAX_LINES`."""
        most, longest = limit or limits.MAX_LINES, limits.MAX_LINE_CHARACTERS
        with self.text() as stream:
            for number, line in enumerate(iter(lambda: stream.readline(longest), ""), 1):
                if number > most or len(line) >= longest:
                    check_line(number, len(line), most)
                yield number, line.strip("\ufeff\x1a\0")


def check_line(number: int, length: int, limit: int | None = None) -> None:
    if length >= limits.MAX_LINE_CHARACTERS:
        raise InputError(
            f"line {number} is longer than the limit of {limits.MAX_LINE_CHARACTERS:,} characters"
        )
    if number > (limit := limit or limits.MAX_LINES):
        raise InputError(f"the file has more than the limit of {limit:,} lines")


class _Unpacked(io.RawIOBase):
    """A gzip stream that stops at a limit; the size that such a file declares cannot be trusted."""

    def __init__(self, file: IO[bytes], limit: int) -> None:
        self._stream, self._limit = gzip.GzipFile(fileobj=file), limit

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = self._stream.readinto(buffer)
        if self._stream.tell() > self._limit:
            raise _too_large(self._limit)
        return count


def _drain(pipe: Path, limit: int) -> bytes:
    with pipe.open("rb") as file:
        data = file.read(limit + 1)
    if len(data) > limit:
        raise _too_large(limit)
    return data


def _too_large(limit: int) -> InputError:
    return InputError(f"the file holds more than the limit of {limit >> 20:,} MiB")
