"""A numba number that holds eight floats, so that one pass of a kernel serves eight settings or tomograms.

Our matrices are too small to fill a processor's vector registers, but a batch is not.
Code written for `Lanes` reads like scalar code, with `if_positive` in place of `if`. Each lane gets plain
IEEE arithmetic and never sees its neighbours. LLVM maps the lanes to whatever registers there are.
"""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
)

from photonsim.numerics.compiling import routine

WIDTH = 8

# These exist only in compiled code, where a float may stand for a Lanes with that value in every lane.
Lanes: TypeAlias = Any
LanesArray: TypeAlias = Any

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_operation: Callable[[Any], Any] = intrinsic  # callers leave out the first argument, `context`


class ComplexLanes(NamedTuple):
    real: Lanes
    imag: Lanes


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Float) else None


# The dtypes to give to np.empty.
REAL: Any = _LanesType()
COMPLEX: Any = types.NamedUniTuple(REAL, 2, ComplexLanes)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    """Stored in a packed structure, because numba's arrays are not aligned to a whole vector."""

    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)

    def get_data_type(self) -> Any:
        return ir.LiteralStructType([_VECTOR], packed=True)

    def as_data(self, builder: Any, value: Any) -> Any:
        return builder.insert_value(self.get_data_type()(ir.Undefined), value, 0)

    def from_data(self, builder: Any, value: Any) -> Any:
        return builder.extract_value(value, 0)


@lower_cast(types.Float, _LanesType)
def _broadcast(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _define_operator(operations: tuple[Any, ...], instruction: str) -> None:
    def typer(left: Any, right: Any) -> Any:
        if REAL in (left, right) and {left, right} <= {REAL, types.float64}:
            return REAL(REAL, REAL)
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*values)

    for operation in operations:
        type_callable(operation)(lambda context: typer)
        lower_builtin(operation, _LanesType, _LanesType)(emit)


_define_operator((operator.add, operator.iadd), "fadd")
_define_operator((operator.sub, operator.isub), "fsub")
_define_operator((operator.mul, operator.imul), "fmul")
_define_operator((operator.truediv, operator.itruediv), "fdiv")


@_operation
def everywhere(context: Any, value: Any) -> Any:
    """The same float in every lane."""
    return REAL(REAL), lambda _, builder, __, values: values[0]


@_operation
def if_positive(context: Any, test: Any, then: Any, otherwise: Any) -> Any:
    """Lane by lane, `then if test > 0 else otherwise`. NaN is not positive."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", values[0], _VECTOR(None)), values[1], values[2])

    return REAL(REAL, REAL, REAL), emit


@_operation
def maximum(context: Any, first: Any, second: Any) -> Any:
    """Lane by lane the larger, or `second` where either is NaN."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *values), *values)

    return REAL(REAL, REAL), emit


def _llvm_function(name: str) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape = ir.FunctionType(_VECTOR, [_VECTOR] * len(values))
        return builder.call(
            cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v{WIDTH}f64"), values
        )

    return emit


@_operation
def square_root(context: Any, lanes: Any) -> Any:
    return REAL(REAL), _llvm_function("sqrt")


@_operation
def multiply_add(context: Any, first: Any, second: Any, addend: Any) -> Any:
    """first · second + addend, rounded once."""
    return REAL(REAL, REAL, REAL), _llvm_function("fma")


@_operation
def lane(context: Any, lanes: Any, index: Any) -> Any:
    """The float in one lane."""
    return types.float64(REAL, types.intp), lambda _, builder, __, values: builder.extract_element(*values)


@_operation
def with_lane(context: Any, lanes: Any, value: Any, index: Any) -> Any:
    """A copy with one lane replaced."""
    signature = REAL(REAL, types.float64, types.intp)
    return signature, lambda _, builder, __, values: builder.insert_element(*values)


@routine
def any_positive(lanes: Lanes) -> bool:
    found = False
    for index in range(WIDTH):
        found |= lane(lanes, index) > 0
    return found
