"""How the published metaheuristics are handed to their native code."""

from collections.abc import Callable
from typing import Any

from q3ap_rs import _core
from q3ap_rs.base.deadline import Abandon
from q3ap_rs.base.method import Job, Method
from q3ap_rs.base.parameters import Parameter
from q3ap_rs.methods.native import Footprint, on_landscape
from q3ap_rs.problems.quadratic import QuadraticProblem

ONLY_QAP, ONLY_Q3AP, BOTH = ("qap",), ("q3ap",), ("q3ap", "qap")
COMPARISON = "Bashiri and Karimi (2012)"
DIRECT_WALK, TABLE_WALK = Footprint("direct"), Footprint("table")

STARTS = Parameter("starts", int, 1, "Starts from new random solutions; 0 goes on to the limit.", 0)


def max_iterations(default: int | None, meaning: str = "The iterations of one start.") -> Parameter:
    """Describe a method's own length, which a run's limits can only shorten."""
    return Parameter("max_iterations", int, default, meaning, 1)


def classic(
    name: str,
    problems: tuple[str, ...],
    summary: str,
    source: str,
    *parameters: Parameter,
    footprint: Footprint = DIRECT_WALK,
    derive: Callable[[Job[QuadraticProblem], Abandon], dict[str, Any]] = lambda *_: {},
) -> Method[QuadraticProblem]:
    """Register a native method under its name. `derive` adds what it needs of the instance."""

    def named(job: Job[QuadraticProblem], abandon: Abandon) -> dict[str, Any]:
        return derive(job, abandon) | {"method": name}

    setup = on_landscape(_core.classic.search, footprint, named)
    return Method(name, problems, summary, source, setup, parameters)
