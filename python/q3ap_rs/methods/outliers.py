"""Running a method without the huge costs that no good solution pays.

Such costs would set the scale of every step length, penalty and tolerance. Once a solution is known
that is cheaper than one of them, that cell is as good as forbidden, and the method is given the
problem in which it is. A quick search for such a solution comes first, so a large constant usually
costs little more than `inf` does.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Generic, TypeVar

import numpy as np

from q3ap_rs._core import Run
from q3ap_rs.base.arrays import Array
from q3ap_rs.base.method import NOT_SET_UP, Remarks, Search
from q3ap_rs.base.subruns import sub_run
from q3ap_rs.problems.cells import CellProblem, flat_parts

P = TypeVar("P", bound=CellProblem)

# Costs are outliers if no others lie within this many powers of two below them,
_GAP = 7
# or, in a table of all magnitudes, if they are this many powers of two above the best solution.
_STRIDE = 16
# The share of the time that the quick search may take.
_SCOUT_SHARE = 0.25
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023


@dataclass(frozen=True)
class _Cut:
    """Once a solution costs `target` or less, no entry from `threshold` up can improve on it."""

    threshold: float
    target: float


@dataclass(frozen=True)
class Scout(Generic[P]):
    """A quick search for any allowed solution, and the iterations after which it is given up."""

    set_up: Callable[[P], Search]
    iterations: int


def without_outliers(problem: P, set_up: Callable[[P], Search], scout: Scout[P]) -> Search:
    """Set a method up to run on the problem, less its outliers if it has any."""
    cuts = _cuts(problem)
    return _Stages(problem, cuts, set_up, scout) if cuts else set_up(problem)


class _Stages(Generic[P]):
    """Stage s is the problem under cut s. The last stage is the whole problem."""

    def __init__(
        self, problem: P, cuts: list[_Cut], set_up: Callable[[P], Search], scout: Scout[P]
    ) -> None:
        self._problem, self._cuts, self._set_up = problem, cuts, set_up
        first = self._cut_problem(0)
        self._scout, self._scout_iterations = scout.set_up(first), scout.iterations
        self._searches, self._lock = {0: set_up(first)}, threading.Lock()

    def __call__(self, run: Run) -> Remarks | None:
        if self._stage(run) > 0:
            # Its bounds hold only for the first stage, so only its solutions are passed on.
            scouting = sub_run(
                run,
                _SCOUT_SHARE,
                iterations=self._scout_iterations,
                threads=1,
                target=self._cuts[0].target,
                same_problem=True,
            )
            self._scout(scouting)
        while (stage := self._stage(run)) > 0:
            remarks = self._search_until_next_cut(run, stage)
            if self._stage(run) == stage or run.should_stop():
                return remarks
        return self._searches[0](run)

    def _search_until_next_cut(self, run: Run, stage: int) -> Remarks | None:
        target = self._cuts[stage - 1].target
        step = sub_run(
            run,
            iterations=run.remaining_iterations,
            stream=stage,
            target=target if run.target is None else max(target, run.target),
            init=run.init,
            same_problem=True,
        )
        if run.best_cost is not None and run.best_assignment is not None:
            step.offer(run.best_cost, run.best_assignment)
        remarks = self._search(stage, run)(step)
        run.advance(step.iterations)
        # A proof that was cut short by the target may hold only to the tolerance of a dearer cost.
        if step.bound is not None and self._stage(run) == stage:
            run.raise_bound(step.bound)
        run.should_abort()
        return remarks

    def _stage(self, run: Run) -> int:
        """The first stage whose cut the best solution has earned."""
        cost = math.inf if run.best_cost is None else run.best_cost
        return sum(cost > cut.target for cut in self._cuts)

    def _search(self, stage: int, run: Run) -> Search:
        def set_up() -> Search:
            return self._set_up(self._cut_problem(stage))

        with self._lock:
            if stage not in self._searches:
                try:
                    self._searches[stage] = self._problem._in_time(set_up, run.should_abort)
                except TimeoutError:
                    return lambda _: NOT_SET_UP
            return self._searches[stage]

    def _cut_problem(self, stage: int) -> P:
        if stage == len(self._cuts):
            return self._problem
        threshold = self._cuts[stage].threshold
        arrays = [term.values for term in self._problem._terms()]
        return self._problem._with_terms([np.where(x < threshold, x, np.inf) for x in arrays])


def _cuts(problem: CellProblem) -> list[_Cut]:
    """List the cuts that a solution could earn, the lowest first."""
    terms, covered = problem._terms(), problem._quotas()[0].axes
    if not terms:
        return []
    present = np.flatnonzero(sum(_exponent_counts(term.values) for term in terms)).tolist()
    if not present or present[-1] - present[0] < _GAP:
        return []
    # What the other entries of a solution can take off its cost, at most.
    relief = problem._count * sum(min(float(term.values.min()), 0.0) for term in terms)
    # Every solution has an entry at least this large.
    unavoidable = 0.0
    for term in terms if problem._is_sum_of_terms else ():
        if set(covered) <= set(term.axes):
            across = tuple(at for at, axis in enumerate(term.axes) if axis not in covered)
            unavoidable = max(unavoidable, float(term.values.min(axis=across).max()))
    cuts: list[_Cut] = []
    last = present[0]
    for below, exponent in pairwise(present):
        threshold, isolated = math.ldexp(1, exponent - _EXPONENT_BIAS), exponent - below >= _GAP
        if isolated or exponent - last >= 2 * _STRIDE:
            last, share = exponent, 0.5 if isolated else 2.0**-_STRIDE
            if share * threshold > max(unavoidable, -relief):
                cuts.append(_Cut(threshold, share * threshold + relief))
    return cuts


def _exponent_counts(values: Array) -> Array:
    """How many positive finite entries have each binary exponent, as float64 stores it."""
    counts = np.zeros(4 * (_EXPONENT_BIAS + 1), np.int64)
    for part in flat_parts(values):
        bits = part.astype(np.float64, copy=False).view(np.uint64) >> _MANTISSA_BITS
        counts += np.bincount(bits.view(np.int64), minlength=len(counts))
    # Zeros come first. Infinity and the negative numbers come last.
    counts[0] = 0
    return counts[: 2 * _EXPONENT_BIAS + 1]
