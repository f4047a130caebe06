"""Checking the pinned and forbidden cells that a user gives."""

from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np

from q3ap_rs.base.checks import unknown, whole_number
from q3ap_rs.base.errors import InfeasibleError, InputError
from q3ap_rs.base.types import Cell, Rows
from q3ap_rs.problems.base import Constraints, Problem

Cells = Iterable[Iterable[int | str]] | Mapping[Any, Any]


def constrain(
    problem: Problem, maximize: bool, fixed: Cells | None, forbidden: Cells | None
) -> Constraints:
    """Turn indices or labels, in any order, into sorted cells that do not contradict each other."""
    if maximize not in (True, False):
        raise InputError(f"maximize must be True or False, not {maximize!r}")
    pins, bans = _cells(problem, fixed, "fixed"), _cells(problem, forbidden, "forbidden")
    for index in range(len(problem.shape) if problem._exclusive_indices else 0):
        seen: dict[int, Cell] = {}
        for pin in pins:
            if seen.setdefault(pin[index], pin) != pin:
                clashing = " and ".join(_named(problem, cell) for cell in (seen[pin[index]], pin))
                raise InfeasibleError(f"the fixed cells {clashing} clash")
    if both := set(pins) & set(bans):
        raise InfeasibleError(f"the cell {_named(problem, min(both))} is both fixed and forbidden")
    return Constraints(bool(maximize), pins, bans)


def violation(problem: Problem, constraints: Constraints, rows: Rows) -> str | None:
    """Say how an assignment breaks the constraints, if it does."""
    if constraints.fixed or constraints.forbidden:
        cells, ruled = problem._cell_array(rows), np.zeros(problem.n, bool)
        ruled[[cell[0] for cell in chain(constraints.fixed, constraints.forbidden)]] = True
        used = set(map(tuple, cells[ruled[cells[:, 0]]].tolist()))
        if missing := set(constraints.fixed) - used:
            return f"lacks the fixed cell {_named(problem, min(missing))}"
        if banned := used.intersection(constraints.forbidden):
            return f"uses the forbidden cell {_named(problem, min(banned))}"
    return problem._violation(rows)


def _named(problem: Problem, cell: Cell) -> str:
    names = problem.labels or [range(side) for side in problem.shape]
    return f"({', '.join(str(side[at]) for side, at in zip(names, cell, strict=True))})"


def _cells(problem: Problem, given: Cells | None, what: str) -> tuple[Cell, ...]:
    if given is None:
        return ()
    if isinstance(given, Mapping):
        is_pair = len(problem.shape) == 2
        given = [
            (item, *to) if _is_sequence(to) and not (is_pair and _is_node(to)) else (item, to)
            for item, to in given.items()
        ]
    if not _is_sequence(given):
        raise InputError(f"{what} must be a list of cells, not {given!r}")
    listed: list[Any] = (
        given.tolist() if isinstance(given, np.ndarray) and given.ndim else list(given)
    )
    if _are_indices(listed, problem.shape):
        return tuple(sorted(set(map(tuple, listed))))
    positions = [{name: at for at, name in enumerate(side)} for side in problem.labels or ()]
    width, cells = len(problem.shape), set()
    for cell in listed:
        parts = tuple(cell) if _is_sequence(cell) else ()
        if len(parts) != width:
            raise InputError(f"a {what} cell of a {problem.kind} has {width} indices, not {cell!r}")
        cells.add(tuple(_index(problem, positions, *part, what) for part in enumerate(parts)))
    return tuple(sorted(cells))


def _are_indices(cells: list[Any], shape: tuple[int, ...]) -> bool:
    """Say whether all cells are plain integers within the shape, with no loop in Python."""
    if not set(map(type, cells)) <= {tuple, list} or set(map(len, cells)) != {len(shape)}:
        return False
    indices = list(chain.from_iterable(cells))
    if set(map(type, indices)) != {int} or min(indices) < 0:
        return False
    return all(max(indices[axis :: len(shape)]) < side for axis, side in enumerate(shape))


def _is_sequence(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _is_node(value: object) -> bool:
    """Tell a tuple that names a node, as those of a grid in NetworkX do."""
    return isinstance(value, tuple) and len(value) > 1


def _index(
    problem: Problem, positions: list[dict[str, int]], axis: int, part: object, what: str
) -> int:
    """Resolve text as a label where the problem has labels, and all else as a 0-based index."""
    if problem.labels is not None and _is_node(part):
        part = str(part)
    if isinstance(part, str):
        if problem.labels is not None:
            if part not in positions[axis]:
                raise unknown(f"label in a {what} cell:", part, problem.labels[axis])
            return positions[axis][part]
        if part.strip().removeprefix("-").isdecimal():
            part = int(part)
    return whole_number(part, f"index {axis} of a {what} cell", 0, problem.shape[axis] - 1)
