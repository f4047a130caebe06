"""Tables that have the Monge property once the indices of each axis are put in some order.

The main diagonal of a Monge table is an optimal assignment (Bein, Brucker, Park and Pathak).
"""

from itertools import combinations

import numpy as np

from q3ap_rs.base.arrays import Array
from q3ap_rs.base.deadline import check_time
from q3ap_rs.structure.arithmetic import excess
from q3ap_rs.structure.blocks import blocks, pieces
from q3ap_rs.structure.pairwise import Pair, Terms, walk
from q3ap_rs.structure.proofs import duality_gap


def monge_orders(terms: Terms, ndim: int) -> Array | None:
    """An order for each axis under which the sum of the terms is Monge, if there is one."""
    orders = [_line_up(terms, axis) for axis in range(ndim)]
    opposed: dict[Pair, bool] = {}
    for axes, term in terms.items():
        for block in blocks(term.shape):
            # The blocks overlap, since a table is Monge if every square of adjacent entries is.
            spans = zip(axes, block, strict=True)
            arranged = term[np.ix_(*(orders[axis][at.start : at.stop + 1] for axis, at in spans))]
            for a, b in combinations(range(term.ndim), 2):
                check_time()
                x = np.moveaxis(arranged, (a, b), (0, 1))
                mixed = excess([x[1:, 1:], x[:-1, :-1]], [x[1:, :-1], x[:-1, 1:]])
                for rises, seen in ((True, mixed > 0), (False, mixed < 0)):
                    if seen.any() and opposed.setdefault((axes[a], axes[b]), rises) != rises:
                        return None
    flipped = [False] * ndim
    for tail, head in walk(opposed, ndim):
        flipped[head] = flipped[tail] ^ opposed[min(tail, head), max(tail, head)]
    if any(flipped[a] ^ flipped[b] != flip for (a, b), flip in opposed.items()):
        return None
    return np.array([o[::-1] if flip else o for o, flip in zip(orders, flipped, strict=True)])


def _line_up(terms: Terms, axis: int) -> Array:
    """The only order of an axis that can be a Monge order, but for ties and reversal.

    The difference of two slices of a Monge table is monotone, so its range is a distance under
    which the indices lie on a line. The index farthest from any other is an end of that line.
    """

    def distances(index: int) -> Array:
        spans = [_ranges(x, axes.index(axis), index) for axes, x in terms.items() if axis in axes]
        return np.asarray(np.sum(spans, axis=0))

    return np.argsort(distances(int(distances(0).argmax())), kind="stable")


def _ranges(term: Array, axis: int, index: int) -> Array:
    """For each slice along an axis, the range of its difference from one of them."""
    across = tuple(other for other in range(term.ndim) if other != axis)
    reference = term[(slice(None),) * axis + (slice(index, index + 1),)]
    # Any entry of a difference lies within its range.
    corner = tuple(slice(1) if other in across else slice(None) for other in range(term.ndim))
    low = term[corner] - reference[corner]
    high = low.copy()
    for piece, base, least, most in pieces(term, reference, low, high):
        difference = piece - base
        np.minimum(least, difference.min(axis=across, keepdims=True), out=least)
        np.maximum(most, difference.max(axis=across, keepdims=True), out=most)
    return np.ravel(high - low)


def monge_gap(terms: Terms, orders: Array) -> float:
    """How far above the optimum the diagonal can lie, if floats are Monge only up to rounding.

    The duals of the northwest corner rule are tight along a staircase, which goes from each
    cell of the diagonal to the next by one axis at a time.
    """
    gap = 0.0
    for axes, term in terms.items():
        tuples, width = orders[list(axes)], len(axes)
        steps = np.arange(width * (len(term) - 1) + 1)
        stairs = term[*(row[(steps + width - 1 - a) // width] for a, row in enumerate(tuples))]
        duals = np.zeros(tuples.shape)
        rises = np.diff(stairs).reshape(-1, width).cumsum(axis=0).T
        np.put_along_axis(duals, tuples[:, 1:], rises, axis=1)
        gap += duality_gap(term, tuples, duals[1:])
    return gap
