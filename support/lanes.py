"""Short vectors of doubles for numba kernels, with ordinary arithmetic.

A kernel written with them is vectorized by construction. LLVM maps the vectors to whatever
registers the processor has, so no instruction set is named. Indices count elements from the
start of a contiguous array of any shape, and are not checked.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import config, extending, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import models, overload, register_model

# numba's own annotation counts the typing context as an argument of the call.
intrinsic: Any = extending.intrinsic


def _register_width() -> int:
    """Doubles in a vector register of the processor that numba compiles for."""
    features = config.CPU_FEATURES  # type: ignore[attr-defined]
    return 8 if "+avx512f" in (get_host_cpu_features() if features is None else features) else 4


# Two registers' worth, so that two chains of arithmetic are always in flight.
WIDTH = 2 * _register_width()
_DOUBLE = ir.DoubleType()
_INDEX, _LONG = ir.IntType(32), ir.IntType(64)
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


def _is_flat(array: Any, *kinds: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype in kinds


def _address(context: Any, builder: Any, signature: Any, args: Any, kind: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), kind.as_pointer())


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, vector: _Vector) -> Any:
    if isinstance(kind, _Vector):
        return value
    scalar = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(vector.native(ir.Undefined), scalar, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, vector.width)(None))


def _load(context: Any, builder: Any, signature: Any, args: Any, vector: _Vector) -> Any:
    """Single precision is widened."""
    if signature.args[0].dtype == types.float64:
        return builder.load(_address(context, builder, signature, args, vector.native), align=8)
    singles = ir.VectorType(ir.FloatType(), vector.width)
    address = _address(context, builder, signature, args, singles)
    return builder.fpext(builder.load(address, align=4), vector.native)


def _loader(vector: _Vector) -> Any:
    @intrinsic
    def load(typing: Any, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return _load(context, builder, signature, args, vector)

        return (
            (vector(array, types.intp), generate) if _is_flat(array, *types.real_domain) else None
        )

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
load_octet, fill_octet = _loader(_Vector(8)), _filler(_Vector(8))


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args, vector.native), align=8)
        return context.get_dummy_value()

    return (
        (types.void(array, types.intp, vector), generate)
        if _is_flat(array, types.float64)
        else None
    )


def _shuffle(builder: Any, left: Any, right: Any, picks: Sequence[int]) -> Any:
    return builder.shuffle_vector(left, right, ir.VectorType(_INDEX, len(picks))(list(picks)))


def _pairs(vectors: list[Any]) -> list[tuple[Any, Any]]:
    return list(zip(vectors[::2], vectors[1::2], strict=True))


def _joined(builder: Any, vectors: list[Any]) -> Any:
    while len(vectors) > 1:
        both = range(2 * vectors[0].type.count)
        vectors = [_shuffle(builder, left, right, both) for left, right in _pairs(vectors)]
    return vectors[0]


def _rows(context: Any, builder: Any, signature: Any, args: Any, width: int) -> list[Any]:
    """Pointers to the rows that WIDTH entries of an index array name: args (array, indices, at)."""
    array, indices = (
        context.make_array(signature.args[i])(context, builder, args[i]).data for i in (0, 1)
    )
    pointers = []
    for k in range(WIDTH):
        index = builder.load(builder.gep(indices, [builder.add(args[2], _LONG(k))]))
        pointers.append(builder.gep(array, [builder.mul(builder.zext(index, _LONG), _LONG(width))]))
    return pointers


def _narrow(builder: Any, pointer: Any, offset: int, width: int) -> Any:
    kind = ir.VectorType(_DOUBLE, width).as_pointer()
    return builder.bitcast(builder.gep(pointer, [_LONG(offset)]), kind)


@intrinsic
def gather(typing: Any, array: Any, indices: Any, at: Any) -> Any:
    """array[indices[at : at + WIDTH]]. Plain loads are faster than most processors' gathers."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = _rows(context, builder, signature, args, 1)
        return _joined(builder, [builder.load(_narrow(builder, p, 0, 1), align=8) for p in rows])

    return _Vector(WIDTH)(array, indices, types.intp), generate


@intrinsic
def gather_points(typing: Any, points: Any, indices: Any, at: Any) -> Any:
    """The three columns of points[indices[at : at + WIDTH]]."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = _rows(context, builder, signature, args, 3)
        columns = []
        for offset in (0, 1):
            pairs = [builder.load(_narrow(builder, p, offset, 2), align=8) for p in rows]
            even, odd = _joined(builder, pairs[::2]), _joined(builder, pairs[1::2])
            for k in range(offset, 2):
                picks = [i // 2 * 2 + k + i % 2 * WIDTH for i in range(WIDTH)]
                columns.append(_shuffle(builder, even, odd, picks))
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(_Vector(WIDTH), 3)(points, indices, types.intp), generate


@intrinsic
def element(typing: Any, array: Any, index: Any) -> Any:
    """array.flat[index], without the test for a negative index."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        return builder.load(builder.gep(data, [args[1]]))

    return array.dtype(array, types.intp), generate


@intrinsic
def put(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """The counterpart of `element`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        builder.store(args[2], builder.gep(data, [args[1]]))
        return context.get_dummy_value()

    return types.void(array, types.intp, array.dtype), generate


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Ask for an element's cache line. Any index is harmless."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args, ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, into_second_level, data = _INDEX(0), _INDEX(2), _INDEX(1)
        builder.call(function, [address, for_reading, into_second_level, data])
        return context.get_dummy_value()

    return types.void(array, types.intp), generate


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
def totals(typing: Any, vectors: Any) -> Any:
    """An octet of the sums of up to eight vectors, filled up with zeros."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = cgutils.unpack_tuple(builder, args[0])
        while (width := values[0].type.count) > 8:
            halves = range(width // 2), range(width // 2, width)
            values = [builder.fadd(*(_shuffle(builder, v, v, h) for h in halves)) for v in values]
        values += [values[0].type(None)] * (8 - len(values))
        for distance in (1, 2, 4):
            values = [
                builder.fadd(*_exchanged(builder, left, right, distance))
                for left, right in _pairs(values)
            ]
        return values[0]

    return _Vector(8)(vectors), generate


def _exchanged(builder: Any, left: Any, right: Any, distance: int) -> tuple[Any, Any]:
    """One stage of transposing eight octets."""
    low = [i + (8 - distance) * bool(i & distance) for i in range(8)]
    high = [i + distance for i in low]
    return _shuffle(builder, left, right, low), _shuffle(builder, left, right, high)


@intrinsic
def transposed(typing: Any, array: Any, index: Any, stride: Any) -> Any:
    """The columns of the eight octets that lie `stride` apart from `index` on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = []
        for k in range(8):
            at = builder.add(args[1], builder.mul(args[2], _LONG(k)))
            rows.append(_load(context, builder, signature, (args[0], at), _Vector(8)))
        for distance in (1, 2, 4):
            for i in (i for i in range(8) if not i & distance):
                rows[i], rows[i + distance] = _exchanged(
                    builder, rows[i], rows[i + distance], distance
                )
        return context.make_tuple(builder, signature.return_type, rows)

    return types.UniTuple(_Vector(8), 8)(array, types.intp, types.intp), generate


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
