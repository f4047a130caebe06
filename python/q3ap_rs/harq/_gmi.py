"""The GMI of a bit under given mappings, and the SNR at which it reaches a code rate."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from q3ap_rs import _core
from q3ap_rs.base.deadline import check_time, current, thread_pool
from q3ap_rs.harq._square import Square
from q3ap_rs.harq._types import Mappings, Points

COMBININGS = ("joint", "llr")
# A rating averages independent sets of draws, and doubles their number until its standard error
# is small enough.
_SET_SYMBOLS, _FEWEST_SETS, _MOST_SETS = 1 << 15, 6, 96
_STANDARD_ERROR_DB = 0.005
_LONGEST_STEP_DB, _SLOPE_STEP_DB, _MOST_STEPS = 6.0, 0.2, 60
# A Newton step shorter than this, times the error of its slope, is negligible.
_SHORT_STEP_DB = 0.08
_RECENT_RATINGS = 256


class Threshold(NamedTuple):
    """The SNR at which the GMI reaches the code rate, and by how much the GMI grows in a dB."""

    snr_db: float
    slope: float


class Rater:
    """Rates mappings of one constellation for one channel, receiver and code rate."""

    def __init__(
        self, points: Points, k_factor: float, combining: str, code_rate: float, transmissions: int
    ) -> None:
        self.points, self.k_factor, self.combining = points, k_factor, combining
        self.code_rate, self.transmissions = code_rate, transmissions
        self.core = _core.harq.CodedLink(points, k_factor, combining == "joint")
        self._sets: dict[int, _core.harq.Draws] = {}
        self._ratings: dict[bytes, float] = {}
        # Where both axes of square QAM are mapped alike, one axis has the GMI of the whole.
        self.square, self.axis = Square.find(points), None
        if self.square is not None:
            self.axis = Rater(self.square.axis, k_factor, combining, code_rate, transmissions)

    def draws(self, symbols: int, seed: int) -> _core.harq.Draws:
        """Return fading and noise for so many symbols."""
        check_time()
        return _core.harq.Draws(symbols, self.transmissions, self.k_factor, seed)

    def gmi(
        self, mappings: Mappings, snr_db: float, draws: _core.harq.Draws | None = None
    ) -> float:
        """Return the GMI after all these transmissions, by default on one set of draws."""
        core, rows = self.core, None if self.square is None else self.square.split(mappings)
        if self.axis is not None and rows is not None:
            core, mappings = self.axis.core, rows
        return core.gmi(mappings.tolist(), 10 ** (snr_db / 10), draws or self._set(0), current())

    def estimate(
        self,
        mappings: Mappings,
        draws: _core.harq.Draws | None = None,
        near: Threshold | None = None,
    ) -> Threshold:
        """Return the threshold on these draws. That of like mappings makes it sooner."""

        def excess(snr_db: float) -> float:
            return self.gmi(mappings, snr_db, draws) - self.code_rate

        if near is not None:
            return _root(excess, near)
        # Start a little above the capacity of so many Gaussian channels.
        bits = self.code_rate * math.log2(len(self.points)) / len(mappings)
        start = Threshold(10 * math.log10(2**bits - 1) + 2, 0.2 * min(self.code_rate, 0.25))
        snr_db = _root(excess, start).snr_db
        below, above = excess(snr_db - _SLOPE_STEP_DB), excess(snr_db + _SLOPE_STEP_DB)
        slope = (above - below) / (2 * _SLOPE_STEP_DB)
        return Threshold(snr_db - (above + below) / 2 / slope, slope)

    def required_snr_db(self, mappings: Mappings, threads: int) -> tuple[float, ...]:
        """Return the required SNR after each transmission, to a standard error of 0.005 dB."""
        if len(self._ratings) > _RECENT_RATINGS:
            self._ratings = {}
        ratings, keys = self._ratings, []
        for sent in range(1, len(mappings) + 1):
            keys.append(key := mappings[:sent].tobytes())
            if key not in ratings:
                ratings[key] = round(self._rate(mappings[:sent], threads), 3) + 0.0
        return tuple(ratings[key] for key in keys)

    def _rate(self, mappings: Mappings, threads: int) -> float:
        snr_db, slope = self.estimate(mappings)
        values: list[float] = []
        with thread_pool(threads) as pool:
            while True:
                numbers = range(len(values), max(2 * len(values), _FEWEST_SETS))
                values += pool.map(lambda k: self.gmi(mappings, snr_db, self._set(k)), numbers)
                error = np.std(values, ddof=1) / math.sqrt(len(values)) / slope
                if error <= _STANDARD_ERROR_DB or len(values) >= _MOST_SETS:
                    return snr_db + (self.code_rate - float(np.mean(values))) / slope

    def _set(self, number: int) -> _core.harq.Draws:
        """Return one of the sets of draws. Only those that every rating needs are kept."""
        draws = self._sets.get(number) or self.draws(_SET_SYMBOLS, number)
        if number < _FEWEST_SETS:
            self._sets[number] = draws
        return draws


def _root(excess: Callable[[float], float], start: Threshold) -> Threshold:
    """Find where a rising function is 0, by secant steps that stay within the bracket so far."""
    (snr_db, slope), low, high = start, -math.inf, math.inf
    value = excess(snr_db)
    for _ in range(_MOST_STEPS):
        step = -value / slope
        if abs(step) < _SHORT_STEP_DB:
            return Threshold(snr_db + step, slope)
        low, high = (snr_db, high) if value < 0 else (low, snr_db)
        guess = snr_db + math.copysign(min(abs(step), _LONGEST_STEP_DB), step)
        if not low < guess < high:
            guess = (low + high) / 2
        found = excess(guess)
        slope = max((found - value) / (guess - snr_db), 1e-9)
        snr_db, value = guess, found
    return Threshold(snr_db, slope)
