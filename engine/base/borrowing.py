"""Kernels that work on their caller's arrays alone, and so need not count references to them."""

from numba.extending import is_jitted

from .jit import KNOWN_NUMBA, Function


def borrowing(compiled: Function) -> Function:
    """Turn off reference counting in a kernel, if Numba's private option for it is known to work.

    Put it above `@kernel`. Neither that kernel nor any that it calls may make or return arrays.
    It pays where small kernels take arrays out of tuples: each costs two atomic operations.
    """
    if KNOWN_NUMBA and is_jitted(compiled):
        compiled.targetoptions["_nrt"] = False  # type: ignore[attr-defined]
    return compiled
