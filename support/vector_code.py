"""numba's type for the short vectors of `lanes`, and the means to write their instructions."""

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


BITS = register_bits()
INDEX, LONG = ir.IntType(32), ir.IntType(64)
FUSE = ("contract",)


class Vector(types.Type):
    def __init__(self, dtype: Any, width: int = 0) -> None:
        self.dtype, self.width = dtype, width or BITS // dtype.bitwidth
        super().__init__(name=f"Vector{self.width}x{dtype}")

    @property
    def native(self) -> ir.VectorType:
        return ir.VectorType(number_type(self.dtype), self.width)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.native)


def number_type(dtype: Any) -> ir.Type:
    return ir.FloatType() if dtype == types.float32 else ir.DoubleType()


class Code:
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

    def vector(self, position: int, wanted: Vector) -> Any:
        """An argument in the wanted precision. A scalar is put into every lane."""
        value, kind = self.args[position], self.kinds[position]
        if isinstance(kind, Vector):
            return self.converted(value, wanted.native.element)
        scalar = self.context.cast(self.builder, value, kind, wanted.dtype)
        first = self.builder.insert_element(wanted.native(ir.Undefined), scalar, INDEX(0))
        return self.picked([0] * wanted.width, first)

    def members(self, position: int) -> list[Any]:
        return cgutils.unpack_tuple(self.builder, self.args[position])

    def picked(self, lanes: Iterable[int], left: Any, right: Any = None) -> Any:
        """Lanes of `left` followed by `right`."""
        lanes = list(lanes)
        mask = ir.VectorType(INDEX, len(lanes))(lanes)
        return self.builder.shuffle_vector(left, left if right is None else right, mask)

    def joined(self, vectors: list[Any]) -> Any:
        while len(vectors) > 1:
            both = range(2 * vectors[0].type.count)
            vectors = [self.picked(both, *pair) for pair in pairs(vectors)]
        return self.fenced(vectors[0])

    def call(self, name: str, result: ir.Type, *args: Any) -> Any:
        kind = ir.FunctionType(result, [arg.type for arg in args])
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, args)

    def fenced(self, value: Any) -> Any:
        """The same vector. LLVM would merge a chain of cheap shuffles into far dearer ones."""
        bits = 32 if value.type.element == ir.FloatType() else 64
        return self.call(f"llvm.arithmetic.fence.v{value.type.count}f{bits}", value.type, value)

    def generated(self, write: Callable[["Code"], Any]) -> Any:
        value = write(self)
        if isinstance(self.result, types.UniTuple):
            return self.context.make_tuple(self.builder, self.result, value)
        return self.context.get_dummy_value() if self.result == types.void else value


def pairs(vectors: list[Any]) -> list[tuple[Any, Any]]:
    return list(zip(vectors[::2], vectors[1::2], strict=True))


def intrinsic(result: Callable[..., Any]) -> Callable[[Callable[[Code], Any]], Any]:
    """Make a function for kernels. `result` takes the arguments' types, and gives the result's."""

    def define(write: Callable[[Code], Any]) -> Any:
        def stub(*args: Any) -> Any:
            raise NotImplementedError(f"only a kernel can call {write.__name__}")

        stub.__name__, stub.__doc__ = write.__name__, write.__doc__
        register(stub, result, write, types.VarArg(types.Any))
        return stub

    return define


def register(function: Any, result: Any, write: Callable[[Code], Any], *kinds: Any) -> None:
    type_callable(function)(lambda context: result)
    lower_builtin(function, *kinds)(lambda *call: Code(*call).generated(write))
