"""Running a native metaheuristic on a QAP or a Q3AP."""

import json
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from q3ap_rs import _core
from q3ap_rs.base.deadline import POLL_SECONDS, Abandon, abandonable, current
from q3ap_rs.base.memory import check_memory
from q3ap_rs.base.method import NOT_SET_UP, Job, Remarks, Search
from q3ap_rs.problems.quadratic import QuadraticProblem

# Takes the landscape, the parameters as JSON, and the run.
Native = Callable[[_core.Landscape, str, _core.Run], None]
# Gives the parameters that follow from the instance.
Derive = Callable[[Job[QuadraticProblem], Abandon], dict[str, Any]]

# A problem of up to this many numbers is copied for the kernels in about a tenth of a second.
_QUICK_ENTRIES = 1 << 22


@dataclass(frozen=True)
class Footprint:
    """What one search keeps in memory beside the problem.

    A system often grants more memory than it has, and kills the process that then uses it. So a
    search that cannot fit is refused by this estimate, before it allocates anything.
    """

    # The walk that it makes: one with a "table" of deltas, a "direct" one, or none.
    walk: Literal["table", "direct"] | None = "direct"
    # The bytes of all else that grows with the problem.
    more: Callable[[Job[QuadraticProblem]], int] = lambda _: 0
    # Whether each of the run's threads makes a search of its own.
    on_each_thread: bool = False


_ON_EACH_THREAD = Footprint(on_each_thread=True)


class LargeSearch:
    """A search whose set-up takes long, so that it is done where it can be given up."""

    def __init__(self, problem: QuadraticProblem, prepare: Callable[[Abandon], Search]) -> None:
        self._problem, self._prepare = problem, prepare
        self._search: Search | None = None
        self._lock = threading.Lock()

    @property
    def is_loaded(self) -> bool:
        """Whether the set-up is done."""
        return self._search is not None

    def load(self, abandon: Abandon) -> None:
        """Finish the set-up, unless `abandon` comes true first."""
        while not self._lock.acquire(timeout=POLL_SECONDS):
            if abandon():
                return
        try:
            if self._search is None and not abandon():
                self._search = abandonable(lambda: self._prepare(current()), abandon)
        except TimeoutError:
            pass
        finally:
            self._lock.release()

    def load_within(self, run: _core.Run) -> None:
        """Finish the set-up unless the run ends first, which therefore gets its start now."""
        if self._search is None:
            offer_start(self._problem, run)
            self.load(run.should_abort)

    def __call__(self, run: _core.Run) -> Remarks | None:
        self.load_within(run)
        if self._search is None:
            return NOT_SET_UP
        return self._search(run)


def offer_start(problem: QuadraticProblem, run: _core.Run) -> None:
    """Give a run its start, unless it has a solution."""
    if run.best_cost is None:
        start = run.start(problem.n, problem._indices - 1)
        run.offer(problem.cost(start), start)


def set_up(problem: QuadraticProblem, prepare: Callable[[Abandon], Search]) -> Search:
    """Set a native search up. `prepare` does that for n ≥ 2, or raises `TimeoutError`."""
    if problem.n == 1:
        return partial(only_solution, problem)
    entries = problem._costs.size
    # The kernels' copy takes at least this much, in their narrowest number type.
    check_memory(entries * (4 if problem._integer else 8), f"a {problem.kind} with n = {problem.n}")
    is_quick = max(entries, problem.n**2) <= _QUICK_ENTRIES
    return prepare(current()) if is_quick else LargeSearch(problem, prepare)


def on_landscape(
    native: Native,
    footprint: Footprint = _ON_EACH_THREAD,
    derive: Derive = lambda *_: {},
) -> Callable[[Job[QuadraticProblem]], Search]:
    """Make the setup of a method from its native function, which can count on n ≥ 2.

    `derive` adds to the parameters what that function needs to know of the instance.
    """

    def setup(job: Job[QuadraticProblem]) -> Search:
        # A large search is prepared within its run, which may end before it can be refused.
        job.problem._check_dense()
        prepare = partial(landscape_search, native, job, footprint=footprint, derive=derive)
        return set_up(job.problem, prepare)

    return setup


def landscape_search(
    native: Native,
    job: Job[QuadraticProblem],
    abandon: Abandon,
    footprint: Footprint = _ON_EACH_THREAD,
    derive: Derive = lambda *_: {},
) -> Search:
    """Build the landscape of a job's problem, and return a native function's search of it."""
    settings = json.dumps(job.parameters | derive(job, abandon))
    landscape, size = job.problem._landscape(abandon), footprint.more(job)
    if footprint.walk is not None:
        size += landscape.walk_bytes(footprint.walk == "table")

    def search(run: _core.Run) -> None:
        check_search(job.problem, size, run.threads if footprint.on_each_thread else 1)
        native(landscape, settings, run)

    return search


def check_search(problem: QuadraticProblem, size: int, threads: int = 1) -> None:
    """Refuse a search that takes `size` bytes on each of its threads, if that cannot fit."""
    where = f" on {threads} threads" if threads > 1 else ""
    check_memory(size * threads, f"this search of a {problem.kind} with n = {problem.n}{where}")


def only_solution(problem: QuadraticProblem, run: _core.Run) -> None:
    """Solve a problem of one item."""
    rows = [[0]] * (problem._indices - 1)
    run.offer(problem.cost(rows), rows)
    run.prove()
