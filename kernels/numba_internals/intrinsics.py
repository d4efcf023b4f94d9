"""Operations for kernels that are written in LLVM's language."""

from typing import Any

import numba
from llvmlite import ir
from numba.cpython.unsafe import numbers
from numba.extending import intrinsic

trailing_zeros = numbers.trailing_zeros


@intrinsic  # type: ignore[untyped-decorator]
def call_address(typing_context: Any, address: Any) -> Any:
    """Call the C function at an address. It takes nothing, and returns an int64."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function_type = ir.FunctionType(ir.IntType(64), [])
        return builder.call(builder.inttoptr(arguments[0], function_type.as_pointer()), [])

    return numba.int64(numba.int64), generate
