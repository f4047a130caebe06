"""The picture of a Hybrid-ARQ design: each transmission's labels, and error rate against SNR."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol

import numpy as np

from q3ap_rs.base.figures import new_figure
from q3ap_rs.harq._link import Link
from q3ap_rs.harq._types import Mappings, Points

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

DESIGNED, REPEATED = "#1f66ad", "#c8501e"
_MOST_COLUMNS = 4
_SYMBOLS, _ERRORS, _FEWEST_ERRORS = 2_000_000, 200, 5


class RatedMappings(Protocol):
    """What the picture needs of a `Design`."""

    @property
    def link(self) -> Link: ...
    @property
    def mappings(self) -> Mappings: ...
    @property
    def seed(self) -> int: ...
    @property
    def ber_bounds(self) -> tuple[float, ...]: ...
    @property
    def gain_db(self) -> float: ...


def design_figure(design: RatedMappings, *, threads: int | None = None) -> Figure:
    """Draw the labeled constellations above the error rates, bounded and simulated."""
    figure, bottom = labels_figure(
        design.link,
        design.mappings,
        f"{design.link}: {design.gain_db:+.2f} dB against {design.link._plain_scheme}",
        [f"BER ≤ {min(bound, 0.5):.2g}" for bound in design.ber_bounds],
    )
    _draw_error_rates(bottom.add_subplot(), design, threads)
    return figure


def labels_figure(
    link: Link, mappings: Mappings, title: str, captions: Sequence[str]
) -> tuple[Figure, SubFigure]:
    """Return a figure with each transmission's labels, and the empty part below them."""
    rows = math.ceil(link.transmissions / _MOST_COLUMNS)
    columns = math.ceil(link.transmissions / rows)
    side = max(3.2, 0.33 * math.sqrt(len(link.points)))
    heights = [rows * (side + 0.3) + 0.3, 1.1 * side]
    figure = new_figure(max(columns, 2.5) * side, sum(heights))
    figure.suptitle(title, fontweight="bold")
    grid = figure.add_gridspec(2, 1, height_ratios=heights)
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    for transmission, caption in enumerate(captions):
        axes = top.add_subplot(rows, columns, transmission + 1)
        _draw_labels(axes, link.points[mappings], transmission, side)
        axes.set_title(f"Transmission {transmission + 1}: {caption}", size=10)
    return figure, bottom


def _draw_labels(axes: Axes, sent: Points, transmission: int, side: float) -> None:
    """Color each label by its place in the first transmission, to show how neighbors scatter."""
    points, first = sent[[transmission, 0]]
    reach = max(np.abs(points.real).max(), np.abs(points.imag).max())
    gaps = np.abs(points[:, None] - points) + np.diag(np.full(len(points), np.inf))
    gap = min(float(np.median(gaps.min(axis=1))), 0.7 * reach)
    limit = reach + 0.6 * gap
    diameter = 0.9 * gap / (2 * limit) * (side - 0.7) * 72
    across, up = (0.5 + 0.5 * part / reach for part in (first.real, first.imag))
    colors = 0.55 + 0.45 * np.column_stack([across, up, 1 - (across + up) / 2])
    axes.scatter(points.real, points.imag, s=max(diameter, 3) ** 2, c=colors.clip(0, 1), lw=0)

    width = (len(points) - 1).bit_length()
    in_bits = diameter / width >= 4.2
    characters = width if in_bits else len(str(len(points) - 1))
    size = min(1.4 * diameter / max(characters, 2), 11)
    for label, point in enumerate(points):
        text = f"{label:0{width}b}" if in_bits else str(label)
        drawn = axes.text(
            point.real, point.imag, text, size=size, ha="center", va="center_baseline"
        )
        drawn.set_in_layout(False)
    axes.set(xlim=(-limit, limit), ylim=(-limit, limit), aspect="equal", xlabel="I")
    axes.set(xticks=[-1, 0, 1], yticks=[-1, 0, 1], ylabel="" if transmission else "Q")


def _draw_error_rates(axes: Axes, design: RatedMappings, threads: int | None) -> None:
    link = design.link
    # From where errors are frequent to a little beyond where repetition catches up.
    floor = max(min(design.ber_bounds[-1] / 30, 1e-6), 1e-12)
    ends = [
        link._bound.spectrum(mappings).sampled().shift_to(math.log(rate), precision=0.1)
        for mappings, rate in ((design.mappings, 0.2), (link.repetition, 3 * floor))
    ]
    shifts = np.linspace(min(ends[0], -2), max(ends[1], 2), 49)
    snr = link.snr_db[0] + shifts
    curves = (("designed", design.mappings, DESIGNED), ("repeated", link.repetition, REPEATED))
    for name, mappings, color in curves:
        spectrum = link._bound.spectrum(mappings)
        bounds = np.full(len(shifts), np.nan)
        for index, shift in enumerate(shifts):
            bounds[index] = max(math.exp(spectrum.shifted(shift).log_bound()), 1e-300)
            if bounds[index] < floor:
                break
        axes.plot(snr, bounds, color=color, label=f"{name}, union bound")
        measured = []
        countable = np.flatnonzero(bounds * _SYMBOLS >= _FEWEST_ERRORS)
        for index in countable[:: max(len(countable) // 8, 1)]:
            run = link._simulate(
                mappings,
                symbols=_SYMBOLS,
                errors=_ERRORS,
                seed=design.seed + int(index),
                threads=threads,
                shift_db=shifts[index],
            )
            if run.symbol_errors >= _FEWEST_ERRORS:
                measured.append((snr[index], run.ber, run.ber - run.low, run.high - run.ber))
        if measured:
            at, rate, *bars = np.array(measured).T
            label = f"{name}, simulated (95%)"
            axes.errorbar(at, rate, bars, fmt="o", ms=4, mfc="white", color=color, label=label)
    if floor < design.ber_bounds[-1] < 0.5 and abs(design.gain_db) > 0.05:
        span = link.snr_db[0] + np.array([0, design.gain_db])
        axes.plot(span, [design.ber_bounds[-1]] * 2, "|-", color="0.2", lw=1)
        axes.annotate(
            f"{design.gain_db:.2f} dB",
            (span.mean(), design.ber_bounds[-1]),
            xytext=(0, 4),
            textcoords="offset points",
            ha="center",
        )
    which = "one" if len(set(link.snr_db)) == 1 else "the first"
    axes.set(yscale="log", ylim=(floor, 0.5), ylabel="Bit error rate")
    axes.set(xlabel=f"Es/N0 of {which} transmission (dB)")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper right", fontsize=9)
