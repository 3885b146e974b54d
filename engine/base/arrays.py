"""Array types and conversion. Rows are solutions; kernels expect C-contiguous, writable arrays."""

import reprlib
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Objects: TypeAlias = NDArray[np.object_]

INVALID = 1e100
"""What an algorithm sees, in every objective, for a point with a NaN or infinite value."""


def as_floats(values: Any) -> Floats:
    """A float copy, or a ValueError that says what `values` holds instead of real numbers."""
    try:
        array = np.array(values, order="C")
    except (TypeError, ValueError, RuntimeError):
        raise ValueError(f"an irregular array, {reprlib.repr(values)}") from None
    if array.dtype.kind not in "fiub":
        # NumPy would silently turn None into NaN, parse text and drop imaginary parts.
        for item in array.ravel().tolist():
            if isinstance(item, complex):
                raise ValueError("complex numbers")
            if not hasattr(item, "__float__"):
                raise ValueError(reprlib.repr(item))
    try:
        floats = array.astype(float, copy=False)
    except (TypeError, OverflowError):
        raise ValueError(reprlib.repr(values)) from None
    if isinstance(values, np.ma.MaskedArray):
        floats[np.ma.getmaskarray(values)] = np.nan
    return floats


def checked_floats(values: Any, subject: str) -> Floats:
    try:
        return as_floats(values)
    except ValueError as error:
        raise InputError(f"{subject} must hold real numbers, not {error}.") from None
