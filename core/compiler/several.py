"""Teaches numba `compiled.Several`. A tuple's length is part of its type, and a list needs numba's memory runtime."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import NativeValue, lower_builtin, models, register_model, type_callable, typeof_impl, unbox

from dotrack.core.compiled import Several


class SeveralType(types.Type):  # type: ignore[misc]
    def __init__(self, item: Any) -> None:
        super().__init__(f"Several({item})")
        self.item = item

    @property
    def key(self) -> Any:
        return self.item


def _type_of(several: Several[Any], context: Any) -> SeveralType:
    return SeveralType(typeof_impl(several[0], context))


@register_model(SeveralType)
class _Model(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: SeveralType) -> None:
        super().__init__(manager, kind, [("items", types.CPointer(kind.item)), ("count", types.intp)])


def _unbox(kind: SeveralType, several: Any, call: Any) -> Any:
    """The items lie on the stack for as long as the call lasts. The caller's tuple keeps their arrays alive."""
    builder, context = call.builder, call.context
    native, failed = (
        cgutils.create_struct_proxy(kind)(context, builder),
        cgutils.alloca_once_value(builder, cgutils.false_bit),
    )
    count = call.pyapi.tuple_size(several)
    items = builder.alloca(context.get_data_type(kind.item), size=count)
    with cgutils.for_range(builder, count) as loop:
        item = call.unbox(kind.item, _borrowed(call, several, loop.index))
        context.pack_value(builder, kind.item, item.value, builder.gep(items, [loop.index]))
        builder.store(builder.or_(builder.load(failed), item.is_error), failed)
    native.items, native.count = items, count
    return NativeValue(native._getvalue(), is_error=builder.load(failed))


def _borrowed(call: Any, several: Any, index: Any) -> Any:
    api = call.pyapi
    function = api._get_function(ir.FunctionType(api.pyobj, [api.pyobj, api.py_ssize_t]), name="PyTuple_GetItem")
    return call.builder.call(function, [several, index])


def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return cgutils.create_struct_proxy(signature.args[0])(context, builder, value=arguments[0]).count


def _item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    items = cgutils.create_struct_proxy(signature.args[0])(context, builder, value=arguments[0]).items
    return context.unpack_value(builder, signature.return_type, builder.gep(items, [arguments[1]]))


typeof_impl.register(Several)(_type_of)
unbox(SeveralType)(_unbox)
type_callable(len)(lambda _: lambda kind: types.intp if isinstance(kind, SeveralType) else None)
type_callable(operator.getitem)(lambda _: lambda kind, index: kind.item if isinstance(kind, SeveralType) else None)
lower_builtin(len, SeveralType)(_length)
lower_builtin(operator.getitem, SeveralType, types.Integer)(_item)
