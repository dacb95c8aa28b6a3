"""Several numbers as one SIMD value inside kernels, and arithmetic on such values.

A kernel written on them reads like the algorithm for one point, and its sums stay in registers. Left to vectorise
loops itself, the compiler stores every partial sum. Each operation is a single LLVM instruction, so it costs no time
to compile. `lanes` and `strips` load and store the values. The functions here work in kernels only.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable


class Vector(types.Type):
    """The Numba type of `width` floats."""

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"vector{width}")

    @property
    def llvm(self) -> ir.VectorType:
        return ir.VectorType(ir.DoubleType(), self.width)


register_model(Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.llvm))


def broadcast(builder: Any, value: Any, kind: Vector) -> Any:
    single = builder.insert_element(kind.llvm(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), kind.width)(None))


def _signature(operands: tuple[Any, ...]) -> Any:
    kinds = [kind if isinstance(kind, Vector) else types.float64 for kind in operands]
    return next((kind for kind in kinds if isinstance(kind, Vector)), types.float64)(*kinds)


def _lowering(instruction: Callable[..., Any]) -> Callable[..., Any]:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = signature.return_type
        values = []
        for value, kind in zip(arguments, signature.args, strict=True):
            if kind != result:
                value = broadcast(builder, context.cast(builder, value, kind, types.float64), result)
            values.append(value)
        return instruction(builder, *values)

    return build


def elementwise(instruction: Callable[..., Any], operands: tuple[Any, ...]) -> tuple[Any, Any]:
    """The signature and code of an instruction on vectors or on plain numbers. Among vectors, a number fills each."""
    return _signature(operands), _lowering(instruction)


def llvm_function(name: str) -> Callable[..., Any]:
    """An instruction that calls one of LLVM's own functions, such as "sqrt"."""

    def call(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        suffix = f"v{kind.count}f64" if isinstance(kind, ir.VectorType) else "f64"
        prototype = ir.FunctionType(kind, [kind] * len(values))
        return builder.call(cgutils.get_or_insert_function(builder.module, prototype, f"llvm.{name}.{suffix}"), values)

    return call


def select_below(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


@intrinsic
def root(typing: Any, value: Any) -> Any:
    return elementwise(llvm_function("sqrt"), (value,))


@intrinsic
def modulus(typing: Any, value: Any) -> Any:
    return elementwise(llvm_function("fabs"), (value,))


@intrinsic
def if_below(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` where a < b, else `otherwise`, as also where either is NaN."""
    return elementwise(select_below, (a, b, then, otherwise))


def _define_operator(name: str, instruction: str) -> None:
    def result_type(a: Any, b: Any) -> Any:
        vectors = {kind for kind in (a, b) if isinstance(kind, Vector)}
        numeric = all(isinstance(kind, Vector | types.Float | types.Integer) for kind in (a, b))
        return vectors.pop() if numeric and len(vectors) == 1 else None

    build = _lowering(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",)))
    for symbol in (getattr(operator, name), getattr(operator, f"i{name}")):
        type_callable(symbol)(lambda context: result_type)
        for operands in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
            lower_builtin(symbol, *operands)(build)


for _names in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define_operator(*_names)
