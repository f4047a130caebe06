"""What a design reports, and how it is saved."""

from __future__ import annotations

import math
import os
import time
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from q3ap_rs.base.atomic import check_writable
from q3ap_rs.base.deadline import unless_late, until
from q3ap_rs.base.figures import check_plot_path, save_figure
from q3ap_rs.engine.plan import checked_threads
from q3ap_rs.formats import write_table
from q3ap_rs.harq._coded_plot import coded_figure
from q3ap_rs.harq._export import POINT_SUFFIXES, SUFFIXES, write_points
from q3ap_rs.harq._link import Link
from q3ap_rs.harq._plot import design_figure
from q3ap_rs.harq._spectrum import Spectrum
from q3ap_rs.problems.q3ap import Q3AP

if TYPE_CHECKING:
    import pyarrow as pa
    from numpy.typing import NDArray

LOOSE_ABOVE = 1e-2
UNCODED_FIELDS = (
    "ber_bound",
    "repeat_ber_bound",
    "ber_bounds",
    "repeat_ber_bounds",
    "rearranged_ber_bounds",
    "gain_db",
    "gain_over_rearranged_db",
)


class LooseBoundWarning(UserWarning):
    """The SNR is so low that the union bound overstates the error rate by much."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Design:
    """Mappings for a link, with their figures. Arrow consumers take it as the mapping table.

    `required_snr_db` needs a link with a code rate, and the bounds and gains, which are uncoded,
    need one with an SNR. Otherwise they raise `InputError`.

    Attributes
    ----------
    link
        What they are for. ``link.points[mappings]`` are the lookup tables.
    mappings
        For each transmission, the point index of each label.
    seconds
        How long the search took.
    interrupted
        Whether Ctrl-C cut it short.
    """

    link: Link
    mappings: NDArray[np.int64]
    seconds: float
    seed: int
    interrupted: bool
    # Until when the command may work on the figures, as a reading of `time.perf_counter`.
    _due: float = math.inf
    # What stands in for the design's required SNR, should there be no time to rate it.
    _estimates: tuple[float, ...] | None = None

    @property
    def required_snr_db(self) -> dict[str, tuple[float, ...] | None]:
        """The SNR that the code needs after each transmission, for each of three schemes.

        The keys are "design", "repeat" and "rearranged". The last is None but for square QAM.
        """
        return {
            name: None if rows is None else self.link.required_snr_db(rows)
            for name, rows in self.link._schemes(self.mappings).items()
        }

    @property
    def ber_bound(self) -> float:
        """The union bound on the bit error rate after all transmissions."""
        return math.exp(self._log_bound)

    @property
    def repeat_ber_bound(self) -> float:
        """The same for sending the Gray point every time."""
        return self.repeat_ber_bounds[-1]

    @cached_property
    def ber_bounds(self) -> tuple[float, ...]:
        """The bound after each transmission."""
        return (*self.link._bound.spectrum(self.mappings).running_bounds(), self.ber_bound)

    @cached_property
    def repeat_ber_bounds(self) -> tuple[float, ...]:
        """The bound of repetition after each transmission."""
        spectrum = self.link._bound.spectrum(self.link.repetition)
        return (*spectrum.running_bounds(), math.exp(spectrum.log_bound()))

    @cached_property
    def gain_db(self) -> float:
        """How much more SNR repetition needs to bring its bound down to `ber_bound`."""
        repetition = self.link._bound.spectrum(self.link.repetition)
        # Adding 0 turns -0.0 into 0.0.
        return round(repetition.shift_to(self._log_bound), 5) + 0.0

    @cached_property
    def rearranged_ber_bounds(self) -> tuple[float, ...] | None:
        """The bound of the rearrangement after each transmission, or None if not square QAM."""
        if (spectrum := self._rearranged) is None:
            return None
        return (*spectrum.running_bounds(), math.exp(spectrum.log_bound()))

    @cached_property
    def gain_over_rearranged_db(self) -> float | None:
        """As `gain_db`, for the rearrangement in place of repetition."""
        if self._rearranged is None:
            return None
        return round(self._rearranged.shift_to(self._log_bound), 5) + 0.0

    @cached_property
    def problem(self) -> Q3AP:
        """The Q3AP in which ``mappings[-2:]`` is an assignment that costs `ber_bound`."""
        return self.link.problem(self.mappings[:-2] if len(self.mappings) > 2 else None)

    def to_dict(self) -> dict[str, Any]:
        """Return what ``--json`` prints."""
        link = self.link
        required = None if link.code_rate is None else self._required_in_time()[0]
        return {
            "constellation": link.constellation,
            "channel": link.channel,
            "k_factor": link.k_factor,
            "snr_db": list(link.snr_db) or None,
            "transmissions": link.transmissions,
            "code_rate": link.code_rate,
            "combining": link.combining,
            "bit_order": link.bit_order,
            "points": np.column_stack([link.points.real, link.points.imag]).tolist(),
            "mappings": self.mappings.tolist(),
            "required_snr_db": required and {key: _listed(required[key]) for key in required},
            **{
                key: _listed(unless_late(partial(getattr, self, key))) if link.snr_db else None
                for key in UNCODED_FIELDS
            },
            "seconds": self.seconds,
            "seed": self.seed,
        }

    def to_arrow(self) -> pa.Table:
        """Return the mapping table: transmission, label, bits, point, i and q."""
        from q3ap_rs.harq._files import mapping_table

        return mapping_table(self.link.points, self.mappings, repr(self.link))

    def write(self, path: str | os.PathLike[str]) -> None:
        """Save the mapping table as Parquet, Arrow, CSV or JSON, by the path's extension.

        The extensions .npy, .mat and .h save ``link.points[mappings]`` instead, for NumPy, MATLAB
        and C: for each transmission, the points in the order of their labels.

        Raises
        ------
        InputError
            If the extension is another one, or the file cannot be written.
        """
        check_writable(path, SUFFIXES)
        if Path(path).suffix.lower() in POINT_SUFFIXES:
            write_points(self.link.points[self.mappings], path, str(self.link))
        else:
            write_table(self.to_arrow(), path)

    def plot(self, path: str | os.PathLike[str], *, threads: int | None = None) -> None:
        """Draw the labeled constellations and the error rate against SNR, as PNG or SVG.

        With a code rate, the GMI and the throughput take the place of the error rate.

        Raises
        ------
        InputError
            If the extension is another one, or the file cannot be written.
        SolverError
            If matplotlib is not installed.
        """
        check_plot_path(path)
        if self.link.code_rate is None:
            save_figure(design_figure(self, threads=threads), path)
        else:
            save_figure(coded_figure(self.link, self.mappings, checked_threads(threads)), path)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.to_arrow().__arrow_c_stream__(requested_schema)

    def __repr__(self) -> str:
        if self.link.code_rate is not None:
            levels = ", ".join(f"{x:.2f}" for x in self.link.required_snr_db(self.mappings))
            return f"Design({self.link}: needs {levels} dB)"
        return f"Design({self.link}: ber_bound={self.ber_bound:.4e}, gain_db={self.gain_db:.2f})"

    def _within_limits(self) -> AbstractContextManager[None]:
        """Give up the figures that would keep a command beyond its time limit or Ctrl-C."""
        return until(lambda: time.perf_counter() > self._due)

    def _required_in_time(self) -> tuple[dict[str, tuple[float, ...] | None], bool]:
        """Return `required_snr_db` less what was given up, and whether it is all there."""
        schemes = self.link._schemes(self.mappings)
        required = {
            name: None if rows is None else unless_late(partial(self.link.required_snr_db, rows))
            for name, rows in schemes.items()
        }
        is_whole = all(required[name] or rows is None for name, rows in schemes.items())
        return required | {"design": required["design"] or self._estimates}, is_whole

    @cached_property
    def _log_bound(self) -> float:
        return self.link._bound.log_bound(self.mappings)

    @cached_property
    def _rearranged(self) -> Spectrum | None:
        rows = self.link.rearrangement
        return None if rows is None else self.link._bound.spectrum(rows).merged()


def _listed(value: object) -> object:
    return list(value) if isinstance(value, tuple) else value
