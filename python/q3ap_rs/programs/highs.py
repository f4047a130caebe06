"""Linear and mixed-integer programs, solved by HiGHS within the limits of a run."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from q3ap_rs import _core
from q3ap_rs.base.arrays import Array
from q3ap_rs.base.deadline import POLL_SECONDS

THREAD_NAME = "HiGHS"
# HiGHS looks up from some phases of its work only now and then. After this long, it is left to
# wind down on its own thread.
_GRACE_SECONDS = 0.08


@dataclass(frozen=True)
class ProgramResult:
    """How a program ended.

    `x` is the best feasible point, if there is one. `duals` are those of the rows of an LP that
    was solved. `bound` is a lower bound, within the tolerances of HiGHS. `failure` is what
    HiGHS said if it failed.
    """

    status: Literal["optimal", "infeasible", "stopped", "failed"]
    x: Array | None = None
    duals: Array | None = None
    bound: float = -math.inf
    failure: str | None = None


def solve_program(
    cost: ArrayLike,
    starts: ArrayLike,
    rows: ArrayLike,
    *,
    row_lower: ArrayLike,
    row_upper: ArrayLike,
    run: _core.Run,
    values: ArrayLike | None = None,
    upper: ArrayLike = 1.0,
    integer: ArrayLike = False,
    start: ArrayLike | None = None,
    on_solution: Callable[[Array], object] | None = None,
) -> ProgramResult:
    """Minimize cost·x subject to row_lower ≤ A·x ≤ row_upper and 0 ≤ x ≤ upper, on one thread.

    Parameters
    ----------
    starts, rows, values
        A, by columns: column c has `values` (by default ones) in ``rows[starts[c]:starts[c + 1]]``.
    run
        The solve stops when this is halted or out of time. Nothing is reported to it.
    integer
        Whether the variables are whole numbers, for all of them or for each.
    start
        A feasible point of a mixed-integer program.
    on_solution
        Called, on another thread, with each improving point of a mixed-integer program.
    """
    import highspy

    objective = np.asarray(cost, np.float64)
    lower_rows, upper_rows = np.asarray(row_lower, np.float64), np.asarray(row_upper, np.float64)
    count, index = len(objective), np.asarray(rows, np.int32)
    if count == 0:
        if (lower_rows <= 0).all() and (upper_rows >= 0).all():
            return ProgramResult("optimal", objective, np.zeros(len(lower_rows)), 0.0)
        return ProgramResult("infeasible", bound=math.inf)
    if run.should_abort():
        return ProgramResult("stopped")
    whole = np.broadcast_to(integer, count).astype(np.int32)
    highs = highspy.Highs()
    options = {
        "output_flag": False,
        "threads": 1,
        "mip_rel_gap": 0.0,
        "time_limit": math.inf if run.remaining_seconds is None else run.remaining_seconds,
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    status = highs.passModel(
        count,
        len(lower_rows),
        len(index),
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        objective,
        np.zeros(count),
        np.broadcast_to(upper, count).astype(np.float64),
        lower_rows,
        upper_rows,
        np.asarray(starts, np.int32)[:count],
        index,
        np.ones(len(index)) if values is None else np.asarray(values, np.float64),
        whole,
    )
    if status == highspy.HighsStatus.kError:
        return ProgramResult("failed", failure="it refused the model")
    if start is not None and whole.any():
        highs.setSolution(count, np.arange(count, dtype=np.int32), np.asarray(start, np.float64))
    return _Solve(highs, run, on_solution, mixed=bool(whole.any())).finish()


class _Solve:
    """HiGHS at work on a thread of its own, so that the caller can always keep its limits."""

    def __init__(
        self,
        highs: Any,
        run: _core.Run,
        on_solution: Callable[[Array], object] | None,
        *,
        mixed: bool,
    ) -> None:
        self._highs, self._run, self._on_solution, self._mixed = highs, run, on_solution, mixed
        self._best: Array | None = None
        self._bound = -math.inf
        self._abandoned = False
        self._failure: BaseException | None = None
        if mixed:
            highs.cbMipInterrupt += self._check
            highs.cbMipImprovingSolution += self._improved
        else:
            highs.cbSimplexInterrupt += self._check
            highs.cbIpmInterrupt += self._check

    def finish(self) -> ProgramResult:
        # A daemon thread that is still inside HiGHS when Python exits aborts the process.
        thread = threading.Thread(target=self._work, name=THREAD_NAME, daemon=False)
        thread.start()
        try:
            while thread.is_alive() and not self._run.should_abort():
                thread.join(POLL_SECONDS)
            thread.join(_GRACE_SECONDS)
        finally:
            self._abandoned = True
        if self._failure is not None:
            raise self._failure
        if thread.is_alive():
            return ProgramResult("stopped", self._best, bound=self._bound)
        return self._result()

    def _work(self) -> None:
        try:
            self._highs.run()
        except Exception as error:
            self._failure = error

    def _check(self, event: Any) -> None:
        if self._mixed:
            self._bound = event.data_out.mip_dual_bound
        if self._abandoned or self._run.should_abort():
            event.interrupt()

    def _improved(self, event: Any) -> None:
        self._best = np.array(event.data_out.mip_solution)
        if self._on_solution is not None and not self._abandoned:
            self._on_solution(self._best)

    def _result(self) -> ProgramResult:
        from highspy import HighsModelStatus as Status

        status, info = self._highs.getModelStatus(), self._highs.getInfo()
        if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
            return ProgramResult("infeasible", bound=math.inf)
        if status in (Status.kTimeLimit, Status.kInterrupt):
            self._run.should_abort()
            return ProgramResult("stopped", self._best, bound=self._bound)
        if status != Status.kOptimal:
            failure = self._highs.modelStatusToString(status)
            return ProgramResult("failed", self._best, failure=failure)
        solution = self._highs.getSolution()
        x = np.array(solution.col_value)
        if not self._mixed:
            return ProgramResult(
                "optimal", x, np.array(solution.row_dual), info.objective_function_value
            )
        if self._on_solution is not None:
            self._on_solution(x)
        return ProgramResult("optimal", x, bound=info.mip_dual_bound)
