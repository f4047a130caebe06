"""Setting the Q3AP's `auto` against that of another installed build."""

import os
import sys
from pathlib import Path
from statistics import fmean, stdev

from benchmarks import auto_runs
from benchmarks.processes import script_server
from benchmarks.suites.other_build import VARIABLE
from benchmarks.tables import Row

# The other build gets this many times as long.
_HANDICAP = 4
_MOST_TURNS = 12

# The cost and the seconds of each run.
Runs = list[tuple[float, float]]


def in_turns(
    data: Path, title: str, limits: tuple[float, float], runs: int, target: int | None = None
) -> tuple[Runs, Runs]:
    """Run this build and the other, each with its time limit.

    They take turns, so that both meet the same changes in the machine's speed.
    """
    ours: Runs = []
    theirs: Runs = []
    turn = max(auto_runs.SIDE_BY_SIDE, runs // _MOST_TURNS)
    with (
        script_server(sys.executable, "-P", auto_runs.__file__) as this,
        script_server(os.environ[VARIABLE], "-I", auto_runs.__file__) as other,
    ):
        for first in range(0, runs, turn):
            seeds = list(range(runs)[first : first + turn])
            ours += this(str(data), title, limits[0], seeds, target)
            theirs += other(str(data), title, limits[1], seeds, target)
    return ours, theirs


def mean_costs(data: Path, seconds: int, runs: int) -> tuple[tuple[str, ...], list[Row]]:
    """Return the columns and rows of a table of mean costs, with their standard errors."""
    rows: list[Row] = []
    for title in auto_runs.HARD:
        both = in_turns(data, title, (seconds, _HANDICAP * seconds), runs)
        ours, theirs = ([cost for cost, _ in side] for side in both)
        difference = f"{fmean(ours) / fmean(theirs) - 1:+.2%}"
        rows.append((title, runs, _mean(ours), _mean(theirs), difference))
    sides = f"This build, {seconds} s", f"The other, {_HANDICAP * seconds} s"
    return ("Instance", "Runs", *sides, "Difference"), rows


def _mean(costs: list[float]) -> str:
    mean, error = fmean(costs), stdev(costs) / len(costs) ** 0.5
    return f"{mean:,.0f} ± {error:.0f}" if mean > 1 else f"{mean:.4e} ± {error:.0e}"
