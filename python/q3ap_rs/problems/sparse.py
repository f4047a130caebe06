"""Sparse matrices in compressed rows, and the few operations that treat dense ones alike."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from q3ap_rs.base.arrays import Array, as_array, as_numbers, largest_magnitude
from q3ap_rs.base.errors import InputError
from q3ap_rs.base.memory import check_memory

# The bytes that sorting and adding up takes for each entry.
_WORKING_BYTES = 64
# The position of an entry in its matrix, row by row, must fit in 64 bits.
_LARGEST_SIDE = 2**31


@dataclass(frozen=True, eq=False)
class SparseMatrix:
    """A matrix in compressed sparse rows. Columns rise within a row, and no zero is stored.

    Row i has the values ``data[indptr[i]:indptr[i + 1]]``, in the columns that `indices` has at the
    same positions. All three arrays are contiguous, and `indptr` and `indices` are int64.
    """

    shape: tuple[int, int]
    indptr: Array
    indices: Array
    data: Array

    @classmethod
    def from_entries(
        cls, shape: Sequence[int], rows: ArrayLike, columns: ArrayLike, values: ArrayLike
    ) -> SparseMatrix:
        """Make a matrix from entries in any order. Values at the same position add up.

        Raises
        ------
        InputError
            If an entry lies outside the shape, or a sum overflows 64-bit integers.
        """
        height, width = map(int, shape)
        if max(height, width) > _LARGEST_SIDE:
            raise InputError(f"a sparse matrix of shape {(height, width)} is too large")
        i, j = np.asarray(rows, np.int64), np.asarray(columns, np.int64)
        data = np.broadcast_to(as_array(values, "a sparse matrix"), i.shape)
        check_memory(_WORKING_BYTES * len(i) + 16 * height, "a sparse matrix of this size")
        for at in np.flatnonzero((i < 0) | (i >= height) | (j < 0) | (j >= width))[:1]:
            raise InputError(f"the entry [{i[at]}, {j[at]}] lies outside {height} × {width}")
        keys = i * width + j
        if not (keys[1:] > keys[:-1]).all():
            order = np.argsort(keys, kind="stable")
            firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
            i, j, data = i[order[firsts]], j[order[firsts]], _sums(data[order], firsts)
        kept = data != 0
        return cls((height, width), _starts(i[kept], height), j[kept], data[kept])

    @classmethod
    def of(cls, matrix: Matrix) -> SparseMatrix:
        """Return a matrix in this storage."""
        if isinstance(matrix, SparseMatrix):
            return matrix
        rows, columns = np.nonzero(matrix)
        return cls.from_entries(matrix.shape, rows, columns, matrix[rows, columns])

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the values."""
        return self.data.dtype

    @property
    def rows(self) -> Array:
        """The row of each stored value."""
        return np.repeat(np.arange(self.shape[0]), np.diff(self.indptr))

    @property
    def T(self) -> SparseMatrix:
        """The transpose."""
        return self.from_entries(self.shape[::-1], self.indices, self.rows, self.data)

    def toarray(self) -> Array:
        """Return the dense matrix."""
        check_memory(self.data.itemsize * math.prod(self.shape), f"a matrix of shape {self.shape}")
        return self.dense_rows(0, self.shape[0])

    def dense_rows(self, start: int, stop: int) -> Array:
        """Return some consecutive rows as a dense matrix."""
        ends = self.indptr[start : stop + 1]
        block, span = np.zeros((len(ends) - 1, self.shape[1]), self.dtype), slice(ends[0], ends[-1])
        block[np.repeat(np.arange(len(block)), np.diff(ends)), self.indices[span]] = self.data[span]
        return block

    def with_data(self, data: Array) -> SparseMatrix:
        """Return the matrix that has other values in the same positions."""
        if data.all():
            return SparseMatrix(self.shape, self.indptr, self.indices, data)
        return self.from_entries(self.shape, self.rows, self.indices, data)

    def astype(self, dtype: DTypeLike, copy: bool = True) -> SparseMatrix:
        """Return the matrix with values of another type."""
        return self.with_data(self.data.astype(dtype, copy=copy))

    def copy(self) -> SparseMatrix:
        """Return the matrix with values of its own."""
        return self.astype(self.dtype)

    def diagonal(self) -> Array:
        """Return the diagonal of a square matrix."""
        return self[np.arange(self.shape[0]), np.arange(self.shape[0])]

    def __neg__(self) -> SparseMatrix:
        return self.with_data(-self.data)

    def __add__(self, other: SparseMatrix) -> SparseMatrix:
        parts = zip(*((m.rows, m.indices, m.data) for m in (self, other)), strict=True)
        return self.from_entries(self.shape, *map(np.concatenate, parts))

    def __getitem__(self, at: tuple[Array, ...]) -> Array:
        """Look up the entries at a vector of rows and a vector of columns."""
        wanted, keys = at[0] * self.shape[1] + at[1], self.rows * self.shape[1] + self.indices
        values = np.zeros(len(wanted), self.dtype)
        if len(keys):
            # In rising order, one search leaves in the cache what the next one reads.
            order = np.argsort(wanted)
            found = np.minimum(np.searchsorted(keys, wanted[order]), len(keys) - 1)
            present = keys[found] == wanted[order]
            values[order[present]] = self.data[found[present]]
        return values

    def entries_of(self, rows: Array) -> tuple[Array, Array]:
        """List the entries of some rows: for each, which of `rows` has it, and its position."""
        counts = self.indptr[rows + 1] - self.indptr[rows]
        check_memory(_WORKING_BYTES * int(counts.sum()), "a sparse matrix with this many entries")
        owners = np.repeat(np.arange(len(rows)), counts)
        return owners, np.arange(len(owners)) + (self.indptr[rows + 1] - counts.cumsum())[owners]

    def part(self, rows: Array, columns: Array) -> SparseMatrix:
        """Return the matrix of some rows and columns, which may repeat."""
        if all(map(np.array_equal, (rows, columns), map(np.arange, self.shape))):
            return self
        owners, at = self.entries_of(rows)
        # Row j of this matrix lists the new columns that are copies of the old column j.
        copies = self.from_entries((self.shape[1], len(columns)), columns, range(len(columns)), 1)
        entries, new = copies.entries_of(self.indices[at])
        shape = len(rows), len(columns)
        return self.from_entries(
            shape, owners[entries], copies.indices[new], self.data[at[entries]]
        )

    def __matmul__(self, other: SparseMatrix) -> SparseMatrix:
        mine, theirs = other.entries_of(self.indices)
        shape, products = (self.shape[0], other.shape[1]), self.data[mine] * other.data[theirs]
        return self.from_entries(shape, self.rows[mine], other.indices[theirs], products)

    def padded(self, side: int) -> SparseMatrix:
        """Return the square matrix that has empty rows and columns after these."""
        indptr = np.pad(self.indptr, (0, side - self.shape[0]), mode="edge")
        return SparseMatrix((side, side), indptr, self.indices, self.data)


Matrix: TypeAlias = Array | SparseMatrix
# One factor of each product: an array of rank × n × n, or matrices of which some are sparse.
Stack: TypeAlias = Array | tuple[Matrix, ...]


def _starts(rows: Array, height: int) -> Array:
    return np.concatenate([[0], np.bincount(rows, minlength=height).cumsum()]).astype(np.int64)


def _sums(values: Array, firsts: Array) -> Array:
    """Add up the runs of values that begin at `firsts`."""
    if len(firsts) == len(values):
        return values
    with np.errstate(over="ignore", invalid="ignore"):
        floats: Array = np.add.reduceat(values, firsts, dtype=np.float64)
    if values.dtype.kind == "f":
        return floats
    if largest_magnitude(floats) >= 2**63:
        raise InputError("repeated entries of a sparse matrix overflow 64-bit integers")
    sums: Array = np.add.reduceat(values, firsts, dtype=np.int64)
    return sums


def stored(matrix: Matrix) -> Array:
    """Return the values that a matrix holds, which include all but some zeros."""
    return matrix.data if isinstance(matrix, SparseMatrix) else matrix


def peak_of(matrix: Matrix) -> float:
    """Return the largest magnitude of an entry."""
    return largest_magnitude(stored(matrix))


def mapped(function: Callable[[Array], Array], matrix: Matrix) -> Matrix:
    """Apply to each entry a function that leaves zero as it is."""
    values = function(stored(matrix))
    return matrix.with_data(values) if isinstance(matrix, SparseMatrix) else values


def as_dense(matrix: Matrix) -> Array:
    """Return a matrix as an array, without a copy if it is one."""
    return matrix.toarray() if isinstance(matrix, SparseMatrix) else matrix


def contiguous(matrix: Matrix) -> Matrix:
    """Return a matrix as native code reads it, without a copy if it is so already."""
    return matrix if isinstance(matrix, SparseMatrix) else np.ascontiguousarray(matrix)


def submatrix(matrix: Matrix, rows: Array, columns: Array) -> Matrix:
    """Return a copy of some rows and columns. Two gathers are faster than one with two indices."""
    if isinstance(matrix, SparseMatrix):
        return matrix.part(rows, columns)
    return matrix.take(rows, axis=-2).take(columns, axis=-1)


def is_symmetric(matrix: Matrix) -> bool:
    """Say whether a matrix equals its transpose."""
    if isinstance(matrix, SparseMatrix):
        return bool((matrix[matrix.indices, matrix.rows] == matrix.data).all())
    return bool((matrix == matrix.T).all())


def stacked(matrices: Iterable[Matrix]) -> Stack:
    """Join the matrices of one factor."""
    layers = tuple(matrices)
    arrays = [layer for layer in layers if isinstance(layer, np.ndarray)]
    if len(arrays) < len(layers):
        return layers
    return arrays[0][None] if len(arrays) == 1 else np.stack(arrays)


def each(function: Callable[[Any], Any], stack: Stack) -> Stack:
    """Apply to each matrix a function that also takes a whole dense stack."""
    result: Stack = stacked(map(function, stack)) if isinstance(stack, tuple) else function(stack)
    return result


def checked_numbers(matrix: Matrix, what: str, *, allow_infinity: bool = False) -> Matrix:
    """Do what `as_numbers` does, in either storage."""
    if not isinstance(matrix, SparseMatrix):
        return as_numbers(matrix, what, allow_infinity=allow_infinity)
    data = matrix.data
    for at in np.flatnonzero(np.isnan(data) if allow_infinity else ~np.isfinite(data))[:1]:
        raise InputError(f"{what} holds {data[at]} at [{matrix.rows[at]}, {matrix.indices[at]}]")
    return matrix.with_data(as_numbers(data, what, allow_infinity=allow_infinity))
