"""Kernels with their arguments bound, which a compiled loop can call one after another.

What a pass over the particles has to do differs from run to run. One kernel for each combination
would take minutes to compile, and calling kernels from Python costs too much for a block of
particles that fits the fastest cache. So each *stage* is compiled once, on its own. Called from
Python, it only writes a *record*: its address and a copy of its arguments. Records laid end to end
are a program for `call_stages`.

A record holds the addresses of its arrays, and does not keep them alive. A stage allocates nothing.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from .jit import inlined, kernel
from .numerics import Array

Stage = Callable[..., int]
LONGEST_RECORD = 128


class Batch(NamedTuple):
    """The last argument of every stage: a block of `count` particles, from the row `first` on.

    The block starts `at` particles into its chunk, and may be the chunk's last. It may come twice,
    the first time in a survey. `room` belongs to one thread. `closing` and `step` are the times of
    the leapfrog.
    """

    room: Array
    sums: Array
    masses: Array
    positions: Array
    velocities: Array
    extras: tuple[Array, Array, Array]
    first: int
    at: int
    count: int  # type: ignore[assignment]
    is_survey: bool
    is_last: bool
    has_potentials: bool
    mass_unit: float
    closing: float
    step: float


_NUMBERS, _POINTS = types.float64[::1], types.float64[:, ::1]
_BATCH = types.NamedTuple(
    [*[_NUMBERS] * 3, _POINTS, _POINTS, types.UniTuple(_NUMBERS, 3)]
    + [types.intp] * 3
    + [types.boolean] * 3
    + [types.float64] * 3,
    Batch,
)
_ADDRESS, _LENGTH, _SURVEYS, _ARGUMENTS = range(4)
_WORD = ir.IntType(64)
_ENTRY = ir.FunctionType(ir.VoidType(), [_WORD, _WORD])


def stage(function: Callable[..., None]) -> Stage:
    """The result takes a program, its length, `surveys`, and the arguments but for the `Batch`.

    It appends a record, for which there must be `LONGEST_RECORD` words, and gives the new length.
    If it `surveys`, it first sees the positions of many blocks, before any other stage meets them.
    """
    body = inlined(function)

    def bind(program: Array, at: int, surveys: bool, *arguments: Any) -> int:
        address, words = _pack(program.ctypes.data + 8 * (at + _ARGUMENTS), body, arguments)
        program[at + _ADDRESS], program[at + _SURVEYS] = address, surveys
        program[at + _LENGTH] = _ARGUMENTS + words
        return at + _ARGUMENTS + words

    bind.__qualname__ = f"{function.__module__}.{function.__name__}"
    return kernel(bind, function)


@inlined
def has_survey(program: Array) -> bool:
    at = 0
    while at < len(program) and not program[at + _SURVEYS]:
        at += program[at + _LENGTH]
    return at < len(program)


@inlined
def call_stages(program: Array, batch: Batch) -> None:
    at, where = 0, _address_of(batch)
    while at < len(program):
        if program[at + _SURVEYS] or not batch.is_survey:
            _call(program[at + _ADDRESS], program.ctypes.data + 8 * (at + _ARGUMENTS), where)
        at += program[at + _LENGTH]


def _as_intrinsic(function: Callable[..., Any]) -> Any:
    return intrinsic(function)


@_as_intrinsic
def scratch(typing: Any, room: Any, start: Any, like: Any) -> Any:
    """room[start:], read as the numbers of an array or a dtype. Its length means nothing."""
    result = types.Array(like.dtype, 1, "C")

    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = context.cast(builder, args[1], start, types.intp)
        data = builder.gep(context.make_array(room)(context, builder, args[0]).data, [first])
        view, size = context.make_array(result)(context, builder), _WORD(like.dtype.bitwidth // 8)
        populate_array(view, builder.bitcast(data, view.data.type), [_WORD(0)], [size], size, None)
        return view._getvalue()

    return result(room, start, like), write


@_as_intrinsic
def take_ticket(typing: Any, counter: Any) -> Any:
    """counter[0], which goes up by one. No two threads get the same."""

    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = context.make_array(counter)(context, builder, args[0]).data
        return builder.atomic_rmw("add", address, _WORD(1), "monotonic")

    return types.int64(counter), write


def _unowned(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Without the arrays' reference counts, which are freed when the binding returns."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        array.meminfo, array.parent = array.meminfo.type(None), array.parent.type(None)
        return array._getvalue()
    if isinstance(kind, types.Tuple | types.UniTuple):
        members = zip(kind.types, cgutils.unpack_tuple(builder, value), strict=True)
        return context.make_tuple(builder, kind, [_unowned(context, builder, *m) for m in members])
    return value


@_as_intrinsic
def _pack(typing: Any, place: Any, body: Any, arguments: Any) -> Any:
    """Store the arguments. Gives a function that calls `body` with them, and their words."""
    call = body.get_call_type(typing, (*arguments, _BATCH), {})

    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        packed = _unowned(context, builder, arguments, args[2])
        words = -(-context.get_abi_sizeof(packed.type) // 8)
        if _ARGUMENTS + words > LONGEST_RECORD:
            raise TypeError("a stage has too many arguments")
        builder.store(packed, builder.inttoptr(args[0], packed.type.as_pointer()), align=8)
        compiled = body.dispatcher.get_compile_result(call)
        context.add_linking_libs([compiled.library])
        entry = ir.Function(builder.module, _ENTRY, f"{builder.function.name}.stage")
        entry.linkage = "internal"
        inner = ir.IRBuilder(entry.append_basic_block())
        stored, batch = (
            inner.load(inner.inttoptr(address, kind.as_pointer()), align=8)
            for address, kind in zip(
                entry.args, (packed.type, context.get_value_type(_BATCH)), strict=True
            )
        )
        values = [*cgutils.unpack_tuple(inner, stored, len(arguments)), batch]
        context.call_internal_no_propagate(inner, compiled.fndesc, call, values)
        inner.ret_void()
        found = [builder.ptrtoint(entry, _WORD), _WORD(words)]
        return context.make_tuple(builder, signature.return_type, found)

    return types.UniTuple(types.intp, 2)(types.intp, body, arguments), write


@_as_intrinsic
def _address_of(typing: Any, batch: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if args[0].type != context.get_value_type(_BATCH):
            raise TypeError("the particles' arrays must hold doubles")
        return builder.ptrtoint(cgutils.alloca_once_value(builder, args[0]), _WORD)

    return types.intp(batch), write


@_as_intrinsic
def _call(typing: Any, entry: Any, arguments: Any, batch: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.call(builder.inttoptr(args[0], _ENTRY.as_pointer()), args[1:])
        return context.get_dummy_value()

    return types.void(types.intp, types.intp, types.intp), write
