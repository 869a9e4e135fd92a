"""Short vectors of single or double precision for numba kernels, with ordinary arithmetic.

A kernel written with them is vectorized by construction, and one source serves both precisions:
a vector has the precision of the array that it came from. LLVM maps the vectors to whatever
registers the processor has, so only `look_up_bits` names an instruction. Indices count elements
from the start of a contiguous array of any shape, and are not checked.

Most vectors hold one value for each of `lanes(array)` particles. Quads, octets and pairs of octets
hold 4, 8 and 16 values that belong to one particle; `shuffles` goes from the one kind to the other.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from .vector_code import (
    BITS,
    FUSE,
    INDEX,
    LONG,
    Code,
    Vector,
    intrinsic,
    number_type,
    register,
)


@intrinsic(lambda array: types.intp)
def lanes(code: Code) -> Any:
    """How many particles a vector holds in the array's precision. It divides 16."""
    return LONG(Vector(code.kinds[0].dtype).width)


@intrinsic(lambda array: array.dtype)
def tiny(code: Code) -> Any:
    """A length too small to matter, whose square the array's precision can still hold."""
    return number_type(code.result)(1e-18 if code.result == types.float32 else 1e-100)


def _load(code: Code) -> Any:
    return code.load(code.address(), code.result.width)


def _fill(code: Code) -> Any:
    return code.vector(1, code.result)


# load(array, index) reads a vector, and fill(array, value) makes one in the array's precision.
load = intrinsic(lambda array, index: Vector(array.dtype))(_load)
load_quad = intrinsic(lambda array, index: Vector(array.dtype, 4))(_load)
load_octet = intrinsic(lambda array, index: Vector(array.dtype, 8))(_load)
load_octets = intrinsic(lambda array, index: Vector(array.dtype, 16))(_load)
fill = intrinsic(lambda array, value: Vector(array.dtype))(_fill)


@intrinsic(lambda array, index, like: Vector(like.dtype))
def load_as(code: Code) -> Any:
    """Like `load`, into the precision of another array."""
    return code.converted(_load(code), code.result.native.element)


@intrinsic(lambda array, index, factor, origin, like: Vector(like.dtype))
def load_shifted(code: Code) -> Any:
    """factor × (array − origin), rounded once to the precision of `like`, for a factor 2ⁿ."""
    builder, wide = code.builder, Vector(types.float64, code.result.width)
    factor, origin = code.vector(2, wide), code.vector(3, wide)
    scaled = builder.fmul(_load(code), factor, flags=FUSE)
    shifted = builder.fsub(scaled, builder.fmul(origin, factor), flags=FUSE)
    return code.converted(shifted, code.result.native.element)


@intrinsic(lambda array, index, vector: types.void)
def store(code: Code) -> None:
    code.store(code.address(), code.args[2])


@intrinsic(lambda array, index, vector, factor: types.void)
def accumulate(code: Code) -> None:
    """Add factor × vector to the array from `index` on, in the array's precision."""
    wanted = Vector(code.kinds[0].dtype, code.kinds[2].width)
    _accumulate(code, code.address(), code.vector(2, wanted), code.vector(3, wanted))


def _accumulate(code: Code, address: Any, value: Any, factor: Any) -> None:
    product = code.builder.fmul(value, factor, flags=FUSE)
    code.store(
        address, code.builder.fadd(code.load(address, value.type.count), product, flags=FUSE)
    )


@intrinsic(lambda array, index: array.dtype)
def element(code: Code) -> Any:
    """array.flat[index], without the test for a negative index."""
    return code.builder.load(code.address())


@intrinsic(lambda array, index, value: types.void)
def put(code: Code) -> None:
    """The counterpart of `element`."""
    value = code.context.cast(code.builder, code.args[2], code.kinds[2], code.kinds[0].dtype)
    code.builder.store(value, code.address())


@intrinsic(lambda value: types.int64)
def float_bits(code: Code) -> Any:
    """A number's bits as an integer, which for positive values grows like their logarithm."""
    bits = code.builder.bitcast(code.args[0], ir.IntType(code.kinds[0].bitwidth))
    return bits if bits.type == LONG else code.builder.zext(bits, LONG)


@intrinsic(lambda array, index: types.void)
def prefetch(code: Code) -> None:
    """Ask for an element's cache line. Any index is harmless."""
    address = code.builder.bitcast(code.address(), ir.IntType(8).as_pointer())
    for_reading, into_first_level, data = INDEX(0), INDEX(3), INDEX(1)
    code.call("llvm.prefetch.p0", ir.VoidType(), address, for_reading, into_first_level, data)


@intrinsic(lambda array, entries: types.boolean)
def can_look_up(code: Code) -> Any:
    """Whether `look_up_bits` serves this array's precision, and pays for so many entries."""
    is_possible = BITS == 512 and code.kinds[0].dtype == types.float32
    return code.builder.icmp_signed("<=", code.integer(1), LONG(400 if is_possible else -1))


@intrinsic(lambda found, index, values, table, size, shift, lowest: types.void)
def look_up_bits(code: Code) -> None:
    """For the bits b of each value, store (table[(b >> shift) − lowest] + b) >> shift.

    The table holds 32-bit integers, and its `size` is a multiple of 32. AVX-512 picks from 32 of
    them with one instruction, which is far faster than its gathers.
    """
    if BITS < 512 or code.kinds[2].dtype != types.float32:
        return
    builder, whole = code.builder, ir.VectorType(INDEX, 16)

    def everywhere(value: Any) -> Any:
        first = builder.insert_element(whole(None), builder.trunc(value, INDEX), INDEX(0))
        return code.picked([0] * 16, first)

    bits, shift = builder.bitcast(code.args[2], whole), everywhere(code.integer(5))
    keys = builder.sub(builder.lshr(bits, shift), everywhere(code.integer(6)))
    entries, table = cgutils.alloca_once_value(builder, whole(None)), code.array(3).data
    with cgutils.for_range_slice(builder, LONG(0), code.integer(4), LONG(32)) as (start, _):
        low, high = (
            code.load(builder.gep(table, [builder.add(start, LONG(k))]), 16) for k in (0, 16)
        )
        picked = code.call("llvm.x86.avx512.vpermi2var.d.512", whole, low, keys, high)
        is_reached = builder.icmp_signed(">=", keys, everywhere(start))
        builder.store(builder.select(is_reached, picked, builder.load(entries)), entries)
    code.store(code.address(), builder.lshr(builder.add(builder.load(entries), bits), shift))


@intrinsic(lambda condition: types.boolean)
def rarely(code: Code) -> Any:
    """The condition. The compiler then gives its registers to the other branch."""
    return code.call("llvm.expect.i1", ir.IntType(1), code.args[0], ir.IntType(1)(0))


def _elementwise(name: str) -> Any:
    def write(code: Code) -> Any:
        vector = code.result
        full_name = f"llvm.{name}.v{vector.width}f{vector.dtype.bitwidth}"
        return code.call(full_name, vector.native, code.args[0])

    return intrinsic(lambda vector: vector)(write)


sqrt, absolute = _elementwise("sqrt"), _elementwise("fabs")


@intrinsic(lambda left, right, then, otherwise: _common(left, right))
def where_less(code: Code) -> Any:
    """`then` in the lanes where left < right, and `otherwise` in the others, NaNs included."""
    left, right, *choices = (code.vector(position, code.result) for position in range(4))
    return code.builder.select(code.builder.fcmp_ordered("<", left, right), *choices)


def _common(left: Any, right: Any) -> Vector | None:
    """A scalar takes on a vector's precision, and of two vectors the more precise prevails."""
    vectors = [kind for kind in (left, right) if isinstance(kind, Vector)]
    return max(vectors, key=lambda vector: vector.dtype.bitwidth, default=None)


def _define_arithmetic(instruction: str, *operators: Callable[..., Any]) -> None:
    def write(code: Code) -> Any:
        operands = (code.vector(position, code.result) for position in (0, 1))
        return getattr(code.builder, instruction)(*operands, flags=FUSE)

    for function in operators:
        for kinds in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
            register(function, _common, write, *kinds)


_define_arithmetic("fadd", operator.add, operator.iadd)
_define_arithmetic("fsub", operator.sub, operator.isub)
_define_arithmetic("fmul", operator.mul, operator.imul)
_define_arithmetic("fdiv", operator.truediv, operator.itruediv)
