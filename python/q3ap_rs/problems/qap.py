"""The quadratic assignment problem."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from q3ap_rs import _core
from q3ap_rs.base.arrays import Array, as_numbers, with_names
from q3ap_rs.base.errors import InfeasibleError, InputError
from q3ap_rs.base.types import Cost, Rows
from q3ap_rs.problems import barriers
from q3ap_rs.problems.base import Constraints, Labels, Reduction
from q3ap_rs.problems.capacities import Capacities, Capacity, by_axis, settled
from q3ap_rs.problems.factors import Factor, FactorLike
from q3ap_rs.problems.quadratic import QuadraticProblem
from q3ap_rs.problems.quadratic_reduction import reduce
from q3ap_rs.problems.seats import Seats
from q3ap_rs.problems.sparse import Stack, stored


class QAP(QuadraticProblem):
    """Find the permutation p that minimizes Σ F[i,l]·D[p_i,p_l] + Σ linear[i,p_i].

    `from_dense` takes Lawler's form, with a cost c[i,p_i,l,p_l]. An assignment is ``[p]``. If the
    items outnumber the places, every place is filled, and an item that is left out has -1.

    Parameters
    ----------
    F, D
        The flows between items and the distances between places. Each is an array, a table, a
        sparse matrix, which stays sparse, or a NetworkX graph, whose nodes become labels. A list
        of several gives a sum of products. No flow may cross a distance that is infinite.
    linear
        items × places.
    capacities
        How many items each place can hold, which is otherwise one: one number for all, a list, a
        mapping from labels to theirs, or any of these under the axis, as for `MAP`. With capacities
        every item is placed, and two items in the place j are D[j,j] apart.
    coordinates
        Where the places lie, for drawing: a row of x and y for each, or a mapping from labels.
    name
        What result tables call the instance.
    labels
        The names of the items and of the places: two lists, or a mapping from the name of each
        index to its list.

    Attributes
    ----------
    capacities
        For each axis, the capacity of each index, which for an item is 1. None if none were given.
    coordinates
        An array of places × 2, or None.

    Raises
    ------
    InputError
        For a wrong shape or capacity, a value that is not allowed, or costs that could overflow.
    InfeasibleError
        If the capacities leave fewer places than there are items.
    """

    kind = "qap"
    _indices = 2
    _largest_n, _largest_sparse_n = 10_000, 1_000_000
    capacities: tuple[tuple[int, ...], ...] | None = None
    coordinates: Array | None = None
    # The marks of the infinite distances, which are zero among the stored factors.
    _barriers: Stack | None = None

    def __init__(
        self,
        F: FactorLike,
        D: FactorLike,
        *,
        linear: FactorLike | None = None,
        capacities: Capacity | Capacities | None = None,
        coordinates: ArrayLike | Mapping[Any, ArrayLike] | None = None,
        name: str | None = None,
        labels: Labels | None = None,
    ) -> None:
        # The range check of the costs needs to know this.
        self._exclusive_indices = _are_absent(capacities)
        self._set_factors({"F": F, "D": D}, linear, name, labels)
        if capacities is not None and not self._exclusive_indices:
            self.capacities = settled(self, by_axis(self, capacities))
        if coordinates is not None:
            self.coordinates = self._checked_coordinates(coordinates)

    def with_capacities(self, capacities: Capacity | Capacities | None) -> Self:
        """Return the same problem with other capacities, given as to the constructor."""
        if self.table is not None:
            if _are_absent(capacities):
                return self
            raise InputError("capacities need flow and distance matrices, not a dense table")
        labels: Labels | None = self.labels
        if self.index_names is not None and self.labels is not None:
            labels = dict(zip(self.index_names, self.labels, strict=True))
        return type(self)(
            *self._given_stacks(),
            linear=self._linear,
            capacities=capacities,
            coordinates=self.coordinates,
            name=self.name,
            labels=labels,
        )

    def _checked_coordinates(self, given: object) -> Array:
        count = self.shape[1]
        places = self.labels[1] if self.labels else tuple(map(str, range(count)))
        if isinstance(given, Mapping):
            array, names = with_names(list(given.values()), "coordinates")[0], list(map(str, given))
        else:
            array, row_names, _ = with_names(given, "coordinates")
            names = row_names if row_names and self.labels else list(places)
        if array.ndim != 2 or array.shape != (len(names), 2):
            raise InputError(
                f"coordinates must be an x and a y for each of the {count} places,"
                f" but have shape {array.shape}"
            )
        position = {name: at for at, name in enumerate(names)}
        if missing := [place for place in places if place not in position]:
            raise InputError(f"the place {missing[0]!r} has no coordinates")
        points = as_numbers(array, "coordinates")[[position[place] for place in places]]
        points = points.astype(np.float64)
        points.flags.writeable = False
        return points

    def _numbers_of(self, factor: Factor) -> tuple[Stack, bool]:
        if factor.what != "D":
            return factor.numbers()
        distances, typed_integer = factor.numbers(allow_infinity=True)
        distances, self._barriers = barriers.split(distances)
        return distances, typed_integer

    def _given_stacks(self) -> tuple[Stack, ...]:
        if self._barriers is None:
            return self._stacks
        return self._stacks[0], barriers.joined(self._stacks[1], self._barriers)

    def _content(self) -> Iterator[Array | str | memoryview]:
        yield from super()._content()
        if self._barriers is not None:
            yield "infinite"
            yield from self._hashed(self._barriers, (len(self._barriers), *self._barriers[0].shape))
        if self.capacities is not None:
            yield f"capacities{self.capacities[1]}"

    def _facts(self) -> dict[str, object]:
        facts = super()._facts()
        if self._barriers is not None:
            facts["infinite_distances"] = sum(int(stored(m).sum()) for m in self._barriers)
        if self.capacities is not None:
            facts["capacities"] = list(map(list, self.capacities))
        return facts

    def _seat_counts(self) -> Array:
        """Return how many items each place can hold, at most all of them."""
        limits = [1] * self.shape[1] if self.capacities is None else self.capacities[1]
        return np.array([min(limit, self.n) for limit in limits])

    def _default_seconds(self) -> float:
        return float(min(max(1, round(max(self.n, int(self._seat_counts().sum())) / 10)), 60))

    def _checked(self, assignment: ArrayLike) -> Array:
        if self.capacities is None:
            return super()._checked(assignment)
        rows, side = self._as_rows(assignment, 1, self.n), self.shape[1]
        for item in np.flatnonzero((rows[0] < 0) | (rows[0] >= side))[:1]:
            raise InputError(
                f"the assignment needs a place for {self._called([0], [item])}:"
                f" it holds {rows[0, item]}, outside 0 to {side - 1}"
            )
        held = np.bincount(rows[0], minlength=side)
        for place in np.flatnonzero(held > self._seat_counts())[:1]:
            raise InputError(
                f"the assignment exceeds the capacity of {self._called([1], [place])}:"
                f" it takes {self.capacities[1][place]} items, not {held[place]}"
            )
        return rows

    def _cost(self, rows: Array) -> Cost:
        if self._barriers is not None and (broken := self._violation(rows.tolist())):
            raise InputError(f"the assignment {broken}")
        return super()._cost(rows)

    def _violation(self, rows: Rows) -> str | None:
        return None if self._barriers is None else self._crossing(self._cell_array(rows))

    def _crossing(self, cells: Any) -> str | None:
        """Describe a flow between two of some cells that crosses an infinite distance."""
        chosen = np.array(cells, np.int64).reshape(-1, 2)
        if self._barriers is None or not len(chosen):
            return None
        if (ends := barriers.crossing(self._stacks[0], self._barriers, list(chosen.T))) is None:
            return None
        tail, head = (self._called([0, 1], chosen[end].tolist()) for end in ends)
        return f"sends flow over an infinite distance, from ({tail}) to ({head})"

    def _no_solution(self) -> InfeasibleError:
        if self._barriers is None:
            return super()._no_solution()
        return InfeasibleError(
            "every assignment sends flow over an infinite distance, or uses a forbidden cell"
        )

    def _reduce(self, constraints: Constraints) -> Reduction:
        if self._barriers is None and self.capacities is None:
            reduction = reduce(self, constraints)
            return replace(reduction, notes=reduction.notes + self._left_out())
        costs, sign, limit = self._costs, -1 if constraints.maximize else 1, None
        if self._barriers is not None:
            if broken := self._crossing(constraints.fixed):
                raise InfeasibleError(f"any assignment with the fixed cells {broken}")
            costs, limit = barriers.penalized(costs, self._barriers, sign)
        if self.capacities is None:
            reduction = reduce(self._from_costs(costs), constraints)
        else:
            seats = self._seats()
            seated = seats.constraints(self, constraints)
            inner = reduce(self._from_costs(seats.costs(costs)), seated)
            reduction = replace(
                inner,
                restore=lambda rows: seats.to_places(inner.restore(rows)),
                project=lambda rows: inner.project(seats.to_seats(constraints, rows)),
            )
        if limit is not None:
            limit = sign * (limit - reduction.offset) / reduction.unit
            reduction = replace(reduction, limit=limit)
        return replace(reduction, notes=reduction.notes + self._left_out())

    def _seats(self) -> Seats:
        counts = self._seat_counts()
        is_dense = any(isinstance(matrix, np.ndarray) for matrix in self._stacks[1])
        if counts.sum() > (largest := self._largest_n if is_dense else self._largest_sparse_n):
            raise InputError(
                f"with {'dense' if is_dense else 'sparse'} distances the capacities can add up to"
                f" {largest}, not {counts.sum()}"
            )
        return Seats(counts)

    def _left_out(self) -> tuple[str, ...]:
        items, places = self.shape
        if self.capacities is not None or items <= places:
            return ()
        return (f"the items outnumber the places, so only {places} of the {items} are placed",)

    def _landscape(self, abandon: Callable[[], bool] | None = None) -> _core.Landscape:
        wide = partial(np.ascontiguousarray, dtype=np.int64 if self._integer else np.float64)
        linear = None if self.linear is None else wide(self.linear)
        if self.table is None:
            factors = tuple(wide(self._dense_stack(stack)) for stack in self._stacks)
            return _core.qap.landscape(factors, linear, abandon)
        # Entries that no solution uses may be infinite, and are never read.
        with np.errstate(invalid="ignore"):
            return _core.qap.landscape(wide(self.table), linear, abandon)


def _are_absent(capacities: object) -> bool:
    return capacities is None or (isinstance(capacities, Mapping) and not capacities)
