"""The numbers of a QAP or a Q3AP, apart from its names and its checks."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from q3ap_rs import _core
from q3ap_rs.base.arrays import Array, is_whole, row_blocks
from q3ap_rs.base.cores import cores
from q3ap_rs.base.memory import check_memory
from q3ap_rs.base.types import Cost
from q3ap_rs.problems import dense
from q3ap_rs.problems.sparse import (
    Matrix,
    SparseMatrix,
    Stack,
    as_dense,
    contiguous,
    each,
    peak_of,
    stored,
    submatrix,
)

# Costs stay below these in magnitude. The difference of two integers must be a number, and a
# search adds many floats that are each as large as a cost.
INTEGER_RANGE = 2**62
SEARCH_RANGE = 1e300
# Up to here, floats bound an integer cost to well within 1, so integers are the faster to prove.
_RESOLVED_RANGE = 2**40
# From this many cells on, a native pass is faster than temporary matrices.
_LONG_ROW = 128
# About what that pass takes on one thread for a stored number, where they fit in no cache.
_DENSE_SECONDS, _SPARSE_SECONDS = 1e-9, 3e-8
# It gets a thread for so many seconds of work. More threads than the most only wait for memory.
_THREAD_SECONDS, _MOST_THREADS = 0.02, 8


@dataclass(frozen=True)
class Costs:
    """A sum of products or a dense table, and a linear term, as `QuadraticProblem` holds them.

    Steps that restate a problem pass these on, and share the arrays that they do not change.
    """

    factors: tuple[Stack, ...]
    table: Array | None
    linear: Matrix | None
    integer: bool
    # The largest magnitude of a usable entry of `table`.
    largest_entry: Cost = 0
    # Whether items may share a place, so that a solution can use a distance many times.
    shares_places: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each index of a cell."""
        if self.table is not None:
            return tuple(self.table.shape[: self.table.ndim // 2])
        return tuple(stack[0].shape[0] for stack in self.factors)

    @property
    def dtype(self) -> type:
        """The type of the factors, of the linear term and of every cost."""
        return np.int64 if self.integer else np.float64

    @property
    def table_dtype(self) -> type:
        """The narrowest type that holds the usable entries of the table."""
        return np.int32 if self.integer and self.largest_entry < 2**31 else self.dtype

    @property
    def size(self) -> int:
        """The number of values that are stored."""
        in_table = 0 if self.table is None else self.table.size
        return in_table + sum(stored(matrix).size for matrix in self.matrices())

    @property
    def has_sparse(self) -> bool:
        """Whether a factor or the linear term is sparse."""
        return any(isinstance(matrix, SparseMatrix) for matrix in self.matrices())

    @property
    def is_sparse(self) -> bool:
        """Whether this is a QAP in which nothing is dense, so that nothing may become so."""
        all_sparse = all(isinstance(matrix, SparseMatrix) for matrix in self.matrices())
        return len(self.factors) == 2 and all_sparse

    def terms(self) -> Iterator[tuple[Matrix, ...]]:
        """Yield the matrices of each product."""
        return zip(*self.factors, strict=True)

    def matrices(self) -> list[Matrix]:
        """List the matrices of all products, and the linear term."""
        linear = [] if self.linear is None else [self.linear]
        return [*(matrix for stack in self.factors for matrix in stack), *linear]

    def operands(self) -> tuple[list[tuple[Matrix, ...]], Matrix | None]:
        """Return the matrices of each product and the linear term, dense or sparse as stored.

        They are contiguous, and all int64 or all float64. A dense table has no products.
        """
        terms = [tuple(map(contiguous, term)) for term in self.terms()]
        return terms, None if self.linear is None else contiguous(self.linear)

    def densified(self) -> Costs:
        """Return the same costs without a sparse matrix."""
        factors = tuple(each(as_dense, stack) for stack in self.factors)
        linear = None if self.linear is None else as_dense(self.linear)
        return replace(self, factors=factors, linear=linear)

    def typed(self, integer: bool) -> Costs:
        """Return the same numbers as int64 or as float64."""
        convert = operator.methodcaller("astype", np.int64 if integer else np.float64, copy=False)
        factors = tuple(each(convert, stack) for stack in self.factors)
        linear = None if self.linear is None else convert(self.linear)
        return replace(self, factors=factors, linear=linear, integer=integer)

    def with_table(self, table: Array) -> Costs:
        """Return these costs with another dense table."""
        return replace(self, table=table, largest_entry=dense.survey(table)[0])

    def writable_linear(self) -> Array:
        """Return a copy of the linear term, or zeros if there is none."""
        check_memory(24 * math.prod(self.shape), "the linear term for fixed or forbidden cells")
        if self.linear is None:
            return np.zeros(self.shape, self.dtype)
        return as_dense(self.linear.copy())

    def magnitude(self) -> float:
        """Bound the magnitude of any cost, by infinity if a product on the way could overflow."""
        total = self.shape[0] ** 2 * float(self.largest_entry)
        for term in self.terms():
            peaks = list(map(peak_of, term))
            if math.prod(sorted(peaks)[-2:]) == math.inf:
                return math.inf
            with np.errstate(over="ignore"):
                sums = [
                    sum(
                        float(np.abs(matrix[rows], dtype=float).sum())
                        for rows in row_blocks(matrix)
                    )
                    for matrix in map(stored, term)
                ]
            sums[1] = math.inf if self.shares_places else sums[1]
            total += largest_total(sums, peaks)
        if isinstance(self.linear, SparseMatrix):
            starts = self.linear.indptr[:-1][np.diff(self.linear.indptr) > 0]
            sizes = np.abs(self.linear.data, dtype=float)
            total += sum(np.maximum.reduceat(sizes, starts).tolist())
        elif self.linear is not None:
            rows = self.linear.reshape(len(self.linear), -1)
            lows, highs = rows.min(axis=1).astype(float), rows.max(axis=1).astype(float)
            total += sum(np.maximum(-lows, highs).tolist())
        return total

    def total(self, rows: Array) -> Cost:
        """Compute the cost of a solution, in which an item that is left out has the place -1."""
        items = np.flatnonzero(rows[0] >= 0)
        cells = (items, *rows[:, items])
        if self.table is None and len(items) >= _LONG_ROW:
            total = sum(self._share(term, cells) for term in self.terms())
        elif self.has_sparse:
            total = self.paid(cells).sum()
        else:
            total = self.pairs(cells, cells).sum()
        if self.linear is not None:
            total += self.linear[cells].sum()
        return int(total) if self.integer else float(total)

    @property
    def total_seconds(self) -> float:
        """About how long `total` takes on one thread."""
        return sum(
            stored(m).size * (_SPARSE_SECONDS if isinstance(m, SparseMatrix) else _DENSE_SECONDS)
            for term in self.terms()
            for m in term
        )

    @property
    def total_threads(self) -> int:
        """The threads that `total` uses."""
        return min(1 + int(self.total_seconds / _THREAD_SECONDS), _MOST_THREADS, cores())

    def _share(self, term: tuple[Matrix, ...], cells: Sequence[Array]) -> Array:
        """Add up one product's share of a solution's cost, reading each matrix only once."""
        flows, *others = term
        # The native pass follows the first sparse matrix, and needs the one item in each place.
        if self.shares_places and isinstance(flows, np.ndarray):
            others = list(map(as_dense, others))
        sides = zip((flows, *others), cells, strict=True)
        factors = [(m.shape[0], contiguous(m), indices.astype(np.uint32)) for m, indices in sides]
        return np.asarray(_core.cell_costs(factors, self.total_threads).sum())

    def paid(self, cells: Sequence[Array]) -> Array:
        """Return numbers that add up to what all pairs of some cells cost."""
        if self.table is not None:
            return np.asarray(self.pairs(cells, cells).sum(axis=1))
        return np.concatenate([_paid(term, cells) for term in self.terms()])

    def pairs(self, first: Sequence[Array], second: Sequence[Array]) -> Array:
        """Return the matrix of c[x, y], for cells x and y given as one array for each index."""
        if self.table is not None:
            entries: Array = self.table[*(x[:, None] for x in first), *(y[None] for y in second)]
            return entries.astype(self.dtype)
        products = (
            reduce(operator.imul, map(as_dense, map(submatrix, term, first, second)))
            for term in self.terms()
        )
        costs: Array = reduce(operator.iadd, products)
        return costs

    def as_integers(self) -> Costs:
        """Return the same costs as integers if they are whole and small, and else as they are."""
        arrays = map(stored, self.matrices())
        if self.integer or not all(map(is_whole, arrays)) or self.magnitude() >= _RESOLVED_RANGE:
            return self
        if self.table is not None and not dense.survey(self.table)[1]:
            return self
        return self.typed(integer=True)


def largest_total(sums: Sequence[float], peaks: Sequence[float]) -> float:
    """Bound one product's share of a cost, from the sum and the peak of each factor's magnitudes.

    Each entry of any one factor is used at most once, beside at most the others' peaks.
    """
    if not all(peaks):
        return 0.0
    others = ([*peaks[:own], *peaks[own + 1 :]] for own in range(len(peaks)))
    return min(math.prod([total, *rest]) for total, rest in zip(sums, others, strict=True))


def _paid(term: tuple[Matrix, ...], cells: Sequence[Array]) -> Array:
    """List one product's share for each stored pair of its first sparse matrix, or for each row."""
    for own, matrix in enumerate(term):
        if isinstance(matrix, SparseMatrix):
            pairs = matrix.part(cells[own], cells[own])
            tails, heads, paid = pairs.rows, pairs.indices, pairs.data
            for axis, index in enumerate(cells):
                paid = paid if axis == own else paid * term[axis][index[tails], index[heads]]
            return paid
    products = reduce(operator.imul, map(as_dense, map(submatrix, term, cells, cells)))
    return np.asarray(products.sum(axis=1))
