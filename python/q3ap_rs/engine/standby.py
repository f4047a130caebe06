"""A result that is kept ready for Ctrl-C, where recomputing a cost would keep the user waiting."""

import time
from collections.abc import Callable

from q3ap_rs import _core
from q3ap_rs.base.deadline import Abandon, abandonable, after
from q3ap_rs.base.types import Cost
from q3ap_rs.result import RunResult

# The pause between two snapshots, over what one takes. A shorter one would slow the search down,
# and after a longer one Ctrl-C would lose more of its work.
_PAUSE = 19


class Standby:
    """The latest snapshot of a run."""

    def __init__(
        self, run: _core.Run, snapshot: Callable[[], RunResult | None], hurry: Abandon
    ) -> None:
        self._run, self._snapshot, self._hurry = run, snapshot, hurry
        self._ready: RunResult | None = None
        # The run's own cost when the snapshot was taken.
        self._cost: Cost | None = None
        self._is_due = after(0)

    def refresh(self) -> bool:
        """Take a snapshot if one is due. Return true, or raise `TimeoutError`, to hurry."""
        cost, began = self._run.best_cost, time.perf_counter()
        if cost != self._cost and self._is_due() and not self._run.should_abort():
            self._ready, self._cost = abandonable(self._snapshot, self._hurry), cost
            self._is_due = after(_PAUSE * (time.perf_counter() - began))
        return self._hurry()

    def result(self) -> RunResult | None:
        """Return the snapshot as the result of an interrupted run."""
        run, ready = self._run, self._ready
        if ready is None:
            return None
        notes = ready.notes
        if run.best_cost != self._cost:
            notes += (
                f"this is the best solution after {ready.seconds:.1f} s; there was no time to"
                " recompute the cost of a later one",
            )
        return ready._with(
            stop_reason="interrupted", seconds=run.seconds, iterations=run.iterations, notes=notes
        )
