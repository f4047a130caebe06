"""Lowering the huge constants of a square QAP or Q3AP to a ceiling that still rules them out.

Let some solution cost U, and let the negative terms of any solution add up to no less than −N. A
solution with a term above U + N is then worse than that one. So all such terms can be lowered to a
ceiling above U + N: no cost rises, and no cost of U or less changes. Every bound stays valid, and a
search that is given the known solution returns only costs that are true.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from q3ap_rs import _core
from q3ap_rs.base.arrays import Array, largest_magnitude, row_blocks
from q3ap_rs.base.deadline import check_time
from q3ap_rs.base.errors import InfeasibleError
from q3ap_rs.base.supervise import supervise
from q3ap_rs.base.types import Cost, Rows
from q3ap_rs.problems.avoiding import avoiding, scatter
from q3ap_rs.problems.quadratic_costs import Costs, largest_total
from q3ap_rs.problems.quadratic_scales import stands_out
from q3ap_rs.problems.sparse import Matrix, SparseMatrix, as_dense, peak_of, stored

# Builds the native storage of some costs.
MakeLandscape = Callable[[Costs], _core.Landscape]

# The search for a solution without huge terms is tried for this many scales of them. A try may
# take this many iterations for each item, and this many over the number of cells, which is a
# fraction of a second. More would find rarer solutions, and delay every solve that has none.
_MOST_TRIES = 3
_ITERATIONS_PER_ITEM = 500
_WORK = 1e9
# In sparse costs, a try moves the items that pay huge terms at random, this many times.
_SHUFFLES = 12


@dataclass(frozen=True)
class _Entries:
    """An array whose entries times `weight`, where positive, bound their terms from below."""

    matrix: Matrix
    weight: float = 1.0
    # For a factor, all the matrices of its product. Where another one is zero, so is the term.
    term: tuple[Matrix, ...] = ()

    @property
    def array(self) -> Array:
        """The values that are stored."""
        return stored(self.matrix)

    def reaching(self, cost: float) -> Array:
        """Mark the entries whose terms cost at least this much."""
        limit = cost / self.weight
        return self.array >= limit if self.weight > 0 else self.array <= limit

    def orders(self) -> set[int]:
        """Return the binary orders of magnitude of the positive terms, to within one."""
        found: set[int] = set()
        for rows in row_blocks(self.array):
            block = self.array[rows]
            positive = block[block > 0 if self.weight > 0 else block < 0]
            found.update(np.unique(np.frexp(positive)[1]).tolist())
        return {order + math.frexp(self.weight)[1] - 1 for order in found}


def lower_constants(
    costs: Costs, banned: Matrix | None, make_landscape: MakeLandscape
) -> tuple[Cost, Rows] | None:
    """Lower the huge entries of `separated` costs in place, if a solution is found without them.

    Return the ceiling, and that solution, which uses no banned cell either.
    """
    negative = _negative_part(costs)
    for threshold in _thresholds(costs, negative)[:_MOST_TRIES]:
        if (rows := _solution_below(costs, threshold, banned, make_landscape)) is None:
            continue
        # The second term covers the rounding of a sum that cancels.
        ceiling = 2 * (costs.total(np.array(rows)) + negative) + 1e-6 * negative or 1.0
        if ceiling < threshold or any(e.reaching(ceiling).any() for e in _entries(costs)):
            for entries in _entries(costs):
                _lower(entries, ceiling)
            return _rounded_up(ceiling, costs.integer), rows
    return None


def _rounded_up(number: float, integer: bool) -> Cost:
    """Make a number whole unless it is a fraction among floats, so that whole data stay whole."""
    if integer:
        return math.ceil(number)
    return float(math.ceil(number)) if number > 1 else number


def _lower(entries: _Entries, ceiling: float) -> None:
    array, limit = entries.array, ceiling / abs(entries.weight)
    if 0 < limit < largest_magnitude(array):
        limit = _rounded_up(limit, array.dtype.kind == "i")
        if entries.weight > 0:
            np.minimum(array, limit, out=array)
        else:
            np.maximum(array, -limit, out=array)


def _entries(costs: Costs) -> Iterator[_Entries]:
    """Yield the arrays that can be lowered. A weight allows for changes to those yielded before.

    A factor can be lowered only if each of the others keeps to one sign.
    """
    yield from (_Entries(array) for array in (costs.linear, costs.table) if array is not None)
    for term in costs.terms():
        for matrix in sorted(term, key=peak_of, reverse=True):
            check_time()
            others = (stored(other) for other in term if other is not matrix)
            weight = math.prod(map(_nearest_to_zero, others))
            if weight:
                yield _Entries(matrix, weight, term)


def _nearest_to_zero(matrix: Array) -> float:
    """Return the nonzero entry of the least magnitude, or 0 unless all have one sign."""
    low, high = matrix.min(initial=0), matrix.max(initial=0)
    if low >= 0:
        return float(matrix.min(where=matrix > 0, initial=high))
    return float(matrix.max(where=matrix < 0, initial=low)) if high <= 0 else 0.0


def _negative_part(costs: Costs) -> float:
    """Bound the sum of the magnitudes of any solution's negative terms."""
    total, axes = 0.0, len(costs.shape)
    for array in (costs.linear, costs.table):
        if isinstance(array, SparseMatrix):
            lows = np.zeros(array.shape[0])
            np.minimum.at(lows, array.rows, array.data)
            total -= float(lows.sum())
        elif array is not None:
            # A solution has one term for each item, or each pair of items.
            others = tuple(axis for axis in range(array.ndim) if axis % axes)
            total -= float(array.min(axis=others, initial=0).sum(dtype=float))
    for term in costs.terms():
        parts = [{sign: _signed_part(stored(m), sign) for sign in (1, -1)} for m in term]
        for signs in itertools.product((1, -1), repeat=axes):
            if math.prod(signs) < 0:
                total += largest_total(*zip(*map(dict.get, parts, signs), strict=True))
    return total


def _signed_part(matrix: Array, sign: int) -> tuple[float, float]:
    """Return the sum and the peak of the magnitudes of the entries with one sign."""
    check_time()
    part = np.maximum(sign * matrix, 0)
    with np.errstate(over="ignore"):
        return float(part.sum(dtype=float)), float(part.max(initial=0))


def _thresholds(costs: Costs, negative: float) -> list[float]:
    """List the costs from which terms stand out from all below them, the lowest first."""
    orders = set().union(*(entries.orders() for entries in _entries(costs)))
    if negative:
        orders.add(math.frexp(negative)[1])
    sizes = [2.0 ** min(order - 1, 1023) for order in sorted(orders)]
    return [
        above
        for below, above in itertools.pairwise(sizes)
        if stands_out(above, 2 * below) and above > negative
    ]


def _solution_below(
    costs: Costs, threshold: float, banned: Matrix | None, make_landscape: MakeLandscape
) -> Rows | None:
    """Look for a solution without a banned cell or a term that reaches `threshold`.

    The effort is fixed, so that every process finds the same one.
    """
    if costs.is_sparse:
        return _sparse_solution_below(costs, threshold, banned)
    cells, table, terms = None if banned is None else as_dense(banned), None, []
    for entries in _entries(costs):
        if not (huge := entries.reaching(threshold)).any():
            continue
        if isinstance(entries.matrix, SparseMatrix):
            huge = entries.matrix.with_data(huge).toarray()
        if entries.term:
            terms.append([huge if m is entries.matrix else as_dense(m) != 0 for m in entries.term])
        elif entries.array is costs.table:
            table = huge
        else:
            cells = huge if cells is None else huge | cells
    n, axes = costs.shape[0], len(costs.shape)
    if table is None and not terms:
        rows = None
        with suppress(InfeasibleError):
            rows = None if cells is None else avoiding(cells)
        if rows is not None or axes == 2:
            return rows
        terms.append([np.zeros((n, n), bool)] * axes)

    # The cost of this problem is the number of huge terms.
    stacks = tuple(np.array(stack, np.int64) for stack in zip(*terms, strict=True))
    linear = None if cells is None else cells.astype(np.int64)
    counts = Costs(stacks, table, linear, integer=True, largest_entry=int(table is not None))
    run = _core.Run(iterations=min(_ITERATIONS_PER_ITEM * n, math.ceil(_WORK / n**axes)), target=0)
    if supervise(partial(_core.adaptive.auto, make_landscape(counts), "{}", run), run.interrupt):
        raise KeyboardInterrupt
    return run.best_assignment if run.best_cost == 0 else None


def _sparse_solution_below(costs: Costs, threshold: float, banned: Matrix | None) -> Rows | None:
    """Do the same where most pairs cost nothing, so that chance avoids the huge terms."""
    items, random = np.arange(costs.shape[0]), np.random.default_rng(0)
    p = items.copy() if banned is None else np.ravel(avoiding(banned) or items)
    for _ in range(_SHUFFLES):
        check_time()
        paying = np.zeros(len(p), bool) if banned is None else banned[items, p]
        if costs.linear is not None:
            paying |= costs.linear[items, p] >= threshold
        for term in costs.terms():
            flows, distances = map(SparseMatrix.of, term)
            tails, heads = flows.rows, flows.indices
            huge = flows.data * distances[p[tails], p[heads]] >= threshold
            paying[tails[huge]] = paying[heads[huge]] = True
        if not paying.any():
            return [p.tolist()]
        scatter(p, np.flatnonzero(paying), random)
    return None
