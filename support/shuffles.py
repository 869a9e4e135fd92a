"""From vectors across particles to the numbers of each particle side by side, and back.

A quad holds four numbers that belong to one particle or to one row of a table, and an octet eight.
The rules of `lanes` hold here too.
"""

from typing import Any

from numba import types

from .vector_code import BITS, FUSE, INDEX, LONG, Code, Vector, intrinsic, number_type, pairs


def _fourfold(array: Any) -> Any:
    return types.UniTuple(Vector(array.dtype), 4)


def _exchanged(code: Code, left: Any, right: Any, distance: int) -> list[Any]:
    """One stage of a transposition: each trades every other run of `distance` lanes."""
    width = left.type.count
    low = [i + (width - distance) * bool(i & distance) for i in range(width)]
    return [code.picked(picks, left, right) for picks in (low, [i + distance for i in low])]


def _woven(code: Code, left: Any, right: Any, *picks: int) -> Any:
    """The same picks from each quad of `left` and its fellow in `right`, which cost the least."""
    width = left.type.count
    both = [at + pick % 4 + pick // 4 * width for at in range(0, width, 4) for pick in picks]
    return code.fenced(code.picked(both, left, right))


def _transposed(code: Code, rows: list[Any]) -> list[Any]:
    """Transpose each square that four lanes of four vectors make."""
    halves = [
        [_woven(code, *pair, 0, 4, 1, 5), _woven(code, *pair, 2, 6, 3, 7)] for pair in pairs(rows)
    ]
    return [
        _woven(code, *pair, *picks)
        for pair in zip(*halves, strict=True)
        for picks in ((0, 1, 4, 5), (2, 3, 6, 7))
    ]


def _quad(code: Code, vector: Any, number: int) -> Any:
    return code.picked(range(4 * number, 4 * number + 4), vector)


def _load_quads(code: Code, addresses: list[Any]) -> list[Any]:
    quads = [code.load(address, 4) for address in addresses]
    return _transposed(code, [code.joined(quads[k::4]) for k in range(4)])


def _strided(code: Code, count: int, stride: Any) -> list[Any]:
    first, builder = code.address(), code.builder
    return [builder.gep(first, [builder.mul(stride, LONG(k))]) for k in range(count)]


def _store_quads(code: Code, vectors: list[Any], stride: Any) -> None:
    rows = _transposed(code, [code.converted(v, number_type(code.kinds[0].dtype)) for v in vectors])
    for k, address in enumerate(_strided(code, rows[0].type.count, stride)):
        code.store(address, _quad(code, rows[k % 4], k // 4))


@intrinsic(lambda array, index, stride: _fourfold(array))
def load_quads(code: Code) -> list[Any]:
    """Four vectors, from each particle's quad. The quads lie `stride` apart."""
    return _load_quads(code, _strided(code, code.result.dtype.width, code.integer(2)))


@intrinsic(lambda array, index, stride, vectors: types.void)
def store_quads(code: Code) -> None:
    """The counterpart of `load_quads`."""
    _store_quads(code, code.members(3), code.integer(2))


@intrinsic(lambda array, index: _fourfold(array))
def unzip_quads(code: Code) -> list[Any]:
    """`load_quads` with a stride of four. Wide registers can pick any lanes of two at once."""
    width = code.result.dtype.width
    if BITS < 512:
        return _load_quads(code, _strided(code, width, LONG(4)))
    vectors = [code.load(address, width) for address in _strided(code, 4, LONG(width))]
    for _ in range(2):
        halves = range(0, 2 * width, 2), range(1, 2 * width, 2)
        vectors = [code.fenced(code.picked(h, *pair)) for h in halves for pair in pairs(vectors)]
    return vectors


@intrinsic(lambda array, index, vectors: types.void)
def zip_quads(code: Code) -> None:
    """The counterpart of `unzip_quads`."""
    vectors = code.members(2)
    if BITS < 512:
        _store_quads(code, vectors, LONG(4))
        return
    width = vectors[0].type.count
    zipped = [k // 2 + k % 2 * width for k in range(2 * width)]
    for _ in range(2):
        pairs, halves = (vectors[::2], vectors[1::2]), (zipped[:width], zipped[width:])
        vectors = [code.fenced(code.picked(half, *pair)) for pair in pairs for half in halves]
    for address, vector in zip(_strided(code, 4, LONG(width)), vectors, strict=True):
        code.store(address, vector)


@intrinsic(lambda array, index, offsets, first: _fourfold(array))
def gather_quads(code: Code) -> list[Any]:
    """Like `load_quads`, with particle k's quad at index + offsets[first + k].

    Plain loads are faster than most processors' gathers.
    """
    return _load_quads(code, _gathered(code))


def _gathered(code: Code) -> list[Any]:
    start, offsets, builder = code.address(), code.address(2, 3), code.builder
    places = [builder.load(builder.gep(offsets, [LONG(k)])) for k in range(code.result.dtype.width)]
    return [builder.gep(start, [builder.zext(at, LONG)]) for at in places]


def _eightfold(array: Any) -> Any:
    return types.UniTuple(Vector(array.dtype), 8)


def _load_octets(code: Code, addresses: list[Any]) -> list[Any]:
    """Half as many loads as for quads, and more shuffles, for which processors have more units."""
    if len(addresses) < 8:
        second = [code.builder.gep(address, [LONG(4)]) for address in addresses]
        return _load_quads(code, addresses) + _load_quads(code, second)
    octets = [code.load(address, 8) for address in addresses]
    rows = [code.joined(octets[k::8]) for k in range(8)]
    halves = zip(_transposed(code, rows[:4]), _transposed(code, rows[4:]), strict=True)
    traded = [_exchanged(code, *pair, 4) for pair in halves]
    return [code.fenced(pair[k]) for k in range(2) for pair in traded]


@intrinsic(lambda array, index, stride: _eightfold(array))
def spread_octets(code: Code) -> list[Any]:
    """`load_quads` for octets."""
    return _load_octets(code, _strided(code, code.result.dtype.width, code.integer(2)))


@intrinsic(lambda array, index, vectors: types.void)
def zip_octets(code: Code) -> None:
    """The counterpart of `spread_octets`, with a stride of eight."""
    vectors = code.members(2)
    width = vectors[0].type.count
    low, high = _transposed(code, vectors[:4]), _transposed(code, vectors[4:])
    for k, address in enumerate(_strided(code, width, LONG(8))):
        if width < 8:
            code.store(address, code.picked(range(8), low[k], high[k]))
        else:
            traded = code.fenced(_exchanged(code, low[k % 4], high[k % 4], 4)[k // 4 % 2])
            code.store(address, code.picked(range(k // 8 * 8, k // 8 * 8 + 8), traded))


@intrinsic(lambda table, rows, first: _eightfold(table))
def look_up_rows(code: Code) -> list[Any]:
    """The columns of a table of eight, in the rows[first + k]."""
    table, rows, builder = code.array(0).data, code.address(1, 2), code.builder
    found = [builder.load(builder.gep(rows, [LONG(k)])) for k in range(code.result.dtype.width)]
    offsets = [builder.mul(builder.zext(row, LONG), LONG(8)) for row in found]
    return _load_octets(code, [builder.gep(table, [offset]) for offset in offsets])


def _merged(code: Code, vectors: list[Any], lanes: list[int]) -> Any:
    """Lanes of three vectors laid end to end, in two steps that pick from two."""
    width = len(lanes)
    first = code.picked([lane if lane < 2 * width else 0 for lane in lanes], *vectors[:2])
    second = [k if lane < 2 * width else lane - width for k, lane in enumerate(lanes)]
    return code.picked(second, first, vectors[2])


@intrinsic(lambda array, index: types.UniTuple(Vector(array.dtype), 3))
def load_points(code: Code) -> list[Any]:
    """Three vectors, from each particle's x, y and z in turn."""
    width = code.result.dtype.width
    parts = [code.load(address, width) for address in _strided(code, 3, LONG(width))]
    return [_merged(code, parts, list(range(k, 3 * width, 3))) for k in range(3)]


@intrinsic(lambda array, index, vectors: types.void)
def store_points(code: Code) -> None:
    """The counterpart of `load_points`."""
    vectors = code.members(2)
    width = vectors[0].type.count
    order = [k // 3 + k % 3 * width for k in range(3 * width)]
    for k, address in enumerate(_strided(code, 3, LONG(width))):
        code.store(address, _merged(code, vectors, order[k * width : (k + 1) * width]))


@intrinsic(lambda left, right: types.UniTuple(left, 2))
def trade_octets(code: Code) -> list[Any]:
    """Of two pairs of octets, the first octets of both, and the second of both."""
    return _exchanged(code, code.args[0], code.args[1], 8)


@intrinsic(lambda octets: Vector(octets.dtype, 8))
def first_octet(code: Code) -> Any:
    return code.picked(range(8), code.args[0])


@intrinsic(lambda octet, quad: types.UniTuple(Vector(octet.dtype, 16), 2))
def octet_times(code: Code) -> list[Any]:
    """Two pairs of octets: this one times each of four numbers."""
    twice = code.picked([*range(8)] * 2, code.args[0])
    factors = (code.picked([k] * 8 + [k + 1] * 8, code.args[1]) for k in (0, 2))
    return [code.builder.fmul(twice, factor, flags=FUSE) for factor in factors]


@intrinsic(lambda quad, factors: Vector(quad.dtype, 16))
def quad_times(code: Code) -> Any:
    """Four quads: this one times each of four numbers."""
    repeated = code.picked([k % 4 for k in range(16)], code.args[0])
    factors = code.picked([k // 4 for k in range(16)], code.args[1])
    return code.builder.fmul(repeated, factors, flags=FUSE)


def _folded(code: Code, value: Any, width: int) -> Any:
    while (count := value.type.count) > width:
        halves = range(count // 2), range(count // 2, count)
        value = code.builder.fadd(*(code.picked(half, value) for half in halves))
    return value


@intrinsic(lambda vector: vector.dtype)
def total(code: Code) -> Any:
    """The sum of the lanes, always added in the same order."""
    return code.builder.extract_element(_folded(code, code.args[0], 1), INDEX(0))


@intrinsic(lambda vectors: Vector(vectors.dtype.dtype, 8))
def totals(code: Code) -> Any:
    """An octet of the sums of up to eight vectors, filled up with zeros."""
    values = code.members(0)
    if values[0].type.count < 8:
        values = [code.joined([vector, vector.type(None)]) for vector in values]
    values = [_folded(code, vector, 8) for vector in values]
    values += [values[0].type(None)] * (8 - len(values))
    for distance in (1, 2, 4):
        values = [code.builder.fadd(*_exchanged(code, *pair, distance)) for pair in pairs(values)]
    return values[0]
