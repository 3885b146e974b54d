"""Kernels that work on their caller's arrays alone, and so need not count references to them."""

from numba.extending import is_jitted

from .jit import Function


def borrowing(compiled: Function) -> Function:
    """Put it above `@kernel`. Neither that kernel nor any that it calls may make or return arrays.

    It pays where small kernels take arrays out of tuples: each costs two atomic operations.
    """
    if is_jitted(compiled):
        compiled.targetoptions["_nrt"] = False  # type: ignore[attr-defined]
    return compiled
