"""The Q3AP's `auto` in 5 s against another build's in 20 s: about seventeen minutes."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.auto_builds import mean_costs
from benchmarks.tables import Table


def tables(data: Path) -> Iterator[Table]:
    """Compare the costs on hard instances."""
    yield Table("costs", *mean_costs(data, seconds=5, runs=16))
