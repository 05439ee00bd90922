"""Reading files as people save them, and writing them without ever leaving half of one."""

import io
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeAlias

import chardet
import filetype
from xopen import xopen

from dctc_pre.support.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

UNDECODED = re.compile("[\udc80-\udcff]")  # what `read_text` makes of a byte that is not UTF-8
_COMPRESSIONS = (".gz", ".bz2", ".xz", ".zst")
_MAX_FILE_BYTES = 4 << 30
# Numeric text compresses about tenfold, so a large file that expands by more than this is not data.
_MAX_EXPANSION = 200
# Any file may expand to this size. It is less for text, which takes far longer to parse.
_FREE_BYTES, _FREE_TEXT_BYTES = 32 << 20, 2 << 20


def suffix(path: PathLike) -> str:
    """The extension in lower case, looking through that of a compression."""
    name = Path(Path(path).name.lower())
    return (Path(name.stem) if name.suffix in _COMPRESSIONS else name).suffix


def expansion_limit(compressed_size: int, free: int = _FREE_BYTES) -> int:
    return min(_MAX_FILE_BYTES, max(free, _MAX_EXPANSION * compressed_size))


def read_bytes(path: PathLike, free: int = _FREE_BYTES) -> bytes:
    """The contents, decompressed whatever the name says. They may always expand to `free` bytes."""
    try:
        if Path(path).stat().st_size > _MAX_FILE_BYTES:
            raise InputError(f"{path}: larger than the limit of {_MAX_FILE_BYTES >> 30} GiB")
        stored = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    limit = expansion_limit(len(stored), free)
    try:
        with xopen(io.BytesIO(stored), "rb", threads=0) as stream:
            # Measure first, so that an endless stream is refused without being held in memory.
            while stream.tell() <= limit and stream.read(io.DEFAULT_BUFFER_SIZE):
                pass
            if stream.tell() <= limit:
                stream.seek(0)
                return stream.read()
    except MemoryError:
        raise
    except Exception as error:  # Each decompressor has error types of its own.
        fault = f"the stream is damaged or cut short ({error})"
        raise InputError(f"{path} begins like a compressed file, but {fault}") from None
    raise InputError(
        f"{path} expands beyond the limit of {limit:,} bytes; if it is real, unpack it first"
    )


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """The text, with `\\n` for every kind of line end.

    A legacy code page is never guessed, since a wrong guess would change names. Its bytes become
    lone surrogates, which are harmless in a comment and are never a digit.
    """
    data = read_bytes(path, _FREE_TEXT_BYTES)
    if encoding is None and b"\0" in data:  # UTF-16, UTF-32, or no text at all
        encoding = chardet.detect(data)["encoding"]
    try:
        text = data.decode(encoding) if encoding else data.decode("utf-8", "surrogateescape")
    except UnicodeDecodeError as error:
        raise _not_text(path, data, f"not valid {encoding} text ({error.reason})") from None
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {encoding!r}") from None
    if (place := text.find("\0")) >= 0:
        line = text.count("\n", 0, place) + 1
        raise _not_text(path, data, f"not text (line {line} has a NUL byte)")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").replace("\xa0", " ").removesuffix("\x1a")


def _not_text(path: PathLike, data: bytes, fault: str) -> InputError:
    kind = filetype.guess_extension(data)
    return InputError(
        f"{path} is {fault}{f', and looks like a .{kind} file' if kind else ''}: save a table as "
        "CSV in UTF-8, unpack an archive, write an array with scipy.io.mmwrite, or give a MATLAB "
        "file the extension .mat"
    )


def require_writable(path: PathLike, source: PathLike) -> None:
    """Refuse beforehand an output that would fail, or that would replace the input."""
    path = Path(path)
    if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(
            f"{path}: can't be written (it is a folder, or its folder is missing or read-only)"
        )
    if path.exists() and Path(source).exists() and path.samefile(source):
        raise InputError(f"{path} is the input; give the output another name")


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """A temporary name with the same extension. The file is renamed once it is complete."""
    path = Path(path)
    partial = path.parent / f".part-{uuid.uuid4().hex[:8]}{''.join(path.suffixes[-2:]).lower()}"
    try:
        yield partial
        partial.replace(path)
    except OSError as error:
        raise InputError(f"{path}: can't be written ({error.strerror})") from None
    finally:
        if partial.exists():
            partial.unlink()


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """The file is compressed if its name says so."""
    with atomic_path(path) as partial:
        with xopen(partial, "wb", compresslevel=6, threads=0) as file:
            yield file
        with partial.open("rb+") as written:
            os.fsync(written.fileno())


def write_text(path: PathLike, text: str) -> None:
    with atomic_write(path) as file:
        file.write(text.encode("utf-8", "backslashreplace"))
