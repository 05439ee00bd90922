"""The kinds of compression that are read and written, and the limits on what they may hold."""

import bz2
import gzip
import lzma
import re
import zlib
from collections.abc import Callable
from typing import Any, BinaryIO, NamedTuple

from dctc_pre.support.errors import InputError

MAX_BYTES = 4 << 30
# Numeric text shrinks about tenfold. Far more than that, in a file of some size, is not data.
MAX_EXPANSION = 200
# Any file may expand to this. Text takes far longer to read.
FREE_BYTES, FREE_TEXT = 32 << 20, 2 << 20


class Packing(NamedTuple):
    name: str
    signature: bytes  # a pattern for the first bytes
    open: Callable[[BinaryIO, str], Any]  # for reading or writing, by the mode


PACKINGS = {
    ".gz": Packing("gzip", rb"\x1f\x8b", lambda file, mode: gzip.GzipFile("", mode, 6, file)),
    ".bz2": Packing("bzip2", rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    ".xz": Packing("xz", rb"\xfd7zXZ\0", lzma.open),
}


def packing_of(head: bytes) -> Packing | None:
    return next((each for each in PACKINGS.values() if re.match(each.signature, head)), None)


def expansion_limit(packed_size: int, free: int = FREE_BYTES) -> int:
    return min(MAX_BYTES, max(free, MAX_EXPANSION * packed_size))


def unpacked(file: BinaryIO, packing: Packing, limit: int, name: str) -> bytes:
    stream = f"{name}: the {packing.name} stream"
    try:
        with packing.open(file, "rb") as packed:
            # Measure first, so that an endless stream is refused without being held.
            if packed.seek(limit + 1) <= limit:
                packed.seek(0)
                return bytes(packed.read())
    except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{stream} is damaged or cut short ({error})") from None
    raise InputError(
        f"{stream} expands beyond the limit of {limit:,} bytes; if it is real, unpack it first"
    )
