"""The runs of one solve, gathered from a pool."""

import time
from collections.abc import Callable
from dataclasses import replace

from q3ap_rs.engine.plan import Plan
from q3ap_rs.engine.pool import ActiveRun, Pool, PoolLostError, Task
from q3ap_rs.engine.progress import Callback, Progress
from q3ap_rs.result import Result, RunResult


class Multistart:
    """Has a pool do the independent runs of a plan, and reports on them as they go."""

    def __init__(self, plan: Plan, runs: int, pool: Pool) -> None:
        self._plan, self._runs, self._pool = plan, runs, pool
        self._finished: dict[int, RunResult] = {}
        self._stopped_by_callback = False
        self._began = time.perf_counter()

    def solve(self, callback: Callback | None = None) -> Result:
        """Do all runs.

        Raises
        ------
        KeyboardInterrupt
            If it was stopped before any run had a solution.
        """

        def tick() -> None:
            if callback is not None and callback(self._progress()):
                self._stopped_by_callback = True
                self._pool.stop()

        tasks = [Task(self._plan, number) for number in range(self._runs)]
        try:
            interrupted = self._pool.run(tasks, self._take, tick)
        except PoolLostError as error:
            if not self._finished:
                raise
            result = self._plan.result(list(self._finished.values()))
            return replace(result, notes=(*result.notes, f"{error}; this is the best so far"))
        if not self._finished:
            raise KeyboardInterrupt
        if callback is not None and not interrupted and not self._stopped_by_callback:
            try:
                callback(self._progress())
            except KeyboardInterrupt:
                interrupted = True
        return self._plan.result(list(self._finished.values()), interrupted=interrupted)

    def _take(self, task: Task, outcome: RunResult | Exception) -> None:
        if isinstance(outcome, Exception):
            raise outcome
        if self._stopped_by_callback and outcome.stop_reason == "interrupted":
            outcome = outcome._with(stop_reason="callback")
        self._finished[task.number] = outcome

    def _state(self) -> tuple[list[RunResult], list[ActiveRun]]:
        running, finished = self._pool.running(), self._finished.copy()
        return list(finished.values()), [run for run in running if run.number not in finished]

    def _progress(self) -> Progress:
        finished, running = self._state()
        runs: list[RunResult | ActiveRun] = [*finished, *running]
        maximize = self._plan.constraints.maximize
        best: Callable[..., float | None] = max if maximize else min
        tightest: Callable[..., float | None] = min if maximize else max
        return Progress(
            seconds=time.perf_counter() - self._began,
            iterations=sum(run.iterations for run in runs),
            best_cost=best((run.cost for run in runs if run.cost is not None), default=None),
            bound=tightest((run.bound for run in runs if run.bound is not None), default=None),
            finished_runs=len(finished),
            runs=self._runs,
            time_limit=self._plan.time_limit,
            _snapshot=self._snapshot,
        )

    def _snapshot(self) -> Result | None:
        finished, running = self._state()
        runs = finished + [run for active in running if (run := active.snapshot())]
        return self._plan.result(runs) if runs else None
