"""What the functions of `lanes.py` compile to."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from dotrack.core import lanes
from dotrack.core.compiler.lane_type import FLOATS, MASK, Value, assembled, compiles, has_lanes
from dotrack.core.lanes import LANES

_INDEX = ir.IntType(32)
_INDICES = ir.VectorType(_INDEX, LANES)


@compiles(lanes.where, lambda mask, a, b: FLOATS if has_lanes(mask, a, b) else types.float64)
def _where(builder: Any, mask: Value, if_true: Value, if_false: Value) -> Any:
    result = FLOATS if has_lanes(mask.type, if_true.type, if_false.type) else types.float64
    condition = mask.llvm if mask.type == MASK else mask.as_(types.boolean)
    return builder.select(condition, if_true.as_(result), if_false.as_(result))


@compiles(lanes.filled, lambda value: FLOATS)
def _filled(_: Any, value: Value) -> Any:
    return value.as_(FLOATS)


@compiles(lanes.numbered, lambda first: FLOATS)
def _numbered(builder: Any, first: Value) -> Any:
    return builder.fadd(first.as_(FLOATS), assembled(builder, [ir.FloatType()(index) for index in range(LANES)]))


@compiles(lanes.total, lambda values: types.float64)
def _total(builder: Any, values: Value) -> Any:
    sums, width = values.as_(FLOATS), LANES
    while width := width // 2:
        upper_half = _INDICES([index ^ width for index in range(LANES)])
        sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, upper_half))
    return builder.fpext(builder.extract_element(sums, _INDEX(0)), ir.DoubleType())


@compiles(lanes.lane, lambda values, index: types.float32)
def _lane(builder: Any, values: Value, index: Value) -> Any:
    return builder.extract_element(values.as_(FLOATS), index.as_(types.int32))


@compiles(lanes.index_in, lambda values, index: types.uint32)
def _index_in(builder: Any, values: Value, index: Value) -> Any:
    return builder.extract_element(builder.fptosi(values.as_(FLOATS), _INDICES), index.as_(types.int32))


@compiles(lanes.pick, lambda array, indices: FLOATS if has_lanes(*indices) else types.float64)
def _pick(builder: Any, array: Value, indices: Value) -> Any:
    context, dtype = array.context, array.type.dtype
    fields = context.make_array(array.type)(context, builder, array.llvm)
    # The strides of a view into a long video can be too large for 32 bits.
    width = types.int32 if array.type.layout == "C" else types.int64
    integers = ir.VectorType(context.get_value_type(width), LANES)
    first, offsets = builder.bitcast(fields.data, cgutils.voidptr_t), integers(None)
    for axis, index_type in enumerate(indices.type):
        index = Value(context, builder, builder.extract_value(indices.llvm, axis), index_type)
        stride = Value(context, builder, builder.extract_value(fields.strides, axis), types.intp)
        if index_type == FLOATS:
            whole = builder.sext(builder.fptosi(index.llvm, _INDICES), integers)
            offsets = builder.add(offsets, builder.mul(whole, assembled(builder, [stride.as_(width)] * LANES)))
        else:
            first = builder.gep(first, [builder.mul(index.as_(types.intp), stride.llvm)])

    def element(offset: Any) -> Any:
        return builder.load(builder.bitcast(builder.gep(first, [offset]), fields.data.type), align=1)

    if not has_lanes(*indices.type):
        return context.cast(builder, element(_INDEX(0)), dtype, types.float64)
    picked = assembled(builder, [element(builder.extract_element(offsets, _INDEX(index))) for index in range(LANES)])
    return picked if dtype == types.float32 else builder.uitofp(picked, context.get_value_type(FLOATS))


def _address(builder: Any, rows: Value, row: Value, first: Value, width: int = LANES) -> Any:
    if (rows.type.dtype, rows.type.layout) != (types.float32, "C"):
        raise TypeError(f"lanes are kept in contiguous float32, not in {rows.type}")
    context, indices = rows.context, [row.as_(types.intp), first.as_(types.intp)]
    fields = context.make_array(rows.type)(context, builder, rows.llvm)
    pointer = cgutils.get_item_pointer(context, builder, rows.type, fields, indices)
    return builder.bitcast(pointer, ir.VectorType(ir.FloatType(), width).as_pointer())


@compiles(lanes.pick_four, lambda rows, chosen, column: types.UniTuple(FLOATS, 4))
def _pick_four(builder: Any, rows: Value, chosen: Value, column: Value) -> Any:
    whole = builder.fptosi(chosen.llvm, _INDICES)
    picked = [builder.extract_element(whole, _INDEX(lane)) for lane in range(LANES)]
    return _four_columns(builder, rows, [Value(rows.context, builder, each, types.uint32) for each in picked], column)


@compiles(lanes.load_four, lambda rows, first, column: types.UniTuple(FLOATS, 4))
def _load_four(builder: Any, rows: Value, first: Value, column: Value) -> Any:
    context = rows.context
    count = builder.extract_value(context.make_array(rows.type)(context, builder, rows.llvm).shape, 0)
    wanted = [builder.add(first.as_(types.intp), count.type(lane)) for lane in range(LANES)]
    last = builder.sub(count, count.type(1))
    within = [builder.select(builder.icmp_signed("<", each, last), each, last) for each in wanted]
    return _four_columns(builder, rows, [Value(context, builder, each, types.intp) for each in within], column)


def _four_columns(builder: Any, rows: Value, chosen: list[Value], column: Value) -> Any:
    """A load for each chosen row, and then a 4 x 4 transposition in each half of the lanes."""

    def mixed(first: Any, second: Any, *order: int) -> Any:
        return builder.shuffle_vector(first, second, _INDICES([*order, *(index + 4 for index in order)]))

    loaded = [builder.load(_address(builder, rows, row, column, 4), align=4) for row in chosen]
    pairs = [builder.shuffle_vector(*loaded[lane::4], _INDICES([*range(LANES)])) for lane in range(4)]
    halves = [(mixed(*pairs[:2], *order), mixed(*pairs[2:], *order)) for order in ((0, 8, 1, 9), (2, 10, 3, 11))]
    columns = [mixed(*half, *order) for half in halves for order in ((0, 1, 8, 9), (2, 3, 10, 11))]
    return cgutils.pack_array(builder, columns)


@compiles(lanes.load, lambda rows, row, first: FLOATS)
def _load(builder: Any, rows: Value, row: Value, first: Value) -> Any:
    return builder.load(_address(builder, rows, row, first), align=4)


@compiles(lanes.store, lambda rows, row, first, values: types.none)
def _store(builder: Any, rows: Value, row: Value, first: Value, values: Value) -> Any:
    builder.store(values.as_(FLOATS), _address(builder, rows, row, first), align=4)
    return rows.context.get_dummy_value()
