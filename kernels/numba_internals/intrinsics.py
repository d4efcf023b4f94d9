"""Operations for kernels that are written in LLVM's language."""

import sys
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.cpython.unsafe import numbers
from numba.extending import intrinsic

BLOCK = 32  # numbers that are compared at once

leading_zeros = numbers.leading_zeros
trailing_zeros = numbers.trailing_zeros


@intrinsic  # type: ignore[untyped-decorator]
def call_address(typing_context: Any, address: Any) -> Any:
    """Call the C function at an address. It takes nothing, and returns an int64."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function_type = ir.FunctionType(ir.IntType(64), [])
        return builder.call(builder.inttoptr(arguments[0], function_type.as_pointer()), [])

    return numba.int64(numba.int64), generate


def _compare_block(array: Any, number: Any, compare: Callable[[Any, Any, Any], Any]) -> Any:
    """The signature and the code of a comparison of a block of an array with a number. It gives a bit for each."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, first, value = arguments
        block_type = ir.VectorType(value.type, BLOCK)
        address = builder.gep(context.make_array(array)(context, builder, values).data, [first])
        block = builder.load(builder.bitcast(address, block_type.as_pointer()), align=4)
        alone = builder.insert_element(block_type(ir.Undefined), value, ir.IntType(32)(0))
        repeated = builder.shuffle_vector(alone, alone, ir.VectorType(ir.IntType(32), BLOCK)(None))
        return builder.zext(builder.bitcast(compare(builder, block, repeated), ir.IntType(BLOCK)), ir.IntType(64))

    if array != numba.types.Array(number, 1, "C") or sys.byteorder != "little":
        return None
    return numba.int64(array, numba.int64, number), generate


@intrinsic  # type: ignore[untyped-decorator]
def block_at_most(typing_context: Any, array: Any, first: Any, most: Any) -> Any:
    return _compare_block(array, numba.float32, lambda builder, block, most: builder.fcmp_ordered("<=", block, most))


@intrinsic  # type: ignore[untyped-decorator]
def block_without(typing_context: Any, array: Any, first: Any, bits: Any) -> Any:
    def has_none(builder: Any, block: Any, bits: Any) -> Any:
        return builder.icmp_unsigned("==", builder.and_(block, bits), block.type(None))

    return _compare_block(array, numba.int32, has_none)


@intrinsic  # type: ignore[untyped-decorator]
def shift_up(typing_context: Any, array: Any, first: Any, end: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, first, end = arguments
        struct = context.make_array(array)(context, builder, values)
        row_bytes = builder.extract_value(struct.strides, 0)
        source = cgutils.pointer_add(builder, struct.data, builder.mul(first, row_bytes))
        target = cgutils.pointer_add(builder, source, row_bytes)
        cgutils.raw_memmove(builder, target, source, builder.mul(builder.sub(end, first), row_bytes), 1)
        return context.get_dummy_value()

    if array.layout != "C":
        return None
    return numba.void(array, numba.int64, numba.int64), generate
