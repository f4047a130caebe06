"""How a method or a bound is declared, what it is given, and what it gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Generic, Protocol, TypeVar, runtime_checkable

from q3ap_rs import _core
from q3ap_rs.base.parameters import Parameter, Settings, settle

# The class of the problems that a method takes.
P = TypeVar("P")


@dataclass(frozen=True)
class Job(Generic[P]):
    """What a method is set up for: a plain minimization, and its checked parameters."""

    problem: P
    parameters: Settings = field(default_factory=dict)
    # As the user gave it: "cpu", "gpu" or "gpu:0,1".
    device: str = "cpu"


@dataclass(frozen=True)
class Remarks:
    """What a method says of a run beyond its solution and bound."""

    notes: tuple[str, ...] = ()
    # The cost is proven to be at most this many times the optimum.
    guarantee: float | None = None
    stop_reason: str | None = None


NOT_SET_UP = Remarks(("the run ended before its search was set up",))

# Does one run, on any thread, and perhaps several at once. It offers a solution even if the run
# is over before it starts, unless finding one is itself hard.
Search = Callable[[_core.Run], Remarks | None]


@runtime_checkable
class Loadable(Protocol):
    """A search that must load a device or a large problem. Its first run does, if nobody has."""

    def load(self, abandon: Callable[[], bool]) -> object:
        """Load it, and give up soon after `abandon` comes true."""


@dataclass(frozen=True)
class Method(Generic[P]):
    """A method as it runs on some kinds of problem and on one kind of device.

    Attributes
    ----------
    name
        What ``--method`` takes. Entries for other problems or devices may share it.
    problems
        The kinds that it takes.
    summary, source
        One sentence on what it does, and whose algorithm it is.
    parameters
        What ``--set`` takes.
    device
        ``"cpu"`` or ``"gpu"``.
    """

    name: str
    problems: tuple[str, ...]
    summary: str
    source: str
    # Called once for all the runs of a solve, before their clocks start.
    _setup: Callable[[Job[P]], Search] = field(repr=False)
    parameters: tuple[Parameter, ...] = ()
    device: str = "cpu"
    # Whether an equivalent problem with smaller numbers may take the place of the user's.
    _takes_rescaled: bool = field(default=True, repr=False)

    def _set_up(self, problem: P, parameters: Mapping[str, object] | None = None) -> Search:
        """Set the method up on the CPU, as a step of another method."""
        return self._setup(Job(problem, settle(self.name, self.parameters, parameters)))


@dataclass(frozen=True)
class Bound(Generic[P]):
    """A lower bound. `compute` raises the run's bound, as far as the run's limits let it."""

    name: str
    problems: tuple[str, ...]
    summary: str
    compute: Callable[[P, _core.Run], object]
    # Why the bound does not apply to an instance, or None if it does.
    obstacle: Callable[[P], str | None] = lambda _: None
