"""Read NumPy's and MATLAB's files, without ever unpickling."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from .sheets import MAX_CELLS, unpacked_names
from .text import as_file_error, file_error, read_bytes

_EXPORT_ADVICE = (
    "PlatEMO saves objects that only MATLAB can read. There, with PlatEMO on the path, load the "
    "file and run: P = result{end}; X = P.decs; F = P.objs; save('solutions.mat', 'X', 'F', '-v7')"
)


def read_arrays(path: Path) -> dict[str, Any] | None:
    """Read the arrays of an NPY, NPZ or MAT file. Return None for text and workbooks."""
    data = read_bytes(path)
    is_zip = data.startswith(b"PK\x03\x04")
    is_npz = is_zip and all(name.endswith(".npy") for name in unpacked_names(path, data))
    if is_npz or data.startswith(b"\x93NUMPY"):
        message = "the file is damaged or holds Python objects. Save arrays of numbers only."
        with as_file_error(path, message):
            loaded = np.load(io.BytesIO(data), allow_pickle=False)
            return dict(loaded) if is_npz else {"the array": loaded}
    if data.startswith(b"MATLAB ") and b"MAT-file" in data[:20]:
        return _matrices(path, data)
    return None


def _matrices(path: Path, data: bytes) -> dict[str, Any]:
    """Read the numeric matrices of a MAT file, if their declared sizes are within the limit."""
    from scipy.io import loadmat, whosmat  # Late: slow to import.

    _refuse_version_7_3(path, data, f"save with '-v7'. {_EXPORT_ADVICE}")
    no_matrix = f"the file is damaged or holds no plain matrix. {_EXPORT_ADVICE}"
    with as_file_error(path, no_matrix):
        sizes = {
            name: np.prod(shape, dtype=float)
            for name, shape, kind in whosmat(str(path), appendmat=False)
            if re.fullmatch(r"double|single|u?int\d+", kind) and not name.startswith("__")
        }
        if not sizes:
            raise file_error(path, no_matrix)
        if sum(sizes.values()) > MAX_CELLS:
            raise file_error(path, f"the matrices are over the limit of {MAX_CELLS:,} numbers.")
        loaded = loadmat(str(path), appendmat=False, variable_names=list(sizes))
        return {name: loaded[name] for name in sizes}


def read_struct(path: Path, data: bytes, name: str) -> dict[str, Any]:
    """Read the fields of one struct in a MAT file, each as a flat array."""
    from scipy.io import loadmat

    _refuse_version_7_3(path, data, "save it again with '-v7'.")
    with as_file_error(path, f"the file is damaged, or holds no struct called {name}."):
        struct = loadmat(str(path), variable_names=[name], simplify_cells=True)[name]
        return {field: np.ravel(values) for field, values in struct.items()}


def _refuse_version_7_3(path: Path, data: bytes, advice: str) -> None:
    if data.startswith(b"MATLAB 7.3"):
        raise file_error(path, f"MAT version 7.3 is not read: {advice}")
