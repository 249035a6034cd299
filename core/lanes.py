"""Eight numbers at a time, for compiled code.

A loop that reads pixels and branches on them does not vectorise by itself. So such loops go over *lanes*: eight float32
that arithmetic, `abs`, `min`, `max`, `math.sqrt` and `np.floor` take like one number. Comparing them gives a *mask*,
which has `&`, `|` and `~`, and `where` stands in for `if`. A plain number beside lanes counts for all eight. So a
function without branches, such as `transform` or `depth_at`, serves one point and eight points alike.

LLVM turns them into whatever vectors the processor has: see `compiler/`. Nothing here checks bounds.
"""

from dotrack.core.arrays import Array, Floats32

LANES = 8

Lanes = float
Mask = int
"""To the type checker, each is the one value that it stands in for."""

_ONLY_COMPILED = "lanes exist only in compiled code"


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


def pick_four(rows: Floats32, chosen: Lanes, column: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """As `pick` for four neighbouring columns of a contiguous 2D array, in a third of the instructions."""
    raise NotImplementedError(_ONLY_COMPILED)


def load_four(rows: Floats32, first: int, column: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """As `pick_four` for the eight rows from `first` on. Past the end, the last is repeated."""
    raise NotImplementedError(_ONLY_COMPILED)


def load(rows: Floats32, row: int, first: int) -> Lanes:
    """Eight neighbours in a row of a contiguous 2D array."""
    raise NotImplementedError(_ONLY_COMPILED)


def store(rows: Floats32, row: int, first: int, values: Lanes) -> None:
    raise NotImplementedError(_ONLY_COMPILED)


def padded(count: int) -> int:
    """The length of a row that holds so many numbers in whole lanes."""
    return -(-count // LANES) * LANES
