"""Eight numbers at a time, for compiled code.

A loop that reads pixels and branches on them does not vectorise by itself. So such loops go over *lanes*: eight float32
that arithmetic, `abs`, `min`, `max`, `math.sqrt` and `np.floor` take like one number. Comparing them gives a *mask*,
which has `&`, `|` and `~`, and `where` stands in for `if`. A plain number beside lanes counts for all eight. So a
function without branches, such as `transform` or `depth_at`, serves one point and eight points alike.

LLVM turns them into whatever vectors the processor has. Nothing here checks bounds.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from dotrack.core.arrays import Array, Floats32
from dotrack.core.lane_type import FLOATS, MASK, Value, assembled, compiles, has_lanes
from dotrack.core.lane_type import LANES as LANES

Lanes = float
Mask = int
"""To the type checker, each is the one value that it stands in for."""

_ONLY_COMPILED = "lanes exist only in compiled code"
_INDEX = ir.IntType(32)
_INDICES = ir.VectorType(_INDEX, LANES)


def where(mask: Mask, if_true: Lanes, if_false: Lanes) -> Lanes:
    return if_true if mask else if_false


def filled(value: float) -> Lanes:
    """The same in every lane, as a sum starts."""
    raise NotImplementedError(_ONLY_COMPILED)


def numbered(first: int) -> Lanes:
    """`first`, and the seven numbers after it."""
    raise NotImplementedError(_ONLY_COMPILED)


def total(values: Lanes) -> float:
    """Of a mask, the count."""
    raise NotImplementedError(_ONLY_COMPILED)


def lane(values: Lanes, index: int) -> float:
    """Of a mask, 0 or 1."""
    raise NotImplementedError(_ONLY_COMPILED)


def index_in(values: Lanes, index: int) -> int:
    """As `lane`, for whole numbers that are not negative."""
    raise NotImplementedError(_ONLY_COMPILED)


def pick(array: Array, indices: tuple[Lanes, ...]) -> Lanes:
    """An element for each lane, as a float. The indices are rounded toward 0, and any of them may be plain."""
    raise NotImplementedError(_ONLY_COMPILED)


def load(rows: Floats32, row: int, first: int) -> Lanes:
    """Eight neighbours in a row of a contiguous 2D array."""
    raise NotImplementedError(_ONLY_COMPILED)


def store(rows: Floats32, row: int, first: int, values: Lanes) -> None:
    raise NotImplementedError(_ONLY_COMPILED)


def padded(count: int) -> int:
    """The length of a row that holds so many numbers in whole lanes."""
    return -(-count // LANES) * LANES


@compiles(where, lambda mask, a, b: FLOATS if has_lanes(mask, a, b) else types.float64)
def _where(builder: Any, mask: Value, if_true: Value, if_false: Value) -> Any:
    result = FLOATS if has_lanes(mask.type, if_true.type, if_false.type) else types.float64
    condition = mask.llvm if mask.type == MASK else mask.as_(types.boolean)
    return builder.select(condition, if_true.as_(result), if_false.as_(result))


@compiles(filled, lambda value: FLOATS)
def _filled(_: Any, value: Value) -> Any:
    return value.as_(FLOATS)


@compiles(numbered, lambda first: FLOATS)
def _numbered(builder: Any, first: Value) -> Any:
    return builder.fadd(first.as_(FLOATS), assembled(builder, [ir.FloatType()(index) for index in range(LANES)]))


@compiles(total, lambda values: types.float64)
def _total(builder: Any, values: Value) -> Any:
    sums, width = values.as_(FLOATS), LANES
    while width := width // 2:
        upper_half = _INDICES([index ^ width for index in range(LANES)])
        sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, upper_half))
    return builder.fpext(builder.extract_element(sums, _INDEX(0)), ir.DoubleType())


@compiles(lane, lambda values, index: types.float32)
def _lane(builder: Any, values: Value, index: Value) -> Any:
    return builder.extract_element(values.as_(FLOATS), index.as_(types.int32))


@compiles(index_in, lambda values, index: types.uint32)
def _index_in(builder: Any, values: Value, index: Value) -> Any:
    return builder.extract_element(builder.fptosi(values.as_(FLOATS), _INDICES), index.as_(types.int32))


@compiles(pick, lambda array, indices: FLOATS if has_lanes(*indices) else types.float64)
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


def _address(builder: Any, rows: Value, row: Value, first: Value) -> Any:
    if (rows.type.dtype, rows.type.layout) != (types.float32, "C"):
        raise TypeError(f"lanes are kept in contiguous float32, not in {rows.type}")
    context, indices = rows.context, [row.as_(types.intp), first.as_(types.intp)]
    fields = context.make_array(rows.type)(context, builder, rows.llvm)
    pointer = cgutils.get_item_pointer(context, builder, rows.type, fields, indices)
    return builder.bitcast(pointer, context.get_value_type(FLOATS).as_pointer())


@compiles(load, lambda rows, row, first: FLOATS)
def _load(builder: Any, rows: Value, row: Value, first: Value) -> Any:
    return builder.load(_address(builder, rows, row, first), align=4)


@compiles(store, lambda rows, row, first, values: types.none)
def _store(builder: Any, rows: Value, row: Value, first: Value, values: Value) -> Any:
    builder.store(values.as_(FLOATS), _address(builder, rows, row, first), align=4)
    return rows.context.get_dummy_value()
