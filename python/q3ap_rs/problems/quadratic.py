"""What the QAP and the Q3AP share: a sum of products or a dense table, and a linear term."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from q3ap_rs import _core
from q3ap_rs.base.arrays import Array, as_array, in_order_of, sparse_shape
from q3ap_rs.base.errors import InputError
from q3ap_rs.base.memory import check_memory
from q3ap_rs.base.types import Cost
from q3ap_rs.problems import dense
from q3ap_rs.problems.base import SMALL_SIZE, Labels, Problem
from q3ap_rs.problems.factors import Factor, as_matrix, dense_side
from q3ap_rs.problems.quadratic_costs import INTEGER_RANGE, Costs
from q3ap_rs.problems.sparse import (
    Matrix,
    SparseMatrix,
    Stack,
    as_dense,
    checked_numbers,
    is_symmetric,
    stored,
)

# Float costs stay below this in magnitude, so that the difference of two is still a number.
_FLOAT_RANGE = 2.0**1022
# The entries of a sparse matrix that are made dense at a time, to be hashed.
_HASHED_BLOCK = 1 << 16
# A search prices solutions of its own as it ends, which takes about so many passes over the costs.
_LAST_PASSES = 3


class QuadraticProblem(Problem):
    """A problem whose cost is a sum over pairs of cells.

    Attributes
    ----------
    table
        The dense table as it was given, or None for a sum of products.
    """

    _indices: ClassVar[int]
    # The largest side of a dense matrix, and of a sparse one.
    _largest_n: ClassVar[int]
    _largest_sparse_n: ClassVar[int]
    table: Array | None
    # The factors, of which a dense table has none, and the linear term, as they are stored.
    _stacks: tuple[Stack, ...]
    _linear: Matrix | None
    # Whether costs are integers. The factors and the linear term are int64 if so, else float64.
    _integer: bool
    # The largest magnitude of a usable entry of `table`, and a bound on that of any cost.
    _largest_entry: Cost
    _magnitude: float
    # What a reduction took out of every cost. A proof in floats must be tight enough for the sum.
    _offset: Cost = 0
    # A cost that no solution is below, if a reduction knows one that the numbers no longer show.
    _floor: Cost | None = None

    @classmethod
    def from_dense(
        cls,
        table: ArrayLike,
        *,
        linear: ArrayLike | None = None,
        name: str | None = None,
        labels: Labels | None = None,
    ) -> Self:
        """Make the problem from a table of the cost of every pair of cells.

        Parameters
        ----------
        table
            ``c[i,j,k,l,m,r]`` for a Q3AP, or Lawler's ``c[i,j,l,m]`` for a QAP. It is not copied,
            so it may be memory-mapped, and it must not change afterwards. Entries that no
            solution can use may hold anything.

        Raises
        ------
        InputError
            For a wrong shape, a usable entry that is not finite, or costs that could overflow.
        """
        self = cls.__new__(cls)
        array = as_array(table, "the table", self._check_table_shape)
        shape = array.shape[: cls._indices]
        self._check_size(max(shape))
        self._begin(shape, name, labels)
        check_memory(4 * array.size, f"a dense {cls.kind} with n = {self.n}")
        self._stacks, self.table = (), array
        self._largest_entry, whole = dense.survey(array)
        self._finish(linear, whole, array.dtype.kind != "f")
        return self

    @classmethod
    def _from_costs(cls, costs: Costs, magnitude: float | None = None, offset: Cost = 0) -> Self:
        """Make the problem from numbers that need no check and no copy."""
        self = cls.__new__(cls)
        Problem.__init__(self, costs.shape)
        self._stacks, self.table, self._linear = costs.factors, costs.table, costs.linear
        self._integer, self._largest_entry = costs.integer, costs.largest_entry
        self._magnitude = costs.magnitude() if magnitude is None else magnitude
        self._offset = offset
        return self

    @cached_property
    def factors(self) -> tuple[Array, ...] | None:
        """The matrices of a sum of products, each rank × n × n, or None for a dense table.

        Sparse matrices are made dense when this is first read, or `InputError` is raised.
        """
        return tuple(map(self._dense_stack, self._given_stacks())) or None

    @cached_property
    def linear(self) -> Array | None:
        """The cost of each single cell, or None. It is dense, as `factors` is."""
        if not isinstance(self._linear, SparseMatrix):
            return self._linear
        return np.asarray(self._dense_stack((self._linear,))[0])

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        return {key: value for key, value in state.items() if key not in ("factors", "linear")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # The first release stored only dense arrays, under their public names.
        if "_stacks" not in state:
            self._stacks, self._linear = state["factors"] or (), state["linear"]

    def _given_stacks(self) -> tuple[Stack, ...]:
        """Return the factors with the values that were given."""
        return self._stacks

    def _check_dense(self) -> None:
        """Refuse a size that only sparse matrices can have."""
        if max(self.shape) > self._largest_n:
            raise InputError(
                f"this needs dense matrices, which can have n up to {self._largest_n}, not"
                f" {max(self.shape)}; the methods auto and beam work on sparse ones"
            )

    def _dense_stack(self, stack: Stack) -> Array:
        if not isinstance(stack, tuple):
            return stack
        self._check_dense()
        rows, columns = stack[0].shape
        what = f"the dense form of a sparse {self.kind} with n = {self.n}"
        check_memory(8 * (len(stack) + 1) * rows * columns, what)
        array = as_dense(stack[0])[None] if len(stack) == 1 else np.stack([*map(as_dense, stack)])
        array.flags.writeable = False
        return array

    def _check_table_shape(self, shape: tuple[int, ...]) -> None:
        if shape != shape[: self._indices] * 2 or len(shape) != 2 * self._indices:
            raise InputError(
                f"a dense {self.kind} is a table with {2 * self._indices} axes of length n,"
                f" but this one has shape {shape}"
            )
        self._check_shape(shape[: self._indices])

    def _set_factors(
        self,
        given: Mapping[str, object],
        linear: object,
        name: str | None,
        labels: Labels | None,
    ) -> None:
        """Take the factors. Every size is checked before any numbers are copied."""
        self._check_size(max(map(dense_side, given.values())))
        factors = [Factor.of(values, what) for what, values in given.items()]
        shape = tuple(factor.shape[-1] for factor in factors)
        self._check_size(max(shape), sparse=True)
        if labels is None and any(factor.names for factor in factors):
            labels = [factor.names or range(factor.shape[-1]) for factor in factors]
        self._begin(shape, name, labels)
        ranks = {factor.what: factor.rank for factor in factors}
        if len(set(ranks.values())) > 1:
            raise InputError(f"the factors must have as many terms each, but have {ranks}")
        if linear is not None and sparse_shape(linear) != self.shape:
            linear = in_order_of(linear, self.labels, "linear")
            linear = as_array(linear, "linear", self._check_linear_shape)
        sizes = [factor.dense_size for factor in factors]
        check_memory(8 * (sum(sizes) + max(sizes)), f"a {self.kind} with n = {self.n}")

        self._stacks, typed_integer = zip(*map(self._numbers_of, factors), strict=True)
        self.table, self._largest_entry = None, 0
        whole = all(matrix.dtype.kind == "i" for stack in self._stacks for matrix in stack)
        self._finish(linear, whole, all(typed_integer))

    def _numbers_of(self, factor: Factor) -> tuple[Stack, bool]:
        return factor.numbers()

    def _check_size(self, n: int, *, sparse: bool = False) -> None:
        if n > (largest := self._largest_sparse_n if sparse else self._largest_n):
            more = self._largest_sparse_n > largest
            advice = f"; sparse matrices can have n up to {self._largest_sparse_n}" if more else ""
            raise InputError(f"a {self.kind} can have n up to {largest}, not {n}{advice}")

    def _check_linear_shape(self, shape: tuple[int, ...]) -> None:
        if shape != self.shape:
            raise InputError(f"linear must have shape {self.shape}, but has {shape}")

    def _begin(self, shape: tuple[int, ...], name: str | None, labels: Labels | None) -> None:
        self._check_shape(shape)
        Problem.__init__(self, shape, name=name, labels=labels)

    def _finish(self, linear: object, whole: bool, typed_integer: bool) -> None:
        """Take the linear term, and settle the number type.

        Whole floats are solved as integers where those are safe. Integers never become floats.
        """
        self._linear = None
        if linear is not None:
            if self.table is None and sparse_shape(linear) == self.shape:
                matrix = as_matrix(linear, "linear")
            else:
                matrix = as_array(linear, "linear", self._check_linear_shape)
            self._linear = checked_numbers(matrix, "linear")
            whole = whole and self._linear.dtype.kind == "i"
            typed_integer = typed_integer and matrix.dtype.kind != "f"
        self._integer = whole
        magnitude = self._costs.magnitude()
        if typed_integer and not magnitude < INTEGER_RANGE:
            raise InputError(
                f"costs could reach {magnitude:.3g}, and their differences overflow 64-bit integers"
                " from 2^62 = 4.61e+18 on; scale the data down, or give it as floats"
            )
        if not magnitude < _FLOAT_RANGE:
            raise InputError("costs could overflow 64-bit floats; scale the data down")
        self._integer, self._magnitude = whole and magnitude < INTEGER_RANGE, magnitude
        costs = self._costs.typed(self._integer)
        self._stacks, self._linear = costs.factors, costs.linear
        for values in (*costs.factors, *map(stored, costs.matrices())):
            if isinstance(values, np.ndarray):
                values.flags.writeable = False

    @property
    def _costs(self) -> Costs:
        numbers = self._stacks, self.table, self._linear, self._integer, self._largest_entry
        return Costs(*numbers, shares_places=not self._exclusive_indices)

    @property
    def _dtype(self) -> type:
        return self._costs.dtype

    def _check_shape(self, shape: tuple[int, ...]) -> None:
        """Raise `InputError` if the sides do not fit together."""

    @abstractmethod
    def _landscape(self, abandon: Callable[[], bool] | None = None) -> _core.Landscape:
        """Build the native storage of a square problem, or raise `TimeoutError` on `abandon`."""

    def _content(self) -> Iterator[Array | str | memoryview]:
        if self.table is not None:
            for _, block in dense.usable_blocks(self.table):
                yield block.astype(self._costs.table_dtype, copy=False)
        for stack in self._stacks:
            yield from self._hashed(stack, (len(stack), *stack[0].shape))
        if self._linear is not None:
            yield "linear"
            yield from self._hashed((self._linear,), self.shape)

    def _hashed(self, stack: Stack, shape: tuple[int, ...]) -> Iterator[Array | str | memoryview]:
        """Yield the same for either storage: the dense array if it may exist, else its entries."""
        dtype = stack[0].dtype.newbyteorder("<")
        yield f"{dtype.str}{shape}"
        for matrix in stack:
            if max(self.shape) > self._largest_n:
                sparse = SparseMatrix.of(matrix)
                yield from (sparse.indptr, sparse.indices, sparse.data)
            elif isinstance(matrix, SparseMatrix):
                step = _HASHED_BLOCK // shape[-1]
                for row in range(0, shape[-2], step):
                    yield matrix.dense_rows(row, row + step).astype(dtype, copy=False).data
            else:
                yield np.ascontiguousarray(matrix, dtype).data

    def _cost(self, rows: Array) -> Cost:
        return self._costs.total(rows)

    def _is_large(self) -> bool:
        return super()._is_large() or self._costs.size > SMALL_SIZE

    def _closing_seconds(self) -> float:
        costs = self._costs
        passes = _LAST_PASSES + 1 / costs.total_threads
        return super()._closing_seconds() + passes * costs.total_seconds

    def _facts(self) -> dict[str, object]:
        facts: dict[str, object] = {"storage": "dense"}
        if self.table is None:
            matrices = [matrix for stack in self._given_stacks() for matrix in stack]
            facts = {
                "storage": "sum of products",
                "rank": len(self._stacks[0]),
                "symmetric": all(map(is_symmetric, matrices)),
            }
            if self._costs.has_sparse:
                facts["stored_entries"] = self._costs.size
        numbers = "integer" if self._integer else "float"
        return facts | {"numbers": numbers, "linear": self._linear is not None}
