"""A QAP or Q3AP with pins, forbidden cells, spare places or maximizing, as a plain square one."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from q3ap_rs import _core
from q3ap_rs.base.arrays import Array, largest_magnitude, row_blocks
from q3ap_rs.base.deadline import check_time, current, optional
from q3ap_rs.base.errors import InputError
from q3ap_rs.base.memory import check_memory
from q3ap_rs.base.types import Cell, Cost, Rows
from q3ap_rs.problems import dense
from q3ap_rs.problems import quadratic_scales as scales
from q3ap_rs.problems.avoiding import avoiding
from q3ap_rs.problems.base import Constraints, Reduction
from q3ap_rs.problems.quadratic import QuadraticProblem
from q3ap_rs.problems.quadratic_ceiling import lower_constants
from q3ap_rs.problems.quadratic_costs import INTEGER_RANGE, SEARCH_RANGE, Costs
from q3ap_rs.problems.sparse import Matrix, SparseMatrix, Stack, as_dense, each, stored, submatrix

# A float offset is lowered by this share of its terms, so that rounding never raises a bound.
_OFFSET_ROUNDING = 4 * math.ulp(1.0)
# Up to this n, sparse matrices with huge numbers are made dense, in which form more can be tamed.
_TAMED_DENSELY = 300
# Costs that a search could overflow on are counted in this unit, which rounds nothing.
_LARGE_UNIT = 2.0**40
# The most numbers of a QAP whose bound is worked out before its pins are taken out.
_QUICK_BOUND_ENTRIES = 1 << 22
_UNTAMED = "there was no time to take out the large offsets and constants, which slow the search"


@dataclass(frozen=True)
class _Restated:
    """Costs to minimize, and what is known of them."""

    costs: Costs
    # What was taken out of the cost of every solution.
    offsets: list[Cost]
    # A solution without a banned cell, and a cost that no better solution pays for any cell.
    feasible: Rows | None = None
    ceiling: Cost | None = None


def reduce(original: QuadraticProblem, constraints: Constraints) -> Reduction:
    """Pad to a square, take out the pins, negate, tame huge numbers, and penalize the bans."""
    given, sign = original._costs, -1 if constraints.maximize else 1
    costs, n = _padded(given), max(given.shape)
    # With all cells pinned the last is implied, and leaving it keeps the problem from being empty.
    pins = np.array(constraints.fixed[: n - 1], dtype=np.int64).reshape(-1, original._indices)
    free = [np.delete(np.arange(n), taken) for taken in pins.T]
    offsets = [sign * cost for cost in _pinned_costs(costs, pins)]
    floor = None
    if len(pins):
        floor = _sparse_bound(costs, sign) if original._magnitude < SEARCH_RANGE else None
        costs = _without(costs, pins, free)
        check_time()
    if constraints.maximize:
        costs = _times(costs, -1)
    banned = _banned(costs, free, n, constraints.forbidden)
    if banned is not None and costs.linear is not None:
        costs = replace(costs, linear=_with_bans(costs.linear, banned, 0))
    plain = _Restated(costs, offsets, None if banned is None else avoiding(banned))
    restated, in_time = plain, True
    if scales.has_outliers(costs):
        restated, in_time = optional(partial(_tamed, plain, banned, type(original)), plain)
    notes = () if in_time else (_UNTAMED,)
    costs = scales.balanced(restated.costs)
    if costs is given and banned is None and original._magnitude < SEARCH_RANGE:
        return Reduction(original, notes=notes)

    costs = costs.as_integers()
    magnitude = costs.magnitude()
    unit, ceiling = 1 if magnitude < SEARCH_RANGE else _LARGE_UNIT, restated.ceiling
    if unit > 1:
        costs, ceiling = _times(costs, 1 / unit), ceiling and ceiling / unit
        magnitude = costs.magnitude()
    if banned is not None:
        penalty = _penalty(costs, magnitude, ceiling)
        linear = _with_bans(costs.linear, banned, penalty)
        costs, magnitude = replace(costs, linear=linear), magnitude + banned.shape[0] * penalty
    offset = _total(restated.offsets, given.integer)
    problem = original._from_costs(costs, magnitude, offset if unit == 1 else offset / unit)
    if floor is not None and unit == 1:
        problem._floor = _less(floor, restated.offsets, costs.integer)
    if not len(pins) and min(given.shape) == n:
        return Reduction(problem, sign * offset, feasible=restated.feasible, unit=unit, notes=notes)
    restore, project = partial(_restore, given.shape, pins, free), partial(_project, n, free)
    return Reduction(problem, sign * offset, restore, project, restated.feasible, unit, notes=notes)


def _sparse_bound(costs: Costs, sign: int) -> Cost | None:
    """Return the rearrangement bound of `sign` times a sparse QAP, if that is quickly done.

    Taking pins out turns their edges into a linear term, which would weaken it.
    """
    n, is_qap = costs.shape[0], len(costs.factors) == 2
    if not is_qap or (costs.size if costs.is_sparse else 4 * n * n) > _QUICK_BOUND_ENTRIES:
        return None
    costs = scales.balanced(costs if sign > 0 else _times(costs, -1))
    return _core.sparse.bound(n, costs.operands(), current())


def _less(bound: Cost, offsets: list[Cost], integer: bool) -> Cost:
    """Take offsets out of a bound, so that rounding never raises it."""
    if isinstance(bound, int):
        return bound - int(sum(offsets))
    rest = _total([bound, *(-offset for offset in offsets)], integer=False)
    return round(rest) if integer else rest


def _total(offsets: list[Cost], integer: bool) -> Cost:
    if integer:
        return sum(offsets)
    return math.fsum(offsets) - _OFFSET_ROUNDING * math.fsum(map(abs, offsets))


def _padded(costs: Costs) -> Costs:
    """Add items without flows, or places without distances, until they are as many."""
    shape, n = costs.shape, max(costs.shape)
    if min(shape) == n:
        return costs
    spare = [(0, n - side) for side in shape]
    # A small dense matrix beside a large sparse one must not grow to its full size.
    sparse = all(isinstance(m, SparseMatrix) for s in costs.factors for m in s if m.shape[0] == n)

    def grown(matrix: Matrix) -> Matrix:
        if matrix.shape == (n, n):
            return matrix
        if isinstance(matrix, SparseMatrix) or (sparse and costs.table is None):
            return SparseMatrix.of(matrix).padded(n)
        return np.pad(matrix, [(0, n - side) for side in matrix.shape])

    linear = None if costs.linear is None else grown(costs.linear)
    if costs.table is not None:
        check_memory(8 * n**4, "the padded dense table")
        return replace(costs, table=np.pad(costs.table, spare * 2), linear=linear)
    factors = (s if s[0].shape[0] == n else each(grown, tuple(s)) for s in costs.factors)
    return replace(costs, factors=tuple(factors), linear=linear)


def _pinned_costs(costs: Costs, pins: Array) -> list[Cost]:
    """List what the pinned cells cost among themselves."""
    if not len(pins):
        return []
    cells = list(pins.T)
    paid: list[Cost] = costs.paid(cells).tolist()
    return paid if costs.linear is None else paid + costs.linear[*cells].tolist()


def _without(costs: Costs, pins: Array, free: list[Array]) -> Costs:
    """Drop the pinned cells. What a free cell costs beside them becomes part of its linear cost."""
    if costs.is_sparse:
        factors = tuple(map(_square_part, costs.factors, free))
        return replace(costs, factors=factors, linear=_sparse_beside_pins(costs, pins, free))
    check_memory(24 * math.prod(map(len, free)), "the linear term for fixed cells")
    grid = np.ix_(*free)
    if costs.table is not None:
        table, wide = costs.table, partial(np.asarray, dtype=costs.dtype)
        linear: Array = np.asarray(
            sum(wide(table[*grid, *pin]) + wide(table[*pin, *grid]) for pin in pins)
        )
        rest = costs.with_table(table[np.ix_(*free, *free)])
    else:
        linear = _beside_pins(costs, pins, free)
        rest = replace(costs, factors=tuple(map(_square_part, costs.factors, free)))
    if costs.linear is not None:
        linear += as_dense(costs.linear)[grid]
    return replace(rest, linear=linear)


def _square_part(stack: Stack, kept: Array) -> Stack:
    if isinstance(stack, tuple):
        return tuple(submatrix(matrix, kept, kept) for matrix in stack)
    part = np.empty((len(stack), len(kept), len(kept)), stack.dtype)
    for rows in row_blocks(part[0]):
        part[:, rows] = submatrix(stack, kept[rows], kept)
    return part


def _beside_pins(costs: Costs, pins: Array, free: list[Array]) -> Array:
    """Add up each free cell's pairs with the pins, as a product of matrices."""
    # For each index, a column for every term, pin and direction.
    columns = [
        np.hstack([_block(way, kept, at) for matrix in stack for way in (matrix, matrix.T)])
        for stack, kept, at in zip(costs.factors, free, pins.T, strict=True)
    ]
    # Only floats multiply at full speed, and they are exact for integers this small.
    if costs.integer and columns[0].shape[1] * math.prod(map(largest_magnitude, columns)) < 2**53:
        columns = [side.astype(np.float64) for side in columns]
    items, *others = columns
    linear: Array = np.empty([len(kept) for kept in free], costs.dtype)
    for rows in row_blocks(linear, least=64 if len(others) == 1 else 1):
        left = items[rows] if len(others) == 1 else items[rows, None] * others[0]
        linear[rows] = left @ others[-1].T
    return linear


def _block(matrix: Matrix, rows: Array, columns: Array) -> Array:
    if isinstance(matrix, SparseMatrix):
        return matrix.part(rows, columns).toarray()
    return np.asarray(matrix[rows[:, None], columns])


def _sparse_beside_pins(costs: Costs, pins: Array, free: list[Array]) -> SparseMatrix:
    """Return the linear term of the free cells, with their pairs with the pins added."""
    (items, places), (pinned, taken) = free, pins.T
    parts = [] if costs.linear is None else [SparseMatrix.of(costs.linear).part(items, places)]
    for term in costs.terms():
        flows, distances = map(SparseMatrix.of, term)
        parts.append(flows.part(items, pinned) @ distances.part(places, taken).T)
        parts.append(flows.part(pinned, items).T @ distances.part(taken, places))
    return sum(parts[1:], parts[0])


def _times(costs: Costs, factor: float) -> Costs:
    def times(matrix: Matrix) -> Matrix:
        if isinstance(matrix, SparseMatrix):
            return matrix.with_data(matrix.data * factor)
        return matrix * factor

    linear = None if costs.linear is None else times(costs.linear)
    if costs.table is None:
        factors = (each(times, costs.factors[0]), *costs.factors[1:])
        return replace(costs, factors=factors, linear=linear)
    table = dense.cleaned(costs.table, costs.table_dtype)
    table *= factor
    return replace(
        costs, table=table, linear=linear, largest_entry=abs(factor) * costs.largest_entry
    )


def _banned(costs: Costs, free: list[Array], n: int, cells: tuple[Cell, ...]) -> Matrix | None:
    """Mark the forbidden cells among the free ones, if there are any."""
    if not cells:
        return None
    places = np.full((len(free), n), -1)
    for place, kept in zip(places, free, strict=True):
        place[kept] = np.arange(len(kept))
    moved = np.take_along_axis(places, np.array(cells).T, axis=1)
    moved = moved[:, (moved >= 0).all(axis=0)]
    if not moved.size:
        return None
    if costs.is_sparse:
        return SparseMatrix.from_entries(costs.shape, moved[0], moved[1], True).astype(bool)
    check_memory(24 * math.prod(costs.shape), "the linear term for forbidden cells")
    banned = np.zeros(costs.shape, bool)
    banned[*moved] = True
    return banned


def _with_bans(linear: Matrix | None, banned: Matrix, cost: Cost) -> Matrix:
    """Return a linear term in which each banned cell has this cost."""
    if isinstance(banned, SparseMatrix) and not isinstance(linear, np.ndarray):
        bans = banned.with_data(np.full(len(banned.data), cost))
        if linear is None:
            return bans
        return linear.with_data(linear.data * ~banned[linear.rows, linear.indices]) + bans
    return np.where(as_dense(banned), cost, 0 if linear is None else as_dense(linear))


def _tamed(plain: _Restated, banned: Matrix | None, kind: type[QuadraticProblem]) -> _Restated:
    """Take out large offsets and lower huge constants."""
    # Without the memory for a copy the search is slower, but its proofs hold all the same.
    with suppress(InputError):
        costs = plain.costs
        if costs.shape[0] <= _TAMED_DENSELY:
            costs, banned = costs.densified(), None if banned is None else as_dense(banned)
        costs = scales.separated(costs, banned)
        changed = scales.has_large_diagonal(plain.costs, costs)
        check_time()
        costs, offsets = scales.without_offsets(costs, banned)
        lowered = lower_constants(
            costs, banned, lambda c: kind._from_costs(c)._landscape(current())
        )
        if costs.table is not None and lowered:
            costs = costs.with_table(costs.table)
        if costs.linear is not None and not stored(costs.linear).any():
            costs = replace(costs, linear=None)
        if changed or offsets or lowered:
            ceiling, feasible = lowered or (None, plain.feasible)
            return _Restated(costs, plain.offsets + offsets, feasible, ceiling)
    return plain


def _penalty(costs: Costs, magnitude: float, ceiling: Cost | None) -> Cost:
    """Return a cost for banned cells: the ceiling, or more than any two solutions differ by."""
    penalty = 2.001 * magnitude if ceiling is None else ceiling
    if not costs.integer:
        return float(penalty) or 1.0
    if not (penalty + 1) * (costs.shape[0] + 1) < INTEGER_RANGE:
        raise InputError(
            "costs this large leave no room in 64-bit integers for forbidden cells;"
            " scale the data down"
        )
    return int(penalty) + 1


def _restore(shape: tuple[int, ...], pins: Array, free: list[Array], rows: Rows) -> Rows:
    full = np.empty((len(rows), len(pins) + len(free[0])), dtype=np.int64)
    full[:, pins[:, 0]] = pins[:, 1:].T
    full[:, free[0]] = [kept[row] for kept, row in zip(free[1:], rows, strict=True)]
    restored: Rows = np.where(full < shape[1], full, -1)[:, : shape[0]].tolist()
    return restored


def _project(n: int, free: list[Array], rows: Rows) -> Rows:
    full = np.pad(rows, [(0, 0), (0, n - len(rows[0]))], constant_values=-1)
    for row in full:
        row[row < 0] = np.delete(np.arange(n), row[row >= 0])
    return [
        np.searchsorted(kept, row[free[0]]).tolist()
        for kept, row in zip(free[1:], full, strict=True)
    ]
