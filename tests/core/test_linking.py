from numba.core.caching import NullCache

from dotrack.core.compiled import PARTS
from dotrack.core.compiler.dispatchers import new_dispatcher, teach
from dotrack.core.geometry.least_squares import new_system, solve_twist


def solve_twice(system):
    return solve_twist(system, 1.0), solve_twist(system, 2.0)


def test_a_kernel_shares_none_of_its_parts():
    teach(PARTS)
    dispatcher = new_dispatcher(solve_twice, PARTS)
    dispatcher._cache = NullCache()
    dispatcher(new_system())
    [code] = dispatcher.inspect_llvm().values()
    [part] = [line for line in code.splitlines() if line.startswith("define") and "solve_twist" in line]
    assert part.startswith("define internal")
