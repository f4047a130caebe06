"""Doing runs side by side: what any pool of workers offers, and this machine's threads as one."""

import threading
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

from q3ap_rs import _core
from q3ap_rs.base.errors import SolverError
from q3ap_rs.base.method import Remarks
from q3ap_rs.base.supervise import supervise
from q3ap_rs.base.types import Cost
from q3ap_rs.engine.plan import Plan
from q3ap_rs.engine.runner import Runner
from q3ap_rs.result import RunResult

RUNNING = Remarks(stop_reason="running")


class Task(NamedTuple):
    """One run of a plan."""

    plan: Plan
    number: int


@dataclass(frozen=True)
class ActiveRun:
    """A run that is under way."""

    number: int
    cost: Cost | None
    bound: Cost | None
    iterations: int
    snapshot: Callable[[], RunResult | None]

    @classmethod
    def of(cls, run: RunResult) -> "ActiveRun":
        """Present a snapshot that is already at hand."""
        return cls(run.run, run.cost, run.bound, run.iterations, lambda: run)


class PoolLostError(SolverError):
    """A pool can do no more runs. It has reported all that it knew of those under way."""


# Takes a run's result or its failure, on any thread. If it raises, the pool stops and raises too.
Report = Callable[[Task, RunResult | Exception], object]
Tick = Callable[[], object]


class Pool(Protocol):
    """Does tasks in their order, several at a time."""

    def run(self, tasks: Sequence[Task], report: Report, tick: Tick) -> bool:
        """Do the tasks, call `tick` ten times a second, and say if Ctrl-C was pressed."""

    def stop(self) -> None:
        """Interrupt the runs under way, which are still reported, and drop the others."""

    def running(self) -> list[ActiveRun]:
        """Describe the runs under way."""


class ThreadPool:
    """A pool on this machine. A plan is set up for its first run, and let go after its last.

    If all tasks have one plan, its `runner` may be given.
    """

    def __init__(self, workers: int, runner: Runner | None = None, *, preload: bool = True) -> None:
        self._workers, self._given, self._preload = workers, runner, preload
        self._lock, self._setup_lock = threading.Lock(), threading.Lock()
        self._runners: dict[int, Runner | Exception] = {}
        self._active: dict[_core.Run, tuple[Runner, int]] = {}
        self._stopped = self._begun = self._hurried = False

    def run(self, tasks: Sequence[Task], report: Report, tick: Tick) -> bool:
        left = Counter(id(task.plan) for task in tasks)

        def do(position: int) -> None:
            task = tasks[position]
            try:
                self._do(task, report)
            except BaseException:
                self.stop()
                raise
            with self._lock:
                left[id(task.plan)] -= 1
                if not left[id(task.plan)]:
                    self._runners.pop(id(task.plan), None)

        def hurry() -> None:
            self._hurried = True
            self.stop()

        return supervise(lambda: _core.for_each(len(tasks), self._workers, do), hurry, tick)

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            for run in self._active:
                run.interrupt()

    def running(self) -> list[ActiveRun]:
        with self._lock:
            active = dict(self._active)
        return [
            ActiveRun(
                number,
                runner.outer(run.best_cost),
                runner.outer_bound(run.bound),
                run.iterations,
                partial(runner.snapshot, number, run, RUNNING),
            )
            for run, (runner, number) in active.items()
        ]

    def _do(self, task: Task, report: Report) -> None:
        # One run begins even after a stop, so that there is a solution to show.
        if self._stopped and self._begun:
            return
        runner = self._runner(task.plan)
        if isinstance(runner, Exception):
            self._begun = True
            if not (self._stopped and isinstance(runner, TimeoutError)):
                report(task, runner)
            return
        with self._lock:
            if self._stopped and self._begun:
                return
            run = runner.begin(task.number)
            self._active[run], self._begun = (runner, task.number), True
            if self._stopped:
                run.interrupt()
        outcome: RunResult | Exception | None
        try:
            outcome = runner.finish(task.number, run, lambda: self._hurried)
        except Exception as error:
            outcome = error
        # Reported first, so that an observer never finds the run in neither place.
        if outcome is not None:
            report(task, outcome)
        with self._lock:
            del self._active[run]

    def _runner(self, plan: Plan) -> Runner | Exception:
        if id(plan) not in self._runners:
            with self._setup_lock:
                try:
                    if id(plan) not in self._runners:
                        runner = self._given or Runner(plan, abandon=lambda: self._stopped)
                        if self._preload:
                            runner.preload(lambda: self._stopped)
                        self._runners[id(plan)] = runner
                except Exception as error:
                    self._runners[id(plan)] = error
        return self._runners[id(plan)]
