"""Short vectors of single or double precision for numba kernels, with ordinary arithmetic.

A kernel written with them is vectorized by construction, and one source serves both precisions:
a vector has the precision of the array that it came from. LLVM maps the vectors to whatever
registers the processor has, so no instruction set is named. Indices count elements from the
start of a contiguous array of any shape, and are not checked.

Most vectors hold one value for each of `lanes(array)` particles. Quads and octets hold four and
eight values, and pairs of octets sixteen, that belong to one particle, or to one row of a table.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import lower_builtin, models, register_model, type_callable


def register_bits() -> int:
    """The size of a vector register of the processor that numba compiles for."""
    features = config.CPU_FEATURES  # type: ignore[attr-defined]
    return 512 if "+avx512f" in (get_host_cpu_features() if features is None else features) else 256


_BITS = register_bits()
_INDEX, _LONG = ir.IntType(32), ir.IntType(64)
_FUSE = ("contract",)


class _Vector(types.Type):
    def __init__(self, dtype: Any, width: int = 0) -> None:
        self.dtype, self.width = dtype, width or _BITS // dtype.bitwidth
        super().__init__(name=f"Vector{self.width}x{dtype}")

    @property
    def native(self) -> ir.VectorType:
        return ir.VectorType(_number(self.dtype), self.width)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, vector.native)


def _number(dtype: Any) -> ir.Type:
    return ir.FloatType() if dtype == types.float32 else ir.DoubleType()


class _Code:
    """Writes the instructions of one call. `args` are its values, and `kinds` their types."""

    def __init__(self, context: Any, builder: Any, signature: Any, args: Any) -> None:
        self.context, self.builder, self.args = context, builder, args
        self.kinds, self.result = signature.args, signature.return_type

    def array(self, position: int) -> Any:
        kind = self.kinds[position]
        if kind.layout != "C":
            raise TypeError("a kernel's arrays must be contiguous")
        return self.context.make_array(kind)(self.context, self.builder, self.args[position])

    def integer(self, position: int) -> Any:
        return self.context.cast(
            self.builder, self.args[position], self.kinds[position], types.intp
        )

    def address(self, position: int = 0, index: int = 1) -> Any:
        """Of one argument's element, whose index is another argument."""
        return self.builder.gep(self.array(position).data, [self.integer(index)])

    def load(self, address: Any, width: int) -> Any:
        pointer = self.builder.bitcast(
            address, ir.VectorType(address.type.pointee, width).as_pointer()
        )
        return self.builder.load(pointer, align=4)

    def store(self, address: Any, value: Any) -> None:
        value = self.converted(value, address.type.pointee)
        self.builder.store(value, self.builder.bitcast(address, value.type.as_pointer()), align=4)

    def converted(self, value: Any, number: ir.Type) -> Any:
        if value.type.element == number:
            return value
        convert = self.builder.fpext if number == ir.DoubleType() else self.builder.fptrunc
        return convert(value, ir.VectorType(number, value.type.count))

    def vector(self, position: int, wanted: _Vector) -> Any:
        """An argument in the wanted precision. A scalar is put into every lane."""
        value, kind = self.args[position], self.kinds[position]
        if isinstance(kind, _Vector):
            return self.converted(value, wanted.native.element)
        scalar = self.context.cast(self.builder, value, kind, wanted.dtype)
        first = self.builder.insert_element(wanted.native(ir.Undefined), scalar, _INDEX(0))
        return self.picked([0] * wanted.width, first)

    def members(self, position: int) -> list[Any]:
        return cgutils.unpack_tuple(self.builder, self.args[position])

    def picked(self, lanes: Iterable[int], left: Any, right: Any = None) -> Any:
        """Lanes of `left` followed by `right`."""
        lanes = list(lanes)
        mask = ir.VectorType(_INDEX, len(lanes))(lanes)
        return self.builder.shuffle_vector(left, left if right is None else right, mask)

    def joined(self, vectors: list[Any]) -> Any:
        while len(vectors) > 1:
            both = range(2 * vectors[0].type.count)
            vectors = [self.picked(both, *pair) for pair in _pairs(vectors)]
        return self.fenced(vectors[0])

    def call(self, name: str, result: ir.Type, *args: Any) -> Any:
        kind = ir.FunctionType(result, [arg.type for arg in args])
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, args)

    def fenced(self, value: Any) -> Any:
        """The same vector. LLVM would merge a chain of cheap shuffles into far dearer ones."""
        bits = 32 if value.type.element == ir.FloatType() else 64
        return self.call(f"llvm.arithmetic.fence.v{value.type.count}f{bits}", value.type, value)

    def generated(self, write: Callable[["_Code"], Any]) -> Any:
        value = write(self)
        if isinstance(self.result, types.UniTuple):
            return self.context.make_tuple(self.builder, self.result, value)
        return self.context.get_dummy_value() if self.result == types.void else value


def _pairs(vectors: list[Any]) -> list[tuple[Any, Any]]:
    return list(zip(vectors[::2], vectors[1::2], strict=True))


def _intrinsic(result: Callable[..., Any]) -> Callable[[Callable[[_Code], Any]], Any]:
    """Make a function for kernels. `result` takes the arguments' types, and gives the result's."""

    def define(write: Callable[[_Code], Any]) -> Any:
        def stub(*args: Any) -> Any:
            raise NotImplementedError(f"only a kernel can call {write.__name__}")

        stub.__name__, stub.__doc__ = write.__name__, write.__doc__
        _register(stub, result, write, types.VarArg(types.Any))
        return stub

    return define


def _register(function: Any, result: Any, write: Callable[[_Code], Any], *kinds: Any) -> None:
    type_callable(function)(lambda context: result)
    lower_builtin(function, *kinds)(lambda *call: _Code(*call).generated(write))


def _fourfold(array: Any) -> Any:
    return types.UniTuple(_Vector(array.dtype), 4)


@_intrinsic(lambda array: types.intp)
def lanes(code: _Code) -> Any:
    """How many particles a vector holds in the array's precision. It divides 16."""
    return _LONG(_Vector(code.kinds[0].dtype).width)


@_intrinsic(lambda array: array.dtype)
def tiny(code: _Code) -> Any:
    """A length too small to matter, whose square the array's precision can still hold."""
    return _number(code.result)(1e-18 if code.result == types.float32 else 1e-100)


def _load(code: _Code) -> Any:
    return code.load(code.address(), code.result.width)


def _fill(code: _Code) -> Any:
    return code.vector(1, code.result)


# load(array, index) reads a vector, and fill(array, value) makes one in the array's precision.
load = _intrinsic(lambda array, index: _Vector(array.dtype))(_load)
load_quad = _intrinsic(lambda array, index: _Vector(array.dtype, 4))(_load)
load_octet = _intrinsic(lambda array, index: _Vector(array.dtype, 8))(_load)
load_octets = _intrinsic(lambda array, index: _Vector(array.dtype, 16))(_load)
fill = _intrinsic(lambda array, value: _Vector(array.dtype))(_fill)


@_intrinsic(lambda array, index, like: _Vector(like.dtype))
def load_as(code: _Code) -> Any:
    """Like `load`, into the precision of another array."""
    return code.converted(_load(code), code.result.native.element)


@_intrinsic(lambda array, index, factor, origin, like: _Vector(like.dtype))
def load_shifted(code: _Code) -> Any:
    """factor × (array − origin), rounded once to the precision of `like`, for a factor 2ⁿ."""
    builder, wide = code.builder, _Vector(types.float64, code.result.width)
    factor, origin = code.vector(2, wide), code.vector(3, wide)
    scaled = builder.fmul(_load(code), factor, flags=_FUSE)
    shifted = builder.fsub(scaled, builder.fmul(origin, factor), flags=_FUSE)
    return code.converted(shifted, code.result.native.element)


@_intrinsic(lambda array, index, vector: types.void)
def store(code: _Code) -> None:
    code.store(code.address(), code.args[2])


@_intrinsic(lambda array, index, vector, factor: types.void)
def accumulate(code: _Code) -> None:
    """Add factor × vector to the array from `index` on, in the array's precision."""
    wanted = _Vector(code.kinds[0].dtype, code.kinds[2].width)
    _accumulate(code, code.address(), code.vector(2, wanted), code.vector(3, wanted))


def _accumulate(code: _Code, address: Any, value: Any, factor: Any) -> None:
    product = code.builder.fmul(value, factor, flags=_FUSE)
    code.store(
        address, code.builder.fadd(code.load(address, value.type.count), product, flags=_FUSE)
    )


@_intrinsic(lambda array, index: array.dtype)
def element(code: _Code) -> Any:
    """array.flat[index], without the test for a negative index."""
    return code.builder.load(code.address())


@_intrinsic(lambda array, index, value: types.void)
def put(code: _Code) -> None:
    """The counterpart of `element`."""
    value = code.context.cast(code.builder, code.args[2], code.kinds[2], code.kinds[0].dtype)
    code.builder.store(value, code.address())


@_intrinsic(lambda value: types.int64)
def float_bits(code: _Code) -> Any:
    """A number's bits as an integer, which for positive values grows like their logarithm."""
    bits = code.builder.bitcast(code.args[0], ir.IntType(code.kinds[0].bitwidth))
    return bits if bits.type == _LONG else code.builder.zext(bits, _LONG)


@_intrinsic(lambda array, index: types.void)
def prefetch(code: _Code) -> None:
    """Ask for an element's cache line. Any index is harmless."""
    address = code.builder.bitcast(code.address(), ir.IntType(8).as_pointer())
    for_reading, into_first_level, data = _INDEX(0), _INDEX(3), _INDEX(1)
    code.call("llvm.prefetch.p0", ir.VoidType(), address, for_reading, into_first_level, data)


def _exchanged(code: _Code, left: Any, right: Any, distance: int) -> list[Any]:
    """One stage of a transposition: each trades every other run of `distance` lanes."""
    width = left.type.count
    low = [i + (width - distance) * bool(i & distance) for i in range(width)]
    return [code.picked(picks, left, right) for picks in (low, [i + distance for i in low])]


def _woven(code: _Code, left: Any, right: Any, *picks: int) -> Any:
    """The same picks from each quad of `left` and its fellow in `right`, which cost the least."""
    width = left.type.count
    both = [at + pick % 4 + pick // 4 * width for at in range(0, width, 4) for pick in picks]
    return code.fenced(code.picked(both, left, right))


def _transposed(code: _Code, rows: list[Any]) -> list[Any]:
    """Transpose each square that four lanes of four vectors make."""
    halves = [
        [_woven(code, *pair, 0, 4, 1, 5), _woven(code, *pair, 2, 6, 3, 7)] for pair in _pairs(rows)
    ]
    return [
        _woven(code, *pair, *picks)
        for pair in zip(*halves, strict=True)
        for picks in ((0, 1, 4, 5), (2, 3, 6, 7))
    ]


def _quad(code: _Code, vector: Any, number: int) -> Any:
    return code.picked(range(4 * number, 4 * number + 4), vector)


def _load_quads(code: _Code, addresses: list[Any]) -> list[Any]:
    quads = [code.load(address, 4) for address in addresses]
    return _transposed(code, [code.joined(quads[k::4]) for k in range(4)])


def _strided(code: _Code, count: int, stride: Any) -> list[Any]:
    first, builder = code.address(), code.builder
    return [builder.gep(first, [builder.mul(stride, _LONG(k))]) for k in range(count)]


def _store_quads(code: _Code, vectors: list[Any], stride: Any) -> None:
    rows = _transposed(code, [code.converted(v, _number(code.kinds[0].dtype)) for v in vectors])
    for k, address in enumerate(_strided(code, rows[0].type.count, stride)):
        code.store(address, _quad(code, rows[k % 4], k // 4))


@_intrinsic(lambda array, index, stride: _fourfold(array))
def load_quads(code: _Code) -> list[Any]:
    """Four vectors, from each particle's quad. The quads lie `stride` apart."""
    return _load_quads(code, _strided(code, code.result.dtype.width, code.integer(2)))


@_intrinsic(lambda array, index, stride, vectors: types.void)
def store_quads(code: _Code) -> None:
    """The counterpart of `load_quads`."""
    _store_quads(code, code.members(3), code.integer(2))


@_intrinsic(lambda array, index: _fourfold(array))
def unzip_quads(code: _Code) -> list[Any]:
    """`load_quads` with a stride of four. Wide registers can pick any lanes of two at once."""
    width = code.result.dtype.width
    if _BITS < 512:
        return _load_quads(code, _strided(code, width, _LONG(4)))
    vectors = [code.load(address, width) for address in _strided(code, 4, _LONG(width))]
    for _ in range(2):
        halves = range(0, 2 * width, 2), range(1, 2 * width, 2)
        vectors = [code.fenced(code.picked(h, *pair)) for h in halves for pair in _pairs(vectors)]
    return vectors


@_intrinsic(lambda array, index, vectors: types.void)
def zip_quads(code: _Code) -> None:
    """The counterpart of `unzip_quads`."""
    vectors = code.members(2)
    if _BITS < 512:
        _store_quads(code, vectors, _LONG(4))
        return
    width = vectors[0].type.count
    zipped = [k // 2 + k % 2 * width for k in range(2 * width)]
    for _ in range(2):
        pairs, halves = (vectors[::2], vectors[1::2]), (zipped[:width], zipped[width:])
        vectors = [code.fenced(code.picked(half, *pair)) for pair in pairs for half in halves]
    for address, vector in zip(_strided(code, 4, _LONG(width)), vectors, strict=True):
        code.store(address, vector)


@_intrinsic(lambda array, index, offsets, first: _fourfold(array))
def gather_quads(code: _Code) -> list[Any]:
    """Like `load_quads`, with particle k's quad at index + offsets[first + k].

    Plain loads are faster than most processors' gathers.
    """
    return _load_quads(code, _gathered(code))


def _gathered(code: _Code) -> list[Any]:
    start, offsets, builder = code.address(), code.address(2, 3), code.builder
    places = [
        builder.load(builder.gep(offsets, [_LONG(k)])) for k in range(code.result.dtype.width)
    ]
    return [builder.gep(start, [builder.zext(at, _LONG)]) for at in places]


def _eightfold(array: Any) -> Any:
    return types.UniTuple(_Vector(array.dtype), 8)


def _load_octets(code: _Code, addresses: list[Any]) -> list[Any]:
    """Half as many loads as for quads, and more shuffles, for which processors have more units."""
    if len(addresses) < 8:
        second = [code.builder.gep(address, [_LONG(4)]) for address in addresses]
        return _load_quads(code, addresses) + _load_quads(code, second)
    octets = [code.load(address, 8) for address in addresses]
    rows = [code.joined(octets[k::8]) for k in range(8)]
    halves = zip(_transposed(code, rows[:4]), _transposed(code, rows[4:]), strict=True)
    traded = [_exchanged(code, *pair, 4) for pair in halves]
    return [code.fenced(pair[k]) for k in range(2) for pair in traded]


@_intrinsic(lambda array, index, stride: _eightfold(array))
def spread_octets(code: _Code) -> list[Any]:
    """`load_quads` for octets."""
    return _load_octets(code, _strided(code, code.result.dtype.width, code.integer(2)))


@_intrinsic(lambda array, index, vectors: types.void)
def zip_octets(code: _Code) -> None:
    """The counterpart of `spread_octets`, with a stride of eight."""
    vectors = code.members(2)
    width = vectors[0].type.count
    low, high = _transposed(code, vectors[:4]), _transposed(code, vectors[4:])
    for k, address in enumerate(_strided(code, width, _LONG(8))):
        if width < 8:
            code.store(address, code.picked(range(8), low[k], high[k]))
        else:
            traded = code.fenced(_exchanged(code, low[k % 4], high[k % 4], 4)[k // 4 % 2])
            code.store(address, code.picked(range(k // 8 * 8, k // 8 * 8 + 8), traded))


@_intrinsic(lambda array, index, offsets, first: _eightfold(array))
def gather_octets(code: _Code) -> list[Any]:
    """`gather_quads` for octets."""
    return _load_octets(code, _gathered(code))


@_intrinsic(lambda table, rows, first: _eightfold(table))
def look_up_rows(code: _Code) -> list[Any]:
    """The columns of a table of eight, in the rows[first + k]."""
    table, rows, builder = code.array(0).data, code.address(1, 2), code.builder
    found = [builder.load(builder.gep(rows, [_LONG(k)])) for k in range(code.result.dtype.width)]
    offsets = [builder.mul(builder.zext(row, _LONG), _LONG(8)) for row in found]
    return _load_octets(code, [builder.gep(table, [offset]) for offset in offsets])


@_intrinsic(lambda array, entries: types.boolean)
def can_look_up(code: _Code) -> Any:
    """Whether `look_up_bits` serves this array's precision, and pays for so many entries."""
    is_possible = _BITS == 512 and code.kinds[0].dtype == types.float32
    return code.builder.icmp_signed("<=", code.integer(1), _LONG(400 if is_possible else -1))


@_intrinsic(lambda found, index, values, table, size, shift, lowest: types.void)
def look_up_bits(code: _Code) -> None:
    """For the bits b of each value, store (table[(b >> shift) − lowest] + b) >> shift.

    The table holds 32-bit integers, and its `size` is a multiple of 32. AVX-512 picks from 32 of
    them with one instruction, which is far faster than its gathers.
    """
    if _BITS < 512 or code.kinds[2].dtype != types.float32:
        return
    builder, whole = code.builder, ir.VectorType(_INDEX, 16)

    def everywhere(value: Any) -> Any:
        first = builder.insert_element(whole(None), builder.trunc(value, _INDEX), _INDEX(0))
        return code.picked([0] * 16, first)

    bits, shift = builder.bitcast(code.args[2], whole), everywhere(code.integer(5))
    keys = builder.sub(builder.lshr(bits, shift), everywhere(code.integer(6)))
    entries, table = cgutils.alloca_once_value(builder, whole(None)), code.array(3).data
    with cgutils.for_range_slice(builder, _LONG(0), code.integer(4), _LONG(32)) as (start, _):
        low, high = (
            code.load(builder.gep(table, [builder.add(start, _LONG(k))]), 16) for k in (0, 16)
        )
        picked = code.call("llvm.x86.avx512.vpermi2var.d.512", whole, low, keys, high)
        is_reached = builder.icmp_signed(">=", keys, everywhere(start))
        builder.store(builder.select(is_reached, picked, builder.load(entries)), entries)
    code.store(code.address(), builder.lshr(builder.add(builder.load(entries), bits), shift))


@_intrinsic(lambda condition: types.boolean)
def rarely(code: _Code) -> Any:
    """The condition. The compiler then gives its registers to the other branch."""
    return code.call("llvm.expect.i1", ir.IntType(1), code.args[0], ir.IntType(1)(0))


def _merged(code: _Code, vectors: list[Any], lanes: list[int]) -> Any:
    """Lanes of three vectors laid end to end, in two steps that pick from two."""
    width = len(lanes)
    first = code.picked([lane if lane < 2 * width else 0 for lane in lanes], *vectors[:2])
    second = [k if lane < 2 * width else lane - width for k, lane in enumerate(lanes)]
    return code.picked(second, first, vectors[2])


@_intrinsic(lambda array, index: types.UniTuple(_Vector(array.dtype), 3))
def load_points(code: _Code) -> list[Any]:
    """Three vectors, from each particle's x, y and z in turn."""
    width = code.result.dtype.width
    parts = [code.load(address, width) for address in _strided(code, 3, _LONG(width))]
    return [_merged(code, parts, list(range(k, 3 * width, 3))) for k in range(3)]


@_intrinsic(lambda array, index, vectors: types.void)
def store_points(code: _Code) -> None:
    """The counterpart of `load_points`."""
    vectors = code.members(2)
    width = vectors[0].type.count
    order = [k // 3 + k % 3 * width for k in range(3 * width)]
    for k, address in enumerate(_strided(code, 3, _LONG(width))):
        code.store(address, _merged(code, vectors, order[k * width : (k + 1) * width]))


@_intrinsic(lambda left, right: types.UniTuple(left, 2))
def trade_octets(code: _Code) -> list[Any]:
    """Of two pairs of octets, the first octets of both, and the second of both."""
    return _exchanged(code, *code.args, 8)


@_intrinsic(lambda octets: _Vector(octets.dtype, 8))
def first_octet(code: _Code) -> Any:
    return code.picked(range(8), code.args[0])


@_intrinsic(lambda octet, quad: types.UniTuple(_Vector(octet.dtype, 16), 2))
def octet_times(code: _Code) -> list[Any]:
    """Two pairs of octets: this one times each of four numbers."""
    twice = code.picked([*range(8)] * 2, code.args[0])
    factors = (code.picked([k] * 8 + [k + 1] * 8, code.args[1]) for k in (0, 2))
    return [code.builder.fmul(twice, factor, flags=_FUSE) for factor in factors]


@_intrinsic(lambda quad, factors: _Vector(quad.dtype, 16))
def quad_times(code: _Code) -> Any:
    """Four quads: this one times each of four numbers."""
    repeated = code.picked([k % 4 for k in range(16)], code.args[0])
    factors = code.picked([k // 4 for k in range(16)], code.args[1])
    return code.builder.fmul(repeated, factors, flags=_FUSE)


def _folded(code: _Code, value: Any, width: int) -> Any:
    while (count := value.type.count) > width:
        halves = range(count // 2), range(count // 2, count)
        value = code.builder.fadd(*(code.picked(half, value) for half in halves))
    return value


@_intrinsic(lambda vector: vector.dtype)
def total(code: _Code) -> Any:
    """The sum of the lanes, always added in the same order."""
    return code.builder.extract_element(_folded(code, code.args[0], 1), _INDEX(0))


@_intrinsic(lambda vectors: _Vector(vectors.dtype.dtype, 8))
def totals(code: _Code) -> Any:
    """An octet of the sums of up to eight vectors, filled up with zeros."""
    values = code.members(0)
    if values[0].type.count < 8:
        values = [code.joined([vector, vector.type(None)]) for vector in values]
    values = [_folded(code, vector, 8) for vector in values]
    values += [values[0].type(None)] * (8 - len(values))
    for distance in (1, 2, 4):
        values = [code.builder.fadd(*_exchanged(code, *pair, distance)) for pair in _pairs(values)]
    return values[0]


def _elementwise(name: str) -> Any:
    def write(code: _Code) -> Any:
        vector = code.result
        full_name = f"llvm.{name}.v{vector.width}f{vector.dtype.bitwidth}"
        return code.call(full_name, vector.native, code.args[0])

    return _intrinsic(lambda vector: vector)(write)


sqrt, absolute = _elementwise("sqrt"), _elementwise("fabs")


@_intrinsic(lambda left, right, then, otherwise: _common(left, right))
def where_less(code: _Code) -> Any:
    """`then` in the lanes where left < right, and `otherwise` in the others, NaNs included."""
    left, right, *choices = (code.vector(position, code.result) for position in range(4))
    return code.builder.select(code.builder.fcmp_ordered("<", left, right), *choices)


def _common(left: Any, right: Any) -> _Vector | None:
    """A scalar takes on a vector's precision, and of two vectors the more precise prevails."""
    vectors = [kind for kind in (left, right) if isinstance(kind, _Vector)]
    return max(vectors, key=lambda vector: vector.dtype.bitwidth, default=None)


def _define_arithmetic(instruction: str, *operators: Callable[..., Any]) -> None:
    def write(code: _Code) -> Any:
        operands = (code.vector(position, code.result) for position in (0, 1))
        return getattr(code.builder, instruction)(*operands, flags=_FUSE)

    for function in operators:
        for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
            _register(function, _common, write, *kinds)


_define_arithmetic("fadd", operator.add, operator.iadd)
_define_arithmetic("fsub", operator.sub, operator.isub)
_define_arithmetic("fmul", operator.mul, operator.imul)
_define_arithmetic("fdiv", operator.truediv, operator.itruediv)
