"""Teaches numba the two types of `lanes.py`, and Python's operators on them. They are LLVM's vectors."""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from dotrack.core.lanes import LANES


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, element: Any) -> None:
        super().__init__(name)
        self.element = element


FLOATS, MASK = _VectorType("Lanes", types.float32), _VectorType("Mask", types.boolean)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector_type: _VectorType) -> None:
        element = manager.lookup(vector_type.element).get_value_type()
        super().__init__(manager, vector_type, ir.VectorType(element, LANES))


class Value(NamedTuple):
    """An argument of a call that is being compiled."""

    context: Any
    builder: Any
    llvm: Any
    type: Any

    def as_(self, wanted: Any) -> Any:
        """Converted. A plain number goes into every lane, and a mask counts as 0 and 1."""
        if self.type == wanted or not isinstance(wanted, _VectorType):
            return self.context.cast(self.builder, self.llvm, self.type, wanted)
        if self.type == MASK:
            return self.builder.uitofp(self.llvm, self.context.get_value_type(FLOATS))
        return assembled(self.builder, [self.as_(wanted.element)] * LANES)


def assembled(builder: Any, values: list[Any]) -> Any:
    vector = ir.Constant(ir.VectorType(values[0].type, LANES), None)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return vector


def has_lanes(*given: Any) -> bool:
    return any(isinstance(each, _VectorType) for each in given)


def compiles(function: Any, result_for: Callable[..., Any]) -> Callable[[Callable[..., Any]], None]:
    """How a function is compiled. `result_for` takes numba's types, and the decorated one a builder and `Value`s."""

    def register(emit: Callable[..., Any]) -> None:
        type_callable(function)(lambda _: result_for)
        lower_builtin(function, types.VarArg(types.Any))(functools.partial(_lower, emit))

    return register


def _lower(emit: Callable[..., Any], context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return emit(builder, *(Value(context, builder, *pair) for pair in zip(values, signature.args, strict=True)))


def _extend(function: Any, arity: int, takes: _VectorType, gives: _VectorType, emit: Callable[..., Any]) -> None:
    """Let one of Python's own functions take lanes or masks, also beside a plain value."""
    plain = (types.Number, types.Boolean) if takes == FLOATS else (types.Boolean,)

    def result_for(*given: Any) -> _VectorType | None:
        return gives if takes in given and all(each == takes or isinstance(each, plain) for each in given) else None

    def on_values(builder: Any, *values: Value) -> Any:
        return emit(builder, *(value.as_(takes) for value in values))

    type_callable(function)(lambda _: (lambda a: result_for(a)) if arity == 1 else (lambda a, b: result_for(a, b)))
    mixed = [pair for each in plain for pair in ((takes, each), (each, takes))]
    for arguments in [(takes,)] if arity == 1 else [(takes, takes), *mixed]:
        lower_builtin(function, *arguments)(functools.partial(_lower, on_values))


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: (builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered)(sign, a, b)


def _choice(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _built_in(name: str) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        signature = ir.FunctionType(value.type, [value.type])
        return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"{name}.v{LANES}f32"), [value])

    return emit


def _extend_python() -> None:
    for name, instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        for function in (getattr(operator, name), getattr(operator, f"i{name}")):
            _extend(function, 2, FLOATS, FLOATS, getattr(ir.IRBuilder, instruction))
    for name, sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
        _extend(getattr(operator, name), 2, FLOATS, MASK, _comparison(sign))
    for function in (operator.and_, operator.iand):
        _extend(function, 2, MASK, MASK, ir.IRBuilder.and_)
    _extend(operator.or_, 2, MASK, MASK, ir.IRBuilder.or_)
    _extend(operator.invert, 1, MASK, MASK, ir.IRBuilder.not_)
    _extend(operator.neg, 1, FLOATS, FLOATS, ir.IRBuilder.fneg)
    _extend(min, 2, FLOATS, FLOATS, _choice("<"))
    _extend(max, 2, FLOATS, FLOATS, _choice(">"))
    for unary, name in ((abs, "llvm.fabs"), (math.sqrt, "llvm.sqrt"), (np.floor, "llvm.floor")):
        _extend(unary, 1, FLOATS, FLOATS, _built_in(name))


_extend_python()
