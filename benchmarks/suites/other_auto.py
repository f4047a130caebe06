"""The Q3AP's `auto` in a second against another build's in four: about five minutes."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.auto_builds import in_turns, mean_costs
from benchmarks.tables import Row, Table, ratio

_PUBLISHED = {"nug13, first": 1912, "nug18, second": 17836}
_RUNS = 120


def tables(data: Path) -> Iterator[Table]:
    """Compare the times to two published values, and then the costs on hard instances."""
    rows: list[Row] = []
    for title, value in _PUBLISHED.items():
        both = in_turns(data, title, (60, 60), _RUNS, value)
        ours, theirs = (median(seconds for _, seconds in side) for side in both)
        times = (f"{seconds * 1000:.0f} ms" for seconds in (ours, theirs))
        rows.append((title, value, _RUNS, *times, ratio(theirs / ours)))
    yield Table("times", ("Instance", "Value", "Runs", "This build", "The other", "Ratio"), rows)
    yield Table("costs", *mean_costs(data, seconds=1, runs=16))
