"""MATLAB's `.mat` files, as plain dictionaries and arrays."""

import io
import struct
import threading
import warnings
import zlib
from typing import Any

from scipy import sparse
from scipy.io import loadmat
from scipy.io.matlab import MatReadWarning

from dctc_pre.support import files
from dctc_pre.support.errors import InputError

_HEADER_BYTES = 128
_COMPRESSED = 15  # the type code miCOMPRESSED
_filters = threading.Lock()  # Warning filters belong to the whole process.


def load_mat(path: files.PathLike) -> dict[str, Any]:
    """A struct becomes a dictionary. Arrays keep their two dimensions."""
    data = files.read_bytes(path)
    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path}: MATLAB's format 7.3 is not supported; save with -v7")
    try:
        _check_expansion(data, path)
        with _filters, warnings.catch_warnings(action="error", category=MatReadWarning):
            variables = loadmat(io.BytesIO(data))
        # SciPy puts a text in the place of a variable that it can't read.
        if damage := [v for k, v in variables.items() if isinstance(v, str) and k[:2] != "__"]:
            raise ValueError(damage[0])
        return {name: _plain(value) for name, value in variables.items() if name[:2] != "__"}
    except InputError:
        raise
    except Exception as error:  # SciPy's reader raises errors of many kinds on a damaged file.
        raise InputError(f"{path}: not a MATLAB file, or damaged or cut short ({error})") from None


def _plain(value: Any) -> Any:
    if getattr(value, "dtype", None) is not None and value.dtype.names and value.size == 1:
        return {name: _plain(value.flat[0][name]) for name in value.dtype.names}
    if sparse.issparse(value):
        # The stored type may be one that SciPy's sparse arrays can't work with.
        value.data = value.data.astype(complex if value.data.dtype.kind == "c" else float)
        value = value.tocsc()
        value.check_format()
    return value


def _check_expansion(data: bytes, path: files.PathLike) -> None:
    """The variables are compressed one by one, and share the limit of a compressed file."""
    order = {b"IM": "<", b"MI": ">"}.get(data[_HEADER_BYTES - 2 : _HEADER_BYTES])
    place, room = _HEADER_BYTES, files.expansion_limit(len(data))
    while order and place + 8 <= len(data):
        kind, size = struct.unpack_from(order + "II", data, place)
        packed, place = data[place + 8 : place + 8 + size], place + 8 + size
        if place > len(data):
            raise InputError(f"{path}: the file is cut short")
        stream = zlib.decompressobj()
        while kind == _COMPRESSED and packed and not stream.eof:
            room -= len(stream.decompress(packed, 1 << 24))
            packed = stream.unconsumed_tail
            if room < 0:
                raise InputError(
                    f"{path}: the file expands beyond the limit; if it is real, save with -v6"
                )
