"""Doing the runs of a plan, in the user's terms outside and the method's terms inside."""

import copy
import math
import time
from functools import partial

from q3ap_rs import _core
from q3ap_rs.base.deadline import Abandon, abandonable, after, check_time, never
from q3ap_rs.base.errors import SolverError
from q3ap_rs.base.method import Loadable, Remarks
from q3ap_rs.base.types import Cost
from q3ap_rs.engine.plan import Plan
from q3ap_rs.engine.preparation import Preparation, prepare, unprepared
from q3ap_rs.engine.reducing import GRACE_SECONDS
from q3ap_rs.engine.standby import Standby
from q3ap_rs.problems.constraints import violation
from q3ap_rs.result import RunResult

# A float cost that a search has summed in another order may differ from the target by this share.
_ROUNDING = 1e-12
# A result that is expected to take longer than this would keep Ctrl-C waiting.
_SLOW_CLOSING_SECONDS = 0.2


class Runner:
    """A plan whose method is set up. Its runs can be done in any order and side by side.

    A long set-up counts against the time limit of each run. It began at `since`, a reading of
    `time.perf_counter`, or else now. If that of a large problem is not done `deadline` seconds
    later, the runs only report a start. If `abandon` comes true first, `TimeoutError` is raised.
    """

    def __init__(
        self,
        plan: Plan,
        since: float | None = None,
        *,
        deadline: float = math.inf,
        abandon: Abandon = never,
    ) -> None:
        # The time that a run's result takes is kept back as if it had been spent already.
        self._closing_seconds = plan.problem._closing_seconds()
        began = (time.perf_counter() if since is None else since) - self._closing_seconds
        self.plan = plan
        self._sign = -1 if plan.constraints.maximize else 1
        self._instance_hash = plan.problem._begin_hash()
        prepared = _prepared(plan, began + deadline - time.perf_counter(), abandon)
        self._reduction, self._rescaling = prepared.reduction, prepared.rescaling
        self._search, self._inner_cost, self._notes = prepared.search, prepared.cost, prepared.notes
        self._factor = self._sign * self._reduction.unit
        self._time_limit = seconds_left(
            plan.time_limit, began, 0.0 if plan.problem._is_large() else GRACE_SECONDS
        )

    def reused_for(self, plan: Plan) -> "Runner":
        """Share the set-up with a plan that differs only in its limits, threads, seed or start."""
        runner = copy.copy(self)
        runner.plan = plan
        if plan.time_limit != self.plan.time_limit:
            runner._time_limit = plan.time_limit
        return runner

    def begin(self, number: int) -> _core.Run:
        """Start the clock of a run."""
        plan, reduction = self.plan, self._reduction
        init = None if plan.init is None else reduction.project(plan.init)
        # Both are offered, since a reduction may understate costs above that of its own solution.
        known = [(self._inner_cost(rows), rows) for rows in (init, reduction.feasible) if rows]
        run = _core.Run(
            seed=plan.seed,
            stream=number,
            threads=plan.threads,
            time_limit=self._time_limit,
            iterations=plan.iterations,
            target=self._inner_target(),
            init=init,
        )
        for cost, rows in known:
            run.offer(cost, rows)
        return run

    def preload(self, abandon: Abandon) -> None:
        """Load the method's device, if it has one, so that no run's clock counts that."""
        if isinstance(self._search, Loadable):
            self._search.load(abandon)

    def finish(self, number: int, run: _core.Run, hurry: Abandon = never) -> RunResult | None:
        """Search until the run stops. Return None if it was interrupted with no solution.

        Where a result takes long, one is kept ready. Once `hurry` is true, that is returned.
        """
        if hurry is never or self._closing_seconds < _SLOW_CLOSING_SECONDS:
            return self._finish(number, run)
        standby = Standby(run, partial(self.snapshot, number, run, Remarks()), hurry)
        try:
            return abandonable(partial(self._finish, number, run), standby.refresh)
        except TimeoutError:
            return standby.result()

    def _finish(self, number: int, run: _core.Run) -> RunResult | None:
        remarks = self._search(run) or Remarks()
        check_time()
        result = self.snapshot(number, run, remarks)
        if result is not None or run.stop_reason == "interrupted":
            return result
        if run.optimal or (run.bound is not None and run.bound >= self._reduction.limit):
            raise self.plan.problem._no_solution()
        limited = self._reduction.limit < math.inf
        advice = f"allow it more time, or forbid fewer {'distances' if limited else 'cells'}"
        if self.plan.problem.kind in ("3ap", "map"):
            advice = "allow it more time, forbid fewer cells, or let items stay out (--unmatched)"
        raise SolverError(f"the search stopped before it found a feasible assignment; {advice}")

    def snapshot(self, number: int, run: _core.Run, remarks: Remarks) -> RunResult | None:
        """Describe a run as it stands, or return None if it has no feasible solution."""
        plan, problem = self.plan, self.plan.problem
        # The proof is read first, so that it holds for the assignment read after it.
        seconds, optimal, inner = run.seconds, run.optimal, run.best_assignment
        if inner is None:
            return None
        rows = self._reduction.restore(inner)
        if violation(problem, plan.constraints, rows):
            return None
        cost = problem.cost(rows)
        bound = cost if optimal else self.outer_bound(run.bound)
        stop_reason, notes = remarks.stop_reason or run.stop_reason, self._notes + remarks.notes
        if doubt := self._reduction.doubt:
            stop_reason = None if stop_reason == "optimal" else stop_reason
            optimal, notes = False, (*notes, doubt)
        trace = run.trace()
        trace[:, 2:] = self._factor * self._rescaling.outer(trace[:, 2:]) + self._reduction.offset
        return RunResult(
            problem=problem.kind,
            n=problem.n,
            method=plan.method,
            seed=plan.seed,
            cost=cost,
            assignment=rows,
            bound=bound,
            optimal=optimal,
            iterations=run.iterations,
            seconds=seconds,
            seconds_to_best=min(run.seconds_to_best, seconds),
            stop_reason=stop_reason or "completed",
            instance=problem.name,
            run=number,
            best_known=plan.best_known,
            gap=plan.gap(cost, bound),
            # A ratio to the optimum does not survive a change of sign or an offset.
            guarantee=remarks.guarantee if self._sign > 0 and self._reduction.offset >= 0 else None,
            labels=problem._named_cells(rows),
            notes=self._reduction.notes + notes,
            parameters=plan.parameters,
            maximize=plan.constraints.maximize,
            time_limit=plan.time_limit,
            iteration_limit=plan.iterations,
            target=plan.target,
            threads=plan.threads,
            device=plan.device,
            instance_hash=self._instance_hash,
            settings_hash=plan.settings_hash,
            version=_core.VERSION,
            _trace=trace,
        )

    def outer(self, value: Cost | None) -> Cost | None:
        """Translate a cost of the problem that the method sees."""
        if value is None or not math.isfinite(value):
            return None
        return self._factor * self._rescaling.outer(value) + self._reduction.offset

    def outer_bound(self, value: Cost | None) -> Cost | None:
        """Translate a bound of that problem."""
        if value is None or not math.isfinite(value):
            return None
        return self._factor * self._rescaling.outer_bound(value) + self._reduction.offset

    def _inner_target(self) -> Cost | None:
        if self.plan.target is None:
            return None
        target = self._sign * (self.plan.target - self._reduction.offset)
        if self._reduction.unit != 1:
            target /= self._reduction.unit
        if isinstance(target, float):
            target += _ROUNDING * abs(target)
        return self._rescaling.inner(min(target, self._reduction.limit))


def _prepared(plan: Plan, seconds: float, abandon: Abandon) -> Preparation:
    """Set the method up, or give that up after so many seconds if the problem is large."""
    is_late = after(max(seconds, GRACE_SECONDS))
    try:
        return plan.problem._in_time(partial(prepare, plan), lambda: abandon() or is_late())
    except TimeoutError:
        if abandon():
            raise
    return unprepared(plan)


def seconds_left(
    time_limit: float | None, since: float, free: float = GRACE_SECONDS
) -> float | None:
    """Return what a set-up has left of a time limit. Its first `free` seconds do not count."""
    if time_limit is None:
        return None
    late = max(0.0, time.perf_counter() - since - free)
    return max(time_limit - late, min(time_limit, GRACE_SECONDS))
