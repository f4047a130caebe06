"""The entries of a Q3AP that a solution can use, read a little at a time from either storage.

Those off the diagonal form a table with three axes, one for each of the pairs (i, l), (j, m) and
(k, r) of distinct indices.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from q3ap_rs.base.arrays import Array
from q3ap_rs.base.deadline import check_time
from q3ap_rs.base.memory import check_memory
from q3ap_rs.problems.q3ap import Q3AP
from q3ap_rs.structure.arithmetic import EPSILON, typical
from q3ap_rs.structure.blocks import Block, blocks, minima, pieces
from q3ap_rs.structure.products import extremes
from q3ap_rs.structure.proofs import OWN_ERROR, VISIBLE, Misfit

# Up to this n, a sum of products is also read entry by entry, which finds a structure that is
# spread over several terms.
_LARGEST_READ_IN_FULL = 16


class Couplings:
    """The costs of a Q3AP with n ≥ 3, in its own number type."""

    def __init__(self, problem: Q3AP) -> None:
        self.problem, self.n, self.dtype = problem, problem.n, problem._dtype
        self.table, self.factors, self.linear = problem.table, problem.factors or (), problem.linear
        self.is_read_in_full = not self.factors or self.n <= _LARGEST_READ_IN_FULL

    @cached_property
    def pairs(self) -> tuple[Array, Array]:
        """The tails and the heads of the pairs of distinct indices."""
        tails, heads = np.nonzero(~np.eye(self.n, dtype=bool))
        return tails, heads

    def entries(self, x: Sequence[Array | int], y: Sequence[Array | int]) -> Array:
        """c[x, y] for two triples of index arrays that broadcast."""
        if self.table is not None:
            return np.asarray(self.table[(*x, *y)], self.dtype)
        indices = np.broadcast_arrays(*x, *y)
        terms = (
            f[indices[0], indices[3]] * d[indices[1], indices[4]] * e[indices[2], indices[5]]
            for f, d, e in zip(*self.factors, strict=True)
        )
        return np.asarray(sum(terms))

    def block(self, tails: Array, heads: Array) -> Array:
        """The entries of some pairs, which are the same on each of the three axes."""
        if self.table is not None:
            return self.entries(np.ix_(tails, tails, tails), np.ix_(heads, heads, heads))
        f, d, e = (stack[:, tails, heads] for stack in self.factors)
        return np.asarray(np.einsum("tx,ty,tz->xyz", f, d, e))

    def slabs(self) -> Iterator[tuple[int, int, Array]]:
        """For each pair (i, l) in turn: i, l, and the matrix over the pairs (j, m) and (k, r)."""
        n, (tails, heads) = self.n, self.pairs
        pairs = tails * n + heads
        for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
            check_time()
            if self.table is None:
                f, d, e = self.factors
                left = f[:, tail, head, None] * d[:, tails, heads]
                yield tail, head, np.einsum("ty,tz->yz", left, e[:, tails, heads])
            else:
                slab = self.table[tail, :, :, head].transpose(0, 2, 1, 3).reshape(n * n, n * n)
                yield tail, head, slab[pairs].take(pairs, axis=1).astype(self.dtype, copy=False)

    def own_costs(self, block: Block) -> Array:
        """What each triple of a block costs by itself: c[x, x] and the linear term."""
        if self.table is None:
            spans = zip(self.factors, block, strict=True)
            f, d, e = (stack.diagonal(axis1=1, axis2=2)[:, span] for stack, span in spans)
            own = np.asarray(np.einsum("tx,ty,tz->xyz", f, d, e))
        else:
            cells = np.ix_(*(np.arange(self.n)[span] for span in block))
            own = self.entries(cells, cells)
        return own if self.linear is None else own + self.linear[block]

    def cube(self, fill: Callable[[Block], Array]) -> Array:
        """An array with an entry for each triple, made a block at a time."""
        check_memory(64 * self.n**3, "the costs of single triples")
        cube: Array = np.empty((self.n,) * 3, self.dtype)
        for block in blocks(cube.shape):
            cube[block] = fill(block)
        return cube

    @cached_property
    def diagonal(self) -> Array:
        """What each triple costs by itself."""
        return self.cube(self.own_costs)

    def matrix(self, values: Array) -> Array:
        """The n by n matrix with these values off its diagonal, and zeros on it."""
        matrix = np.zeros((self.n, self.n), values.dtype)
        matrix[self.pairs] = values
        return matrix

    @cached_property
    def flat(self) -> list[Array]:
        """For each axis, which terms of a sum of products have a factor there that is constant."""
        return [np.array([_is_flat(matrix) for matrix in stack]) for stack in self.factors]

    def spread(self, cube: Array, index: int, end: int) -> Array:
        """For each entry c[x, y] of a slab, the value of a cube at x (end 0) or at y (end 1)."""
        return np.asarray(cube[index].take(self.pairs[end], axis=0).take(self.pairs[end], axis=1))

    def misfit(self, absolute: float = 0) -> Misfit | None:
        """The misfit of a structure that each entry has to its own rounding, but for `absolute`.

        None if that is so large beside ordinary entries that huge ones may have hidden anything.
        """
        if self.problem._integer:
            return Misfit()
        if not absolute < math.inf:
            return None
        if self.table is None:
            relief = sum(_relief(term) for term in zip(*self.factors, strict=True))
            negative = [] if self.linear is None else [self.linear]
        else:
            surveyed = [(slab.min(), typical(slab) if absolute else 0) for *_, slab in self.slabs()]
            if absolute > VISIBLE * sum(size for _, size in surveyed):
                return None
            relief = sum(max(0.0, -float(least)) for least, _ in surveyed)
            negative = [self.diagonal]
        relief += sum(self.n * max(0.0, -minima(cube, ()).item()) for cube in negative)
        rank = len(self.factors[0]) if self.factors else 0
        return Misfit(OWN_ERROR + 16 * rank * EPSILON, absolute, relief)

    @cached_property
    def sample(self) -> Array:
        """A few entries, on which nearly every instance fails the tests that it would fail."""
        side = min(3, self.n // 2)
        return self.block(np.arange(side).repeat(side), np.tile(np.arange(side), side) + side)


def off_diagonal(matrix: Array, *others: Array) -> Iterator[list[Array]]:
    """Block by block, the entries of a matrix and of what broadcasts to it, off the diagonal."""
    every = np.arange(len(matrix))
    for tails, heads, *arrays in pieces(every[:, None], every, matrix, *others):
        apart = tails != heads
        yield [np.broadcast_to(array, apart.shape)[apart] for array in arrays]


def _is_flat(matrix: Array) -> bool:
    first = matrix[0, 1]
    return matrix[1, 2] == first and all((x == first).all() for (x,) in off_diagonal(matrix))


def _relief(term: Sequence[Array]) -> float:
    """The most that the negative products of one term add up to in any solution."""
    surveys = [
        np.array(
            [
                (x.min(), x.max(), np.maximum(x, 0).sum(), np.minimum(x, 0).sum())
                for (x,) in pieces(f)
            ]
        )
        for f in term
    ]
    bounds = []
    # A solution uses each entry of any one factor once, beside some entries of the other two.
    for own, survey in enumerate(surveys):
        low, high = extremes([other[:, :2] for at, other in enumerate(surveys) if at != own])
        positive, negative = survey[:, 2:].sum(axis=0).tolist()
        bounds.append(positive * max(0, -low) - negative * max(0, high))
    return min((bound for bound in bounds if bound < math.inf), default=math.inf)
