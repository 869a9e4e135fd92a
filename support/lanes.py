"""Short vectors of doubles for numba kernels, with ordinary arithmetic.

A kernel written with them is vectorized by construction. LLVM maps the vectors to whatever
registers the processor has, so no instruction set is named. Indices count elements from the
start of a contiguous array of any shape, and are not checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8
_DOUBLE = ir.DoubleType()
_INDEX = ir.IntType(32)
_FUSE = ("contract",)


class _Vector(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Vector{width}")

    @property
    def native(self) -> ir.VectorType:
        return ir.VectorType(_DOUBLE, self.width)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, vector.native)


def _is_flat_doubles(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype == types.float64


def _address(context: Any, builder: Any, signature: Any, args: Any, vector: _Vector) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), vector.native.as_pointer())


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, vector: _Vector) -> Any:
    if isinstance(kind, _Vector):
        return value
    scalar = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(vector.native(ir.Undefined), scalar, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, vector.width)(None))


def _loader(vector: _Vector) -> Any:
    @intrinsic
    def load(typing: Any, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.load(_address(context, builder, signature, args, vector), align=8)

        return (vector(array, types.intp), generate) if _is_flat_doubles(array) else None

    return load


def _filler(vector: _Vector) -> Any:
    @intrinsic
    def fill(typing: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return _as_vector(context, builder, args[0], value, vector)

        return vector(value), generate

    return fill


# Lanes hold one value for each of WIDTH particles; quads hold the four splines that meet a cell.
load, fill = _loader(_Vector(WIDTH)), _filler(_Vector(WIDTH))
load_quad = _loader(_Vector(4))


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args, vector), align=8)
        return context.get_dummy_value()

    return (types.void(array, types.intp, vector), generate) if _is_flat_doubles(array) else None


@intrinsic
def element(typing: Any, array: Any, index: Any) -> Any:
    """array.flat[index], without the test for a negative index."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        return builder.load(builder.gep(data, [args[1]]))

    return array.dtype(array, types.intp), generate


@intrinsic
def lane(typing: Any, vector: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(*args)

    return types.float64(vector, types.intp), generate


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """The sum of the lanes, always added in the same order."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, half = args[0], vector.width // 2
        while half:
            masks = (ir.VectorType(_INDEX, half)(list(range(i, i + half))) for i in (0, half))
            value = builder.fadd(*(builder.shuffle_vector(value, value, mask) for mask in masks))
            half //= 2
        return builder.extract_element(value, _INDEX(0))

    return types.float64(vector), generate


@intrinsic
def sqrt(typing: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(vector.native, [vector.native])
        name = f"llvm.sqrt.v{vector.width}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return vector(vector), generate


@intrinsic
def float_bits(typing: Any, value: Any) -> Any:
    """A double's bits as an integer, which for positive values grows like their logarithm."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], ir.IntType(64))

    return types.int64(types.float64), generate


def _define_arithmetic(instruction: str, *operators: Callable[..., Any]) -> None:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        vector = left if isinstance(left, _Vector) else right

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            pairs = zip(args, signature.args, strict=True)
            operands = [_as_vector(context, builder, *pair, vector) for pair in pairs]
            return getattr(builder, instruction)(*operands, flags=_FUSE)

        return vector(left, right), generate

    def implementation(left, right):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        # numba demands the very same signature here and in the lambda, so neither is annotated.
        if isinstance(left, _Vector) or isinstance(right, _Vector):
            return lambda left, right: apply(left, right)
        return None

    for python_operator in operators:
        overload(python_operator, jit_options={"forceinline": True})(implementation)


_define_arithmetic("fadd", operator.add, operator.iadd)
_define_arithmetic("fsub", operator.sub, operator.isub)
_define_arithmetic("fmul", operator.mul, operator.imul)
_define_arithmetic("fdiv", operator.truediv, operator.itruediv)
