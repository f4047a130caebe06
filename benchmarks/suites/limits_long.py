"""How late a solve of a large problem returns: about ten minutes, and up to 12 GB."""

import _thread
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import q3ap_rs as qr
from benchmarks.large_problems import CASES, LINKS, Case
from benchmarks.tables import Row, Table
from q3ap_rs import harq
from q3ap_rs.programs import highs

# The time limits of `auto`, and its moments of Ctrl-C, as shares of a case's seconds. The first of
# each falls into the set-up of most problems.
_LIMITS, _MOMENTS = (0.3, 1.0), (0.1, 0.5, 1.0)
# A run that gets Ctrl-C has a time limit so many times as far off, by which it plans.
_PLANNED = 4


def tables(data: Path) -> Iterator[Table]:
    """Stop `auto` at several moments, and every other method once."""
    columns = ("Problem", "`auto`, limit", "`auto`, Ctrl-C", "Latest other method, Ctrl-C")
    yield Table("solves", columns, list(map(solve_row, CASES)))
    yield Table("designs", ("Link", "Limit", "Ctrl-C"), list(map(design_row, LINKS)))


def solve_row(case: Case) -> Row:
    """Measure one problem."""
    problem = case.build()
    solve = partial(qr.solve, problem, **case.options)
    automatic = _latest(solve, case.seconds)
    names = [method.name for method in qr.list_methods(problem.kind) if method.device == "cpu"]
    others = {}
    for name in case.others if case.others is not None else sorted(set(names) - {"auto"}):
        # Not every method takes every storage and size.
        with suppress(qr.InputError):
            others[name] = _after_ctrl_c(partial(solve, method=name), case.seconds)
    latest = max(others, key=others.__getitem__, default=None)
    return case.title, *automatic, latest and f"{others[latest]:.2f} s (`{latest}`)"


def design_row(link: Callable[[], harq.Link]) -> Row:
    """Measure one link's design, with the figures that the command prints of it."""

    def design(time_limit: float) -> None:
        result = harq.design(link(), time_limit=time_limit)
        with result._within_limits():
            result.to_dict()

    with warnings.catch_warnings(action="ignore"):
        return str(link()), *_latest(design, 3.0)


def _latest(work: Callable[..., object], seconds: float) -> list[str]:
    """Return the most by which some work outlasts a time limit, and Ctrl-C."""
    limited = max(_after_limit(work, share * seconds) for share in _LIMITS)
    interrupted = max(_after_ctrl_c(work, share * seconds) for share in _MOMENTS)
    return [f"{max(late, 0):.2f} s" for late in (limited, interrupted)]


def _after_limit(work: Callable[..., object], seconds: float) -> float:
    began = time.perf_counter()
    with suppress(qr.SolverError):
        work(time_limit=seconds)
    return _settled(time.perf_counter() - began - seconds)


def _after_ctrl_c(work: Callable[..., object], seconds: float) -> float:
    timer, began = threading.Timer(seconds, _thread.interrupt_main), time.perf_counter()
    with suppress(KeyboardInterrupt):
        timer.start()
        try:
            work(time_limit=_PLANNED * max(seconds, 1))
        finally:
            timer.cancel()
    return _settled(time.perf_counter() - began - seconds)


def _settled(late: float) -> float:
    """Wait for the work that was given up, so that it cannot delay the next measurement."""
    for thread in threading.enumerate():
        if thread.name.startswith(("q3ap-rs", highs.THREAD_NAME)):
            thread.join()
    return late
