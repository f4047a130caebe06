"""What a solve returns."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from q3ap_rs.base.arrays import Array
from q3ap_rs.base.parameters import Settings
from q3ap_rs.base.pending import Awaited
from q3ap_rs.base.types import Cost, Rows

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RunResult:
    """One run: a row of the result table, whose columns docs/results.md explains.

    Attributes
    ----------
    cost
        Recomputed from `assignment`. An int if the instance's costs are integers.
    assignment
        One list for each permutation, 0-based, with -1 for an item that is left out.
    labels
        The names of each chosen cell, if the problem has labels.
    optimal
        True only if proven.
    notes
        What the method has to say, such as a structure that it used.
    """

    problem: str
    n: int
    method: str
    seed: int
    cost: Cost
    assignment: Rows
    bound: Cost | None
    optimal: bool
    iterations: int
    seconds: float
    seconds_to_best: float
    stop_reason: str
    instance: str | None
    run: int
    best_known: Cost | None
    gap: float | None
    guarantee: float | None
    labels: list[list[str]] | None
    notes: tuple[str, ...]
    parameters: Settings
    maximize: bool
    time_limit: float | None
    iteration_limit: int | None
    target: Cost | None
    threads: int
    device: str
    instance_hash: Awaited = Awaited()  # noqa: RUF009 (a descriptor, not a default)
    settings_hash: str
    version: str
    # Rows of seconds, iteration, current cost and best cost.
    _trace: Array

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as values that JSON can hold."""
        names = (entry.name for entry in fields(RunResult) if not entry.name.startswith("_"))
        return {name: getattr(self, name) for name in names} | {"notes": list(self.notes)}

    def _with(self, **changes: Any) -> Self:
        """Do what `dataclasses.replace` does, without waiting for the hash."""
        return type(self)(**vars(self) | changes)

    def __repr__(self) -> str:
        shown = ("problem", "n", "method", "cost", "bound", "optimal", "stop_reason")
        listed = ", ".join(f"{name}={getattr(self, name)!r}" for name in shown)
        return f"{type(self).__name__}({listed}, seconds={self.seconds:.3g})"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(RunResult):
    """The best run of a solve, with all of them in `runs`.

    DuckDB, Polars and other Arrow consumers take it as it is, as the result table.
    """

    runs: tuple[RunResult, ...]
    # Whether Ctrl-C cut the solve short, which the best run alone may not show.
    interrupted: bool = False
    _index_names: tuple[str, ...] = field(default=())
    _cells: list[list[str]] | Rows | Array = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """Return what ``--json`` prints."""
        return super().to_dict() | {"runs": [run.to_dict() for run in self.runs]}

    def to_arrow(self) -> pa.Table:
        """Return the result table: one row for each run."""
        return result_table(self.runs)

    def trace(self) -> pa.Table:
        """Return the trace table: every improvement, and samples of the current cost."""
        return trace_table(self.runs)

    def answer(self) -> pa.Table:
        """Return the best assignment with a row for each cell, in labels if there are any."""
        import pyarrow as pa

        cells = self._cells.tolist() if isinstance(self._cells, np.ndarray) else self._cells
        columns = [pa.array(column) for column in zip(*cells, strict=True)]
        columns = columns or [pa.array([], pa.string())] * len(self._index_names)
        return pa.table(columns, names=list(self._index_names))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.to_arrow().__arrow_c_stream__(requested_schema)


def result_table(runs: Sequence[RunResult]) -> pa.Table:
    """Put runs, of any solves, in one result table."""
    import pyarrow as pa
    import pyarrow.json

    from q3ap_rs.base.schemas import RESULT

    floats = [column.name for column in RESULT if column.type == pa.float64()]
    lines = []
    for row in (run.to_dict() for run in runs):
        row["exact_cost"] = row["cost"] if isinstance(row["cost"], int) else None
        row["parameters"] = json.dumps(row["parameters"], sort_keys=True)
        row.update({name: float(row[name]) for name in floats if row[name] is not None})
        lines.append(json.dumps({name: row[name] for name in RESULT.names}, ensure_ascii=False))
    if not lines:
        return RESULT.empty_table()
    # Converting Python objects would make Arrow import pandas, which takes longer than many solves.
    text = "\n".join(lines).encode(errors="replace")
    table = pyarrow.json.read_json(
        pa.BufferReader(text),
        pyarrow.json.ReadOptions(use_threads=False, block_size=min(len(text) + 1, 1 << 30)),
        pyarrow.json.ParseOptions(explicit_schema=RESULT),
    )
    return table.replace_schema_metadata(RESULT.metadata)


def trace_table(runs: Sequence[RunResult]) -> pa.Table:
    """Put the traces of one or more runs in one table."""
    import pyarrow as pa

    from q3ap_rs.base.schemas import TRACE

    def one(run: RunResult) -> pa.Table:
        names = (run.instance, run.method, run.settings_hash, run.run)
        return pa.table(
            [*([name] * len(run._trace) for name in names), *run._trace.T], schema=TRACE
        )

    return pa.concat_tables(map(one, runs))
