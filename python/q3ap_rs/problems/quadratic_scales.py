"""Restating a square QAP or Q3AP whose numbers differ in scale, with no change to its solutions.

What every solution pays moves into an offset, where it takes no digits from the search. Floats are
only shifted toward zero, so a term that is left is never larger than the one it comes from, and
rounding stays in proportion to a solution's own terms.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import methodcaller

import numpy as np

from q3ap_rs.base.arrays import Array
from q3ap_rs.base.deadline import check_time
from q3ap_rs.base.memory import check_memory
from q3ap_rs.base.types import Cost
from q3ap_rs.problems import dense
from q3ap_rs.problems.quadratic_costs import INTEGER_RANGE, Costs
from q3ap_rs.problems.sparse import (
    Matrix,
    SparseMatrix,
    as_dense,
    each,
    mapped,
    peak_of,
    stacked,
    stored,
)

# A number stands out if it is at least this large, and this many times the rest. Lower values
# would spend passes on ordinary instances, and higher ones would leave slow proofs.
LARGE = 1000
STANDS_OUT = 100
# The entries that are looked at to judge what is typical of an array.
_SAMPLE = 1 << 14
# A larger Q3AP keeps its diagonals, since a linear term would far outweigh its factors.
_LARGEST_NEW_CUBE = 100
# Factors are rescaled if their peaks are more than this many binary orders apart.
_LOPSIDED = 200


def has_outliers(costs: Costs) -> bool:
    """Say whether some numbers stand out, from the extremes and a sample of each array."""
    # Each array's sample and peak, grouped by the product that it is a factor of.
    groups = [[(stored(matrix), peak_of(matrix)) for matrix in term] for term in costs.terms()]
    if costs.linear is not None:
        groups.append([(stored(costs.linear), peak_of(costs.linear))])
    if costs.table is not None:
        groups.append([(dense.sample(costs.table), float(costs.largest_entry))])
    peaks = [math.prod(peak for _, peak in group) for group in groups]
    if stands_out(max(peaks), min(filter(None, peaks), default=0)):
        return True
    arrays = (entry for group in groups for entry in group)
    return any(peak >= LARGE and stands_out(peak, _spread(array, peak)) for array, peak in arrays)


def stands_out(large: float, rest: float) -> bool:
    """Say whether one magnitude is large, and far above another."""
    return large >= LARGE and large > STANDS_OUT * rest


def has_large_diagonal(costs: Costs, separate: Costs) -> bool:
    """Say whether entries that `separated` took out of the pairs stand out from those it left."""
    if separate.table is not None:
        return stands_out(costs.largest_entry, separate.largest_entry)
    stacks = zip(costs.factors, separate.factors, strict=True)
    matrices = (pair for both in stacks for pair in zip(*both, strict=True))
    return any(stands_out(*map(peak_of, pair)) for pair in matrices)


def separated(costs: Costs, banned: Matrix | None) -> Costs:
    """Return a writable copy in which each cell's pair with itself is part of the linear term.

    Entries that only a solution with a banned cell could use are zero. Sparse costs keep their
    diagonals, since a linear term for those would be dense.
    """
    if costs.is_sparse:
        factors = tuple(each(methodcaller("copy"), stack) for stack in costs.factors)
        return replace(
            costs, factors=factors, linear=None if costs.linear is None else costs.linear.copy()
        )
    if costs.table is not None:
        check_memory(20 * costs.table.size, "a copy of the dense table")
        table, cells = dense.cleaned(costs.table, costs.dtype), np.indices(costs.shape, sparse=True)
        linear: Array | None = costs.writable_linear() + table[*cells, *cells]
        table *= _usable_pairs(costs.shape, banned)
        costs = costs.with_table(table)
    else:
        check_memory(32 * costs.size, "a copy of the factors")
        costs = replace(costs, factors=tuple(each(methodcaller("copy"), s) for s in costs.factors))
        linear = None if costs.linear is None else costs.writable_linear()
        for term in filter(_has_dense, costs.terms()):
            diagonals = [matrix.diagonal() for matrix in term]
            if all(diagonal.any() for diagonal in diagonals):
                if linear is None and len(term) == 3 and costs.shape[0] > _LARGEST_NEW_CUBE:
                    continue
                linear = costs.writable_linear() if linear is None else linear
                linear += reduce(np.multiply.outer, diagonals)
            # Beside a dense factor without a diagonal, that of a sparse one costs nothing.
            arrays = [matrix for matrix in term if isinstance(matrix, np.ndarray)]
            for matrix in arrays:
                np.fill_diagonal(matrix, 0)
    if linear is not None and banned is not None:
        linear[as_dense(banned)] = 0
    return replace(costs, linear=linear)


def without_offsets(costs: Costs, banned: Matrix | None) -> tuple[Costs, list[Cost]]:
    """Take large offsets out of `separated` costs, whose factors change in place, and list them."""
    offsets: list[Cost] = []
    axes = range(len(costs.shape))
    # Integers lose nothing in a shift to the least entry, which turns a reward into a penalty on
    # the alternatives. Each shift can double a magnitude.
    to_least = costs.integer and costs.magnitude() < INTEGER_RANGE / 16
    if isinstance(costs.linear, np.ndarray):
        usable = np.asarray(True) if banned is None else ~as_dense(banned)
        linear, shifts = _shifted(costs.linear, usable, [(axis,) for axis in axes], to_least)
        costs, offsets = replace(costs, linear=linear), offsets + shifts
    if costs.table is not None:
        blocks = [(axis, axis + len(axes)) for axis in axes]
        table, shifts = _shifted(costs.table, _usable_pairs(costs.shape, banned), blocks, to_least)
        costs, offsets = costs.with_table(table) if shifts else costs, offsets + shifts
    for term in filter(_has_dense, costs.terms()):
        offsets += _shift_factors(term)
    return costs, offsets


def balanced(costs: Costs) -> Costs:
    """Rescale the factors of a lopsided product by powers of two, which changes no cost.

    Otherwise the product of two of them could overflow or vanish where that of all does not.
    """
    for number, term in enumerate(costs.terms()):
        peaks = list(map(peak_of, term))
        orders = [math.frexp(peak)[1] for peak in peaks]
        if not all(peaks) and max(peaks) >= LARGE:
            scaled = [mapped(np.zeros_like, matrix) for matrix in term]
        elif max(orders) - min(orders) > _LOPSIDED:
            shifts = [sum(orders) // len(orders) - order for order in orders[1:]]
            scaled = list(map(_times_power_of_two, term, [-sum(shifts), *shifts]))
        else:
            continue
        changes = zip(costs.factors, scaled, strict=True)
        factors = (stacked([*stack[:number], new, *stack[number + 1 :]]) for stack, new in changes)
        costs = replace(costs, factors=tuple(factors))
    return costs


def _times_power_of_two(matrix: Matrix, exponent: int) -> Matrix:
    return mapped(lambda values: np.ldexp(values, exponent), matrix)


def _has_dense(term: tuple[Matrix, ...]) -> bool:
    return any(isinstance(matrix, np.ndarray) for matrix in term)


def _sample(array: Array) -> Array:
    """Return some whole rows, or some values of a sparse matrix, evenly spaced, as floats."""
    rows = array.reshape(-1, array.shape[-1] if array.ndim > 1 else 1)
    return rows[:: (array.size // _SAMPLE) | 1].astype(np.float64).ravel()


def _spread(array: Array, peak: float) -> float:
    """Estimate the range of most distinct values, which no offset or repeated constant widens."""
    steps = np.diff(np.unique(np.abs([*_sample(array), 0, peak])))
    return len(steps) * float(np.quantile(steps, 0.5, method="lower"))


def _usable_pairs(shape: tuple[int, ...], banned: Matrix | None) -> Array:
    """Mark the pairs of two cells that one solution can hold."""
    indices = np.indices(shape * 2, sparse=True)
    usable: Array = reduce(np.logical_and, map(np.not_equal, indices, indices[len(shape) :]))
    if banned is not None:
        usable &= np.logical_and.outer(*[~as_dense(banned)] * 2)
    return usable


def _shifted(
    array: Array, usable: Array, groupings: Sequence[tuple[int, ...]], to_least: bool
) -> tuple[Array, list[Cost]]:
    """Subtract from each group of entries what they have in common, if that stands out.

    A group is the usable entries with the same indices on some axes. Each solution must use
    exactly one entry of it.
    """
    rest, shifts = array.copy(), []
    top = np.iinfo(array.dtype).max if array.dtype.kind == "i" else math.inf
    for axes in groupings:
        check_time()
        others = tuple(axis for axis in range(array.ndim) if axis not in axes)
        low = rest.min(axis=others, where=usable, initial=top, keepdims=True)
        high = rest.max(axis=others, where=usable, initial=-top, keepdims=True)
        shift = np.where(low > high, 0, low if to_least else np.clip(0, low, high))
        np.subtract(rest, shift, out=rest, where=usable)
        shifts += shift.ravel().tolist()
    left = np.abs(_sample(rest))
    typical = float(np.quantile(left[left > 0], 0.1)) if left.any() else 0.0
    return (rest, shifts) if stands_out(max(map(abs, shifts)), typical) else (array, [])


def _shift_factors(term: tuple[Matrix, ...]) -> list[Cost]:
    """Take offsets out of the factors of one product, and list what every solution paid for them.

    A solution meets every entry of a factor once. So an offset is constant in a QAP, and in a Q3AP
    if one of the other factors is constant.
    """
    off_diagonal, offsets = ~np.eye(term[0].shape[0], dtype=bool), []
    for own, matrix in enumerate(term):
        if isinstance(matrix, SparseMatrix):
            continue
        rest, shifts = _shifted(matrix, off_diagonal, [()], to_least=False)
        if not shifts:
            continue
        others = [as_dense(other) for at, other in enumerate(term) if at != own]
        others.sort(key=lambda other: other[off_diagonal].min() < other[off_diagonal].max())
        *constant, varying = others
        if all((other[off_diagonal] == other[0, 1]).all() for other in constant):
            scale = math.prod([*shifts, *(other[0, 1].item() for other in constant)])
            offsets += [scale * total for total in varying.sum(axis=1, where=off_diagonal).tolist()]
            matrix[:] = rest
    return offsets
