"""The runners-up of a solved LAP, as the rows of one result."""

import time
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np

from q3ap_rs import _core
from q3ap_rs.base.checks import whole_number
from q3ap_rs.base.deadline import after, outlasting
from q3ap_rs.base.errors import InputError
from q3ap_rs.base.subruns import sub_run
from q3ap_rs.base.supervise import supervise
from q3ap_rs.base.types import Rows
from q3ap_rs.engine.plan import Plan
from q3ap_rs.engine.runner import seconds_left
from q3ap_rs.problems.lap import LAP
from q3ap_rs.problems.transportation import Transportation
from q3ap_rs.result import Result, RunResult

# What making a row takes apart from its items. The ranking leaves time for the rows, but always
# keeps this share of it, since finding an assignment is often far quicker than listing it.
_ROW_SECONDS, _LEAST_SHARE = 5e-5, 0.5
# Once the run is over, the ranking gets so long to hand over what it has, and the rows so long.
_HANDING_SECONDS, _LISTING_SECONDS = 0.15, 0.05


def checked_best(best: int | None, plan: Plan, runs: int) -> int:
    """Return how many assignments to list, or raise `InputError`."""
    if best is not None and plan.problem.kind != "lap":
        raise InputError(f"best lists the assignments of a lap, but this is a {plan.problem.kind}")
    if best is not None and runs > 1:
        raise InputError("best gives each assignment a row of its own, so it takes no runs")
    return 1 if best is None else whole_number(best, "best", 1)


def ranked(plan: Plan, first: Result, count: int, since: float) -> Result:
    """List the `count` best assignments, in what is left of a time limit that began at `since`."""
    if count == 1 or first.interrupted:
        return first
    if not first.optimal:
        return first._with(notes=(*first.notes, "the solve stopped before it ranked anything"))
    began, listing = time.perf_counter(), _Listing(plan, first, count)
    run = _core.Run(time_limit=seconds_left(plan.time_limit, since))
    interrupted = supervise(partial(listing.fill, run), run.interrupt)
    found, stop_reason, notes = len(listing.rows), None, first.notes
    if not listing.is_complete:
        stop_reason = "interrupted" if interrupted else "time_limit"
        notes += (f"the ranking stopped after the best {found} of {count}",)
    elif found < count:
        notes += (f"the list is complete: no other assignment exists but these {found}",)
    ending = {"seconds": first.seconds + time.perf_counter() - began, "notes": notes}
    if stop_reason:
        ending["stop_reason"] = stop_reason
    # The rows are not yet anyone else's, and copying them all would overrun the limit.
    for row in listing.rows:
        vars(row).update(ending)
    return plan.result(listing.rows, interrupted=interrupted)


class _Listing:
    """The rows of a ranking, as far as it has come. At first that is the optimum alone."""

    def __init__(self, plan: Plan, first: Result, count: int) -> None:
        self._plan, self._count = plan, count
        self._shared = {entry.name: vars(first)[entry.name] for entry in fields(RunResult)}
        self.rows, self.is_complete = [RunResult(**self._shared)], False

    def fill(self, run: _core.Run) -> None:
        """Rank the assignments, and make rows of them until a moment after the run has ended."""
        problem = self._plan.problem
        assert isinstance(problem, LAP)
        restate = partial(problem._as_transportation, self._plan.constraints)
        try:
            reduction = problem._in_time(restate, run.should_abort)
        except TimeoutError:
            return
        assert isinstance(reduction.problem, Transportation)
        seconds, share = run.remaining_seconds, 1.0
        if seconds:
            kept = self._count * (_ROW_SECONDS + problem._closing_seconds())
            share = max(1 - kept / seconds, _LEAST_SHARE)
        rank = partial(reduction.problem.pairs.best, self._count, sub_run(run, share))
        try:
            ranking = problem._in_time(rank, outlasting(run.should_abort, _HANDING_SECONDS))
        except TimeoutError:
            return
        if isinstance(ranking, str):
            return
        rows, is_late = list[RunResult](), after(_LISTING_SECONDS)
        for places in ranking.columns:
            if rows and run.should_abort() and is_late():
                break
            rows.append(self._row(reduction.restore([places.tolist()]), rows))
        self.rows = rows
        self.is_complete = len(rows) == len(ranking.columns) and not ranking.cancelled

    def _row(self, assignment: Rows, earlier: list[RunResult]) -> RunResult:
        problem = self._plan.problem
        cost = problem._cost(np.array(assignment))
        optimum = earlier[0].cost if earlier else cost
        own: dict[str, Any] = {
            "run": len(earlier),
            "assignment": assignment,
            "cost": cost,
            "bound": optimum,
            "optimal": cost == optimum,
            "gap": self._plan.gap(cost, optimum),
            "labels": problem._named_cells(assignment),
            "stop_reason": "optimal" if cost == optimum else "completed",
            "_trace": self._shared["_trace"][: 0 if earlier else None],
        }
        return RunResult(**self._shared | own)
