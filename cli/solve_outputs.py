"""The files that `solve` writes."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import q3ap_rs as qr
from q3ap_rs import formats
from q3ap_rs.base.atomic import TABLE_SUFFIXES, check_writable
from q3ap_rs.base.figures import PLOT_SUFFIXES, check_plot_path
from q3ap_rs.cli.paths import check_apart, load_arrow
from q3ap_rs.cli.terminal import described, say
from q3ap_rs.formats.results.answer_books import write_answer_book
from q3ap_rs.formats.results.layouts import check_drawable
from q3ap_rs.formats.results.workbook_output import WORKBOOK_SUFFIX

# A long solve saves its best so far this often, if it has improved.
_CHECKPOINT_SECONDS = 1.0
_FAILURES = (OSError, qr.InputError, qr.SolverError)


@dataclass
class Outputs:
    """The paths given to ``--out``, ``--trace``, ``--answer`` and ``--plot``."""

    out: str | None
    trace: str | None
    answer: str | None
    plot: str | None
    _saved: object = None
    _warned: bool = False
    _next_save: float = _CHECKPOINT_SECONDS

    def check(self, inputs: Iterable[str | None]) -> None:
        """Refuse, before any search, a path that could not or must not be written."""
        paths = (self.out, self.trace, self.answer, self.plot)
        check_apart(paths, inputs)
        if self.out is not None:
            check_writable(self.out, (*TABLE_SUFFIXES, ".sln"))
        if self.trace is not None:
            check_writable(self.trace)
        if self.answer is not None:
            check_writable(self.answer, (*TABLE_SUFFIXES, WORKBOOK_SUFFIX, *PLOT_SUFFIXES))
            if _is_picture(self.answer):
                check_plot_path(self.answer)
        if self.plot is not None:
            check_plot_path(self.plot)
        if any(paths):
            load_arrow(converting=any(paths[1:]))

    def check_problem(self, problem: qr.Problem) -> None:
        """Refuse, before any search, a picture of places that have no coordinates."""
        if self.answer is not None and _is_picture(self.answer):
            check_drawable(problem)

    def checkpoint(self, progress: qr.Progress) -> None:
        """Keep ``--out`` up to date during the search, for a process that may be killed."""
        state = (progress.best_cost, progress.finished_runs)
        due = progress.seconds >= self._next_save and progress.finished_runs < progress.runs
        if self.out is None or not due or state == self._saved:
            return
        began = time.perf_counter()
        if result := progress.result():
            try:
                _write_result(result, self.out, provisional=True)
                self._saved, self._warned = state, False
            except _FAILURES as error:
                if not self._warned:
                    say(f"Warning: the best so far could not be saved: {described(error)}")
                self._warned = True
        # Saving takes at most a twentieth of the time, however many runs there are.
        pause = max(_CHECKPOINT_SECONDS, 20 * (time.perf_counter() - began))
        self._next_save = progress.seconds + pause

    def write(self, problem: qr.Problem, result: qr.Result) -> None:
        """Write all that was asked for. A file that fails does not cost the others."""
        writers: list[tuple[str | None, Callable[[str], None]]] = [
            (self.out, lambda path: _write_result(result, path)),
            (self.answer, lambda path: _write_answer(problem, result, path)),
            (self.trace, lambda path: formats.write_table(result.trace(), path)),
            (self.plot, lambda path: _write_plot(result, path)),
        ]
        failures = []
        for path, write in writers:
            try:
                if path is not None:
                    write(path)
            except _FAILURES as error:
                failures.append(error)
        for failure in failures[:-1]:
            say(f"Error: {described(failure)}")
        if failures:
            raise failures[-1]


def _write_result(result: qr.Result, path: str, *, provisional: bool = False) -> None:
    from q3ap_rs.formats.results import tables

    if Path(path).suffix.lower() == ".sln":
        formats.write_sln(path, result.cost, result.assignment, provisional=provisional)
    else:
        tables.write(result.to_arrow(), path, provisional=provisional)


def _is_picture(path: str) -> bool:
    return Path(path).suffix.lower() in PLOT_SUFFIXES


def _write_answer(problem: qr.Problem, result: qr.Result, path: str) -> None:
    if _is_picture(path):
        qr.draw_layout(problem, result, path)
    elif Path(path).suffix.lower() == WORKBOOK_SUFFIX:
        write_answer_book(problem, result.assignment, path)
    else:
        formats.write_table(result.answer(), path)


def _write_plot(result: qr.Result, path: str) -> None:
    from q3ap_rs.experiments.plots.convergence import save_convergence

    save_convergence(result.trace(), path)
