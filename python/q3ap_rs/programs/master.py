"""The linear or integer program of a problem over some of its cells: the restricted master."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from q3ap_rs._core import Run
from q3ap_rs.base.arrays import Array, among, distinct
from q3ap_rs.base.method import Remarks
from q3ap_rs.base.tolerance import tolerance
from q3ap_rs.problems.cells import CellProblem
from q3ap_rs.programs.highs import ProgramResult, solve_program

# HiGHS's tolerances are absolute, and it fails on large costs. So the largest is scaled to about:
_LARGEST_COST = 2.0**17
# HiGHS ends a search within this of its bound, and lets each reduced cost be off by a tenth of it.
_HIGHS_TOLERANCE = 1e-6
# The relative error that is allowed for in a sum of costs and duals.
ROUNDING = 1e-13
# An artificial column costs this many times the dearest cell, for each row.
_ARTIFICIAL_FACTOR = 100


@dataclass(frozen=True)
class MasterResult:
    """How a program ended, in the problem's own costs."""

    status: str
    # The value of each cell at the best feasible point, if there is one.
    x: Array | None
    # Of the rows, if it was an LP and was solved. Those of inequalities are not positive.
    duals: Array | None
    # Of an integer program: no solution among its cells costs less, whatever HiGHS rounded.
    bound: float
    # The cost that HiGHS saw as 1.
    unit: float


class Master:
    """The rows of one run's programs: those of the quotas, and then a 3TSP's subtour constraints.

    Attributes
    ----------
    limits, exact
        The right side of each row, and whether it is an equation.
    cuts
        The set of cities of each subtour constraint, as a mask.
    failure
        What HiGHS said if it failed on a program, or None.
    """

    def __init__(self, problem: CellProblem, run: Run) -> None:
        self.problem, self.run, self.quotas = problem, run, problem._quotas()
        sizes = [quota.limits.size for quota in self.quotas]
        self._firsts = np.cumsum([0, *sizes]).tolist()
        self.limits = np.concatenate([quota.limits.ravel() for quota in self.quotas]).astype(float)
        self.exact = np.repeat([quota.exact for quota in self.quotas], sizes)
        self.cuts: list[Array] = []
        self.failure: str | None = None

    def add_cut(self, cities: Array) -> None:
        """Allow a set of cities one arc fewer among themselves than would close a cycle."""
        self.cuts.append(cities)
        self.limits = np.append(self.limits, cities.sum() - 1)
        self.exact = np.append(self.exact, False)

    def by_quota(self, values: Array) -> list[Array]:
        """Split a number for each row into an array for each quota, and one for all cuts."""
        *parts, rest = np.split(values, self._firsts[1:])
        pairs = zip(parts, self.quotas, strict=True)
        return [*(part.reshape(quota.limits.shape) for part, quota in pairs), rest]

    def rows_of(self, cells: Array) -> Array:
        """For each cell, its row in each quota and in each cut, or -1 where it is not in a cut."""
        rows = [
            first + np.ravel_multi_index(tuple(cells[:, quota.axes].T), quota.limits.shape)
            for first, quota in zip(self._firsts, self.quotas, strict=False)
        ]
        for row, cities in enumerate(self.cuts, self._firsts[-1]):
            rows.append(np.where(cities[cells[:, 0]] & cities[cells[:, 1]], row, -1))
        return np.stack(rows, axis=1)

    def reduced_costs(self, cells: Array, duals: Array) -> Array:
        """The cost of each cell less the duals of its rows. Rows beyond `duals` have none."""
        padded = np.append(duals, np.zeros(len(self.limits) + 1 - len(duals)))
        return np.asarray(self.problem._costs_of(cells) - padded[self.rows_of(cells)].sum(axis=1))

    def incumbent(self) -> Array:
        """The cells of the run's best solution, or none."""
        rows = self.run.best_assignment
        cells = [] if rows is None else self.problem._cells(rows)
        return np.array(cells, np.int64).reshape(-1, len(self.problem.shape))

    def magnitude(self) -> float:
        """The sum of the magnitudes of the best solution's costs, or infinity without one."""
        costs = self.problem._costs_of(self.incumbent())
        return float(np.abs(costs).sum()) if len(costs) else math.inf

    def cutoff(self) -> float:
        """A bound above this proves the best solution optimal."""
        cost = self.run.best_cost
        if cost is None:
            return math.inf
        if self.problem._integer:
            return cost - 1 + _HIGHS_TOLERANCE
        return cost - tolerance(min(abs(cost), abs(cost + self.problem._offset)), self.magnitude())

    def raise_bound(self, bound: float) -> None:
        """Report that no solution better than the run's best costs less than `bound`."""
        if self.run.best_cost is not None and bound > self.cutoff():
            self.run.prove()
        elif bound > -math.inf:
            whole = self.problem._integer and abs(bound) < 2**62
            self.run.raise_bound(math.ceil(bound) if whole else bound)

    def remarks(self) -> Remarks | None:
        """Return the note for a result, if HiGHS failed on the way."""
        if self.failure is None:
            return None
        note = f"HiGHS failed on a program ({self.failure}), so its part of the work is missing"
        return Remarks((note,))

    def among(self, cells: Array, others: Array) -> Array:
        """Mark the cells that are also in `others`."""
        return among(self._numbers(cells), self._numbers(others))

    def union(self, *sets: Array) -> Array:
        """The distinct allowed cells of some sets, in order."""
        numbers = distinct(self._numbers(np.concatenate(sets)))
        cells = np.stack(np.unravel_index(numbers, self.problem.shape), axis=1)
        return np.asarray(cells[self.problem._costs_of(cells) < np.inf])

    def solve(
        self,
        cells: Array,
        duals: Array | None = None,
        *,
        integer: ArrayLike = False,
        start: Array | None = None,
        excluded: list[Array] | None = None,
        on_solution: Callable[[Array], object] | None = None,
    ) -> MasterResult:
        """Solve the program over some allowed cells.

        Parameters
        ----------
        duals
            Those of the equations are taken off the costs, which shifts every solution alike and
            keeps what all must pay from drowning the differences.
        integer
            Whether cells are taken whole, for all of them or for each.
        start
            The cells of a solution, all among `cells`. Without one, an LP gets dear artificial
            columns, so that it has duals whether or not its cells can meet the equations.
        excluded
            Solutions, as their cells, that are not wanted.
        on_solution
            Called with the cells of each improving solution of an integer program.
        """
        shift = np.zeros(len(self.limits))
        if duals is not None:
            shift[: len(duals)] = np.rint(duals) if self.problem._integer else duals
            shift[~self.exact] = 0
        costs, memberships = self.reduced_costs(cells, shift), [self.rows_of(cells)]
        upper, lower = self.limits, np.where(self.exact, self.limits, -np.inf)
        for row, solution in enumerate(excluded or (), len(upper)):
            memberships.append(np.where(self.among(cells, solution), row, -1)[:, None])
            upper, lower = np.append(upper, len(solution) - 1), np.append(lower, -np.inf)
        entries = np.hstack(memberships)
        rows, lengths = entries[entries >= 0], (entries >= 0).sum(axis=1)
        mixed = bool(np.any(integer))
        point = self.among(cells, start) if start is not None and len(start) else None
        largest = float(np.abs(costs).max(initial=0)) or 1.0
        if point is None and not mixed:
            open_rows = np.flatnonzero(self.exact & (self.limits > 0))
            largest *= _ARTIFICIAL_FACTOR * max(len(open_rows), 1)
            costs = np.append(costs, np.full(len(open_rows), largest))
            rows, lengths = np.append(rows, open_rows), np.append(lengths, np.ones_like(open_rows))
        unit = self._unit(largest)
        result = solve_program(
            costs / unit,
            np.append(0, np.cumsum(lengths)),
            rows,
            row_lower=lower,
            row_upper=upper,
            run=self.run,
            upper=1.0 if mixed else np.inf,
            integer=integer,
            start=None if excluded else point,
            on_solution=on_solution and (lambda x: on_solution(cells[x > 0.5])),
        )
        self.failure = result.failure or self.failure
        return self._translated(result, len(cells), shift, unit)

    def _unit(self, largest: float) -> float:
        unit = math.ldexp(1, max(math.frexp(largest / _LARGEST_COST)[1], -1000))
        # HiGHS prunes sooner where it can see that every total is whole.
        return max(unit, 1.0) if self.problem._integer else unit

    def _translated(
        self, result: ProgramResult, columns: int, shift: Array, unit: float
    ) -> MasterResult:
        duals = None
        if result.duals is not None:
            duals = shift + unit * np.where(self.exact, result.duals, np.minimum(result.duals, 0))
        bound = result.bound
        if math.isfinite(bound):
            paid = shift * self.limits
            magnitude = float(np.abs(paid).sum())
            exact_shift = self.problem._integer and magnitude < 2**53
            error = _HIGHS_TOLERANCE * (1 + self.problem._count / 10) + 10 * ROUNDING * abs(bound)
            bound = unit * (bound - error) - (0 if exact_shift else ROUNDING * magnitude)
            # An integer bound is rounded up before the shift can swallow its fraction.
            bound = math.fsum([*paid, math.ceil(bound) if exact_shift else bound])
        x = None if result.x is None else result.x[:columns]
        return MasterResult(result.status, x, duals, bound, unit)

    def _numbers(self, cells: Array) -> Array:
        return np.asarray(np.ravel_multi_index(tuple(cells.T), self.problem.shape))
