"""Call a kernel by its address, so that the caller is compiled without it, and cached.

This relies on Numba's private calling convention: use it only if `jit.KNOWN_NUMBA` is true.
"""

from typing import Any

import numba
from numba.core import cgutils, types
from numba.extending import intrinsic

_MATRIX = types.float64[:, ::1]


def address(function: Any, *arguments: Any) -> int:
    """Compile a kernel for such arguments, and return its address in this process."""
    kinds = tuple(map(numba.typeof, arguments))
    function.compile(kinds)
    compiled = function.overloads[kinds]
    assert compiled.signature.return_type in (_MATRIX, types.none)
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def _caller(returned: Any) -> Any:
    def call(_: Any, where: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            convention = context.call_conv
            kind = convention.get_function_type(returned, arguments.types)
            function = builder.inttoptr(values[0], kind.as_pointer())
            given = cgutils.unpack_tuple(builder, values[1])
            status, result = convention.call_function(
                builder, function, returned, arguments.types, given
            )
            with cgutils.if_unlikely(builder, status.is_error):
                convention.return_status_propagate(builder, status)
            return result

        return returned(where, arguments), generate

    return intrinsic(call)


call = _caller(types.none)
"""In a kernel, `call(address, arguments)` runs one that returns nothing."""
call_for_matrix = _caller(_MATRIX)
"""Likewise, for one that returns a matrix."""
