"""Four doubles as one value, for kernels.

A cubic spline touches rows of four nodes, and the FFT transforms four lines at once. Numba does
not find those vectors itself, so this file gives it LLVM's generic `<4 x double>`, which becomes
AVX, SSE2, NEON or scalar code as the machine allows. Vectors take `+`, `-` and `*`. Two of them can
be `joined` into a wide one, which pays on a machine whose registers hold eight.

Each `@intrinsic` returns the call's signature and a function that emits its LLVM instructions.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.extending import intrinsic as numba_intrinsic
from numba.extending import models, overload, register_model

intrinsic: Callable[[Any], Callable[..., Any]] = numba_intrinsic
Vector = Any

_INT = ir.IntType(32)


class _VectorType(types.Type):
    def __init__(self, width: int) -> None:
        super().__init__(f"float64x{width}")
        self.width = width


def _llvm_type(vector: _VectorType) -> Any:
    return ir.VectorType(ir.DoubleType(), vector.width)


_vector, _wide_vector = _VectorType(4), _VectorType(8)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _llvm_type(numba_type))


def _address(context: Any, builder: Any, array_type: Any, args: Any, vector: _VectorType) -> Any:
    """Where a vector starts in the array `args[0]`, at `args[1]` counted as if it were flat."""
    view, index = context.make_array(array_type)(context, builder, args[0]), args[1]
    if config.BOUNDSCHECK:
        for end in (index, builder.add(index, index.type(vector.width - 1))):
            cgutils.do_boundscheck(context, builder, end, view.nitems)
    return builder.bitcast(builder.gep(view.data, [index]), _llvm_type(vector).as_pointer())


def _shuffled(builder: Any, one: Any, other: Any, lanes: Sequence[int]) -> Any:
    """The vector of these `lanes`, counted through `one` and on into `other`."""
    return builder.shuffle_vector(one, other, ir.VectorType(_INT, len(lanes))(list(lanes)))


def _holds_doubles(array: Any) -> bool:
    return bool(array.dtype == types.float64 and array.layout == "C")


def _loader(vector: _VectorType) -> Callable[..., Vector]:
    """`array.flat[index : index + width]`."""

    @intrinsic
    def load(typing: Any, array: Any, index: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.load(_address(context, builder, array, args, vector), align=8)

        return (vector(array, types.intp), emit) if _holds_doubles(array) else None

    return load


load, load_wide = _loader(_vector), _loader(_wide_vector)


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """`array.flat[index : index + len(value)] = value`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, array, args, value), align=8)
        return context.get_dummy_value()

    fits = _holds_doubles(array) and isinstance(value, _VectorType)
    return (types.none(array, types.intp, value), emit) if fits else None


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start fetching `array.flat[index]` into the cache. A hint: any index is harmless."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        address = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
        shape = ir.FunctionType(ir.VoidType(), [address.type, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(function, [address, _INT(0), _INT(3), _INT(1)])  # read, keep, data
        return context.get_dummy_value()

    return types.none(array, types.intp), emit


@intrinsic
def never_inlined(typing: Any) -> Any:
    """Keep the helper that calls this a function of its own. Numba has no option for that."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.function.attributes.add("noinline")
        return context.get_dummy_value()

    return types.none(), emit


@intrinsic
def pack(typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """The vector of four numbers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = _llvm_type(_vector)(ir.Undefined)
        for position, value in enumerate(args):
            vector = builder.insert_element(vector, value, _INT(position))
        return vector

    return _vector(*[types.float64] * 4), emit


@intrinsic
def joined(typing: Any, low: Any, high: Any) -> Any:
    """Two vectors as one of eight."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _shuffled(builder, args[0], args[1], range(8))

    return _wide_vector(_vector, _vector), emit


@intrinsic
def halves(typing: Any, wide: Any) -> Any:
    """The two vectors that were `joined`."""
    result = types.UniTuple(_vector, 2)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        parts = [_shuffled(builder, args[0], args[0], range(i, i + 4)) for i in (0, 4)]
        return context.make_tuple(builder, result, parts)

    return result(_wide_vector), emit


@intrinsic
def has_wide_registers(typing: Any) -> Any:
    """Whether one register holds a wide vector. It is a constant of the compiled code."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        features = context.codegen().magic_tuple()[2]
        return context.get_constant(types.boolean, "+avx512f" in features)

    return types.boolean(), emit


@intrinsic
def sliding(typing: Any, low: Any, high: Any) -> Any:
    """The eight wide vectors that start in `low` and run on into `high`."""
    result = types.UniTuple(_wide_vector, 8)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        parts = [_shuffled(builder, args[0], args[1], range(i, i + 8)) for i in range(8)]
        return context.make_tuple(builder, result, parts)

    return result(_wide_vector, _wide_vector), emit


@intrinsic
def lane(typing: Any, vector: Any, position: Any) -> Any:
    """One number of a vector."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(*args)

    return types.float64(_vector, types.int32), emit


@intrinsic
def transposed(typing: Any, rows: Any) -> Any:
    """The four columns of a tuple of four vectors."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def mix(one: Any, other: Any, *lanes: int) -> Any:
            return _shuffled(builder, one, other, lanes)

        a, b, c, d = cgutils.unpack_tuple(builder, args[0])
        even = mix(a, b, 0, 4, 2, 6), mix(c, d, 0, 4, 2, 6)
        odd = mix(a, b, 1, 5, 3, 7), mix(c, d, 1, 5, 3, 7)
        columns = [mix(*pair, i, i + 1, i + 4, i + 5) for i in (0, 2) for pair in (even, odd)]
        return context.make_tuple(builder, rows, columns)

    return (rows(rows), emit) if rows == types.UniTuple(_vector, 4) else None


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c` for three vectors or three numbers, in one instruction where there is one."""
    kind, suffix = (a, f"v{a.width}f64") if isinstance(a, _VectorType) else (types.float64, "f64")

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        shape = ir.FunctionType(args[0].type, [args[0].type] * 3)
        function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.fmuladd.{suffix}")
        return builder.call(function, args)

    return kind(kind, kind, kind), emit


def _define_operator(python_operator: Any, instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(*args)

        return a(a, a), emit

    overload(python_operator)(
        lambda a, b: (lambda a, b: apply(a, b)) if a == b and isinstance(a, _VectorType) else None
    )


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
