from collections.abc import Callable, Sequence
from typing import Any, final

import numpy as np
from numpy.typing import NDArray

from . import adaptive as adaptive
from . import axial as axial
from . import classic as classic
from . import exact as exact
from . import faq as faq
from . import generational as generational
from . import harq as harq
from . import linear as linear
from . import q3ap as q3ap
from . import qap as qap
from . import relatives as relatives
from . import shaders as shaders
from . import sparse as sparse

VERSION: str

@final
class Run:
    """One run's limits, random streams and findings. It minimizes, and its clock starts at once.

    With a `parent` it is a phase that also ends when the parent is halted or out of time, and
    with `same_problem` the parent is offered each of its solutions. Iterations are not passed on,
    but with `traced` the parent's trace counts them and gets the samples.
    """

    def __new__(
        cls,
        *,
        seed: int = 0,
        stream: int = 0,
        threads: int = 1,
        time_limit: float | None = None,
        iterations: int | None = None,
        target: float | None = None,
        init: Sequence[Sequence[int]] | None = None,
        parent: Run | None = None,
        same_problem: bool = False,
        traced: bool = False,
    ) -> Run: ...
    @property
    def seed(self) -> int:
        """64 bits that depend on the seed and the stream."""
    @property
    def threads(self) -> int: ...
    @property
    def init(self) -> list[list[int]] | None: ...
    @property
    def target(self) -> int | float | None: ...
    @property
    def seconds(self) -> float: ...
    @property
    def remaining_seconds(self) -> float | None: ...
    @property
    def iterations(self) -> int: ...
    @property
    def remaining_iterations(self) -> int | None: ...
    @property
    def best_cost(self) -> int | float | None: ...
    @property
    def best_assignment(self) -> list[list[int]] | None: ...
    @property
    def seconds_to_best(self) -> float: ...
    @property
    def bound(self) -> int | float | None: ...
    @property
    def optimal(self) -> bool: ...
    @property
    def stop_reason(self) -> str | None: ...
    def trace(self) -> NDArray[np.float64]:
        """Rows of seconds, iteration, current cost and best cost."""
    def start(self, n: int, permutations: int, walk: int = 0) -> list[list[int]]:
        """The warm start if there is one, else this walk's random start."""
    def should_stop(self) -> bool: ...
    def should_abort(self) -> bool:
        """As `should_stop`, but blind to the iteration limit."""
    def advance(self, iterations: int) -> None: ...
    def offer(self, cost: float, assignment: Sequence[Sequence[int]]) -> bool: ...
    def sample(self, current: float) -> None: ...
    def raise_bound(self, bound: float) -> None:
        """Report a valid bound. The run ends, proven, once the best cost is down to it."""
    def prove(self) -> None: ...
    def interrupt(self) -> None: ...

@final
class Landscape:
    """A QAP or Q3AP, ready for any metaheuristic."""

    def walk_bytes(self, table: bool) -> int:
        """About how much memory one walk takes, with or without a table of deltas."""

def for_each(count: int, threads: int, job: Callable[[int], object]) -> None: ...
def cell_costs(
    term: Sequence[tuple[int, object, NDArray[np.uint32]]], threads: int
) -> NDArray[Any]:
    """What each cell pays in one product.

    A factor is a side, a matrix as in `Costs.operands`, and each cell's index into that. No two
    cells may share an index of the first sparse matrix.
    """

def stopgap_descent(
    n: int, costs: tuple[Sequence[Sequence[object]], object | None], run: Run
) -> None:
    """Improve the run's best solution by swaps, on `Costs.operands` that are all dense."""

def kernel() -> str: ...
def kernels() -> list[str]: ...
