"""A solve's options, checked once, and the results that follow from its runs."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from q3ap_rs import _core
from q3ap_rs.base.checks import finite_number, whole_number
from q3ap_rs.base.cores import cores
from q3ap_rs.base.errors import InputError
from q3ap_rs.base.parameters import Settings, settle
from q3ap_rs.base.types import Cost, Rows
from q3ap_rs.formats import best_known
from q3ap_rs.methods.registry import find_method
from q3ap_rs.problems.base import Constraints, Problem
from q3ap_rs.problems.constraints import Cells, constrain, violation
from q3ap_rs.result import Result, RunResult

_MOST_THREADS = 1024
_MOST_RUNS = 10**7
# With only a target, and for a proof, the default time limit is a guard and not a budget: so many
# times the usual one, and at least so many seconds.
_TARGET_FACTOR, _PROOF_SECONDS = 10, 600


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of a run as the user gave them, unchecked. `solve` describes each."""

    parameters: Mapping[str, object] | None = None
    time_limit: float | None = None
    iterations: int | None = None
    target: float | str | None = None
    seed: int = 0
    # For each run.
    threads: int = 1
    device: str = "cpu"
    init: ArrayLike | RunResult | None = None
    maximize: bool = False
    fixed: Cells | None = None
    forbidden: Cells | None = None

    @classmethod
    def among(cls, arguments: Mapping[str, Any], **changes: Any) -> Self:
        """Pick the options out of the arguments of a public function."""
        names = {field.name for field in fields(cls)} & arguments.keys()
        return cls(**{name: arguments[name] for name in names} | changes)


@dataclass(frozen=True)
class Plan:
    """All that determines a run but its number. It can be pickled and sent to another machine."""

    problem: Problem
    method: str
    parameters: Settings
    constraints: Constraints
    init: Rows | None
    time_limit: float | None
    iterations: int | None
    target: Cost | None
    seed: int
    # For each run.
    threads: int
    device: str
    best_known: Cost | None

    @cached_property
    def settings_hash(self) -> str:
        """32 hexadecimal digits that differ between plans that could give different runs."""
        skipped = ("problem", "constraints", "best_known")
        settings = {f.name: getattr(self, f.name) for f in fields(self) if f.name not in skipped}
        text = json.dumps(settings | vars(self.constraints), sort_keys=True)
        return hashlib.blake2b(text.encode(), digest_size=16).hexdigest()

    def gap(self, cost: Cost, bound: Cost | None) -> float | None:
        """Return how far a cost is from the best known value, or else the bound, as a fraction."""
        reference = bound if self.best_known is None else self.best_known
        if reference is None:
            return None
        scale = abs(self.best_known or cost or reference) or 1
        gap = (reference - cost if self.constraints.maximize else cost - reference) / scale
        return gap if math.isfinite(gap) else None

    def result(self, runs: Sequence[RunResult], *, interrupted: bool = False) -> Result:
        """Gather one or more runs under the best of them."""
        ordered = tuple(sorted(runs, key=lambda run: run.run))
        sign = -1 if self.constraints.maximize else 1
        best = min(ordered, key=lambda run: (sign * run.cost, not run.optimal))
        return Result(
            **vars(best),
            runs=ordered,
            interrupted=interrupted,
            _index_names=self.problem.index_names or self.problem._default_index_names(),
            _cells=best.labels or self.problem._cell_array(best.assignment),
        )


def checked_problem(problem: object) -> Problem:
    """Return `problem`, or raise `InputError` if it is something else."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a problem, such as read() or QAP() returns, not {type(problem).__name__}"
        )
    return problem


def checked_threads(threads: int | None) -> int:
    """Return the number of threads to use: by default, one for each core open to the process."""
    if threads is not None:
        return whole_number(threads, "threads", 1, _MOST_THREADS)
    return cores()


def checked_runs(runs: int) -> int:
    """Return the number of runs, or raise `InputError`."""
    return whole_number(runs, "runs", 1, _MOST_RUNS)


def checked_seconds(time_limit: float | None) -> float | None:
    """Return a time limit, where infinity means the longest that can be written down."""
    if time_limit is None:
        return None
    return 1e9 if time_limit == math.inf else float(finite_number(time_limit, "the time limit", 0))


def make_plan(problem: Problem, method: str, options: Options) -> Plan:
    """Check the options of a run, and fill in their defaults."""
    entry = find_method(method, checked_problem(problem).kind, options.device)
    _core.kernel()
    constraints = constrain(problem, options.maximize, options.fixed, options.forbidden)
    known = best_known(problem) if constraints == Constraints() else None
    time_limit, iterations, target = options.time_limit, options.iterations, options.target
    if isinstance(target, str) and target == "best-known":
        if known is None:
            raise InputError("the target is best-known, but no value is known for this problem")
        target = known
    if time_limit is None and iterations is None:
        time_limit = problem._default_seconds() * (1 if target is None else _TARGET_FACTOR)
        time_limit = max(time_limit, _PROOF_SECONDS) if method == "exact" else time_limit
    return Plan(
        problem=problem,
        method=method,
        parameters=settle(method, entry.parameters, options.parameters),
        constraints=constraints,
        init=None if options.init is None else _checked_init(problem, constraints, options.init),
        time_limit=checked_seconds(time_limit),
        iterations=None if iterations is None else whole_number(iterations, "iterations"),
        target=None if target is None else finite_number(target, "the target"),
        seed=whole_number(options.seed, "the seed"),
        threads=checked_threads(options.threads),
        device=options.device,
        best_known=known,
    )


def _checked_init(problem: Problem, constraints: Constraints, init: ArrayLike | RunResult) -> Rows:
    given = init.assignment if isinstance(init, RunResult) else init
    rows: Rows = np.asarray(problem._checked(given)).tolist()
    problem.cost(rows)
    if broken := violation(problem, constraints, rows):
        raise InputError(f"the warm start {broken}")
    return rows
