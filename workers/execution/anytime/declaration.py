"""The decorator by which a function asks for a `Problem` in place of the matrix."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, get_args, overload

from tspbench.base.errors import InputError, unknown
from tspbench.solvers.catalogue import Needs

Function = TypeVar("Function", bound=Callable[..., Any])

# The attribute of a marked function, which holds its `needs`.
MARK = "_tspbench_needs"


@overload
def solver(function: Function, /) -> Function: ...
@overload
def solver(*, needs: Needs = "matrix") -> Callable[[Function], Function]: ...
def solver(
    function: Function | None = None, /, *, needs: Needs = "matrix"
) -> Function | Callable[[Function], Function]:
    """Mark a function as a solver whose first argument is a `Problem`, not the weight matrix.

    Write `@tspbench.solver` or `@tspbench.solver(needs="points")` above it. The function may report tours
    as it goes, and need not return one once it has.

    Args:
        function: The solver. It is returned as it is, but for the mark.
        needs: `matrix` has the matrix built before the clock starts. With `points`, none is built, and a
            graph without coordinates is skipped. With `either`, none is built and no graph is skipped.

    Raises:
        InputError: `needs` is none of those, or what is marked is not a function.
    """
    if needs not in get_args(Needs):
        raise unknown("value of needs", str(needs), get_args(Needs))
    if function is None:
        return partial(solver, needs=needs)
    if not callable(function):
        raise InputError(
            f'tspbench.solver marks a function, not {function!r:.40}; write @tspbench.solver(needs="points")'
        )
    setattr(function, MARK, needs)
    return function


def declared_needs(function: object) -> Needs | None:
    """Return the `needs` with which a function was marked, or None for a plain one."""
    found = getattr(function, MARK, None)
    if found is None and isinstance(function, partial):
        return declared_needs(function.func)
    return found if found in get_args(Needs) else None
