from collections.abc import Callable, Sequence
from typing import final

from . import Run

@final
class Instance:
    """A QAP or Q3AP whose flows or distances are a sparse graph."""

    def search(self, run: Run) -> None: ...
    def beam(self, width: int, run: Run) -> None:
        """Make one beam search of a QAP on each thread."""

def instance(
    n: int,
    costs: tuple[Sequence[Sequence[object]], object | None],
    insists: bool,
    tolerance: tuple[float, float],
    floor: float | None,
    abandon: Callable[[], bool] | None,
) -> Instance | None:
    """Prepare a problem's `Costs.operands`, if they are sparse or the caller `insists`.

    `tolerance` is the share of a float cost that a proof may miss, and an offset of that cost.
    `floor` is a bound that is known already. Raises `TimeoutError` on `abandon`.
    """

def bound(
    n: int,
    costs: tuple[Sequence[Sequence[object]], object | None],
    abandon: Callable[[], bool] | None,
) -> int | float | None:
    """The rearrangement bound of such operands, if they are sparse."""
