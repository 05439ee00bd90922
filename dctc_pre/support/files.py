"""Reading files as people save them, and writing them without ever leaving half of one."""

import codecs
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeAlias

from dctc_pre.support.errors import InputError
from dctc_pre.support.foreign import refuse_binary
from dctc_pre.support.packing import (
    FREE_BYTES,
    FREE_TEXT,
    MAX_BYTES,
    PACKINGS,
    expansion_limit,
    packing_of,
    unpacked,
)

PathLike: TypeAlias = str | os.PathLike[str]

UNDECODED = re.compile("[\udc80-\udcff]")  # what `read_text` makes of a byte that is not UTF-8
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def suffix(path: PathLike) -> str:
    """The extension in lower case, looking through that of a compression."""
    name = Path(Path(path).name.lower())
    return (Path(name.stem) if name.suffix in PACKINGS else name).suffix


def read_bytes(path: PathLike, free: int = FREE_BYTES) -> bytes:
    """The contents, unpacked if they are compressed. They may always expand to `free` bytes."""
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            if size > MAX_BYTES:
                raise InputError(
                    f"{path}: the file is larger than the limit of {MAX_BYTES >> 30} GiB"
                )
            packing, limit = packing_of(file.peek(16)), expansion_limit(size, free)
            return unpacked(file, packing, limit, str(path)) if packing else file.read()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """The text, with `\\n` for every kind of line end.

    Bytes of a legacy code page become lone surrogates: harmless in a comment, and never a digit.
    """
    refuse_binary(data := read_bytes(path, FREE_TEXT), str(path))
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    # Without a mark, UTF-16 shows by the zero half of each ASCII character.
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if encoding is None and abs(even - odd) > len(data[:200]) / 8:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = data.decode(encoding) if encoding else data.decode("utf-8-sig", "surrogateescape")
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: not valid {encoding} text ({error.reason})") from None
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {encoding!r}") from None
    if (place := text.find("\0")) >= 0:
        raise InputError(f"{path}, line {text.count(chr(10), 0, place) + 1}: not text (a NUL byte)")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").replace("\xa0", " ").removesuffix("\x1a")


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
    """A place to write a file, with the same extension. It takes the name once it is whole."""
    path = Path(path)
    partial = path.parent / f".part-{uuid.uuid4().hex[:8]}{''.join(path.suffixes[-2:])}"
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
    with atomic_path(path) as partial, partial.open("wb") as file:
        if packing := PACKINGS.get(Path(path).suffix.lower()):
            with packing.open(file, "wb") as packed:
                yield packed
        else:
            yield file
        file.flush()
        os.fsync(file.fileno())


def write_text(path: PathLike, text: str) -> None:
    with atomic_write(path) as file:
        file.write(text.encode("utf-8", "backslashreplace"))
