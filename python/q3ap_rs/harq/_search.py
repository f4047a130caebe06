"""The search for mappings, as a series of Q3APs in two transmissions at a time."""

from __future__ import annotations

import itertools
import math
import time
import timeit
from dataclasses import dataclass, field, replace

import numpy as np

from q3ap_rs.base.deadline import check_time, outlasting, until
from q3ap_rs.base.supervise import noting_ctrl_c
from q3ap_rs.base.types import Rows
from q3ap_rs.engine.progress import Callback, Progress
from q3ap_rs.harq._link import Link
from q3ap_rs.harq._spectrum import Spectrum
from q3ap_rs.harq._types import Floats, Mappings
from q3ap_rs.problems.q3ap import Q3AP
from q3ap_rs.problems.qap import QAP
from q3ap_rs.solve import solve

# Below this bound the search runs at a lower SNR, which ranks mappings nearly alike and keeps
# the costs within reach of single precision.
_LOG_LOWEST_BOUND = math.log(1e-12)
# Entries of a factor that cannot add this share of the bound become 0. The rest are scaled so
# that the product of any three is a normal number in single precision.
_NEGLIGIBLE_SHARE, _SMALLEST_ENTRY = 1e-9, 1e-12
_POLISH_TOLERANCE = 5e-7
# The polish gets a share of the time limit, and the time to build this many problems of one term.
_POLISH_SHARE, _POLISH_SETUPS = 0.02, 8
_LEAST_PROGRESS = 1e-9
# What follows the search, in ratings of one design: its bounds after each transmission, the bounds
# and the gain of repetition if all its distances differ, and those of the rearrangement.
_REPORT_RATINGS, _REPETITION_RATINGS, _REARRANGEMENT_RATINGS = 3.5, 10, 1.5
# A rating is timed on about this many pairs.
_TIMED_PAIRS = 1 << 13
# `solve` sets a problem up in about this many times what its constructor took.
_SETUP_RATIO = 8
# After Ctrl-C, a step's result may be rated for so long.
_RATING_GRACE = 0.08


@dataclass(kw_only=True)
class MappingSearch:
    """Improves `mappings` in place, within one time limit for all its steps."""

    link: Link
    mappings: Mappings
    time_limit: float | None
    iterations: int | None
    seed: int
    threads: int
    device: str
    callback: Callback | None
    interrupted: bool = False
    # The transmissions that some step has had the time to search for.
    _searched: set[int] = field(default_factory=set)
    _stopped: bool = False
    _steps: int = 0
    # What the last step on few terms took outside its search.
    _setup_seconds: float = 0.0
    # The part of the time limit that is kept for rating the result.
    _rating_seconds: float = 0.0
    _iterations_done: int = 0
    _began: float = field(default_factory=time.perf_counter)

    @property
    def seconds(self) -> float:
        """The time since the search began."""
        return time.perf_counter() - self._began

    @property
    def incomplete(self) -> bool:
        """Whether the time limit came before some transmission was searched for at all."""
        count = self.link.transmissions
        cut_by_user = self.interrupted or self._stopped or self.iterations == 0
        return not cut_by_user and not self._searched >= set(range(min(count - 1, 1), count))

    @property
    def leaves_room(self) -> bool:
        """Whether the time limit has room for rating the result."""
        return self.time_limit is None or 0 < self._rating_seconds < self.time_limit

    def run(self, *, warm: bool, keep_first: bool) -> None:
        """Search until a limit or Ctrl-C, or until no two transmissions can be improved."""
        count = self.link.transmissions
        groups: list[tuple[int, ...]] = list(itertools.combinations(range(1, count), 2))
        groups = groups or [(0,) if count == 1 else (1,) if keep_first else (0, 1)]
        try:
            if not self._is_over() and self.time_limit is not None:
                self._rating_seconds = _report_seconds(self.link)
            if groups == [(0, 1)] and not warm:
                # The larger the constellation, the harder a start as good as Gray is to find.
                self._explore((1,), 2, min(len(self.link.points) / 128, 0.6), warm=False)
                warm = True
            if len(groups) == 1:
                self._explore(groups[0], count, 1.0, warm=warm)
            else:
                if not warm:
                    self._construct()
                self._descend(groups)
            for index, free in enumerate(groups):
                self._polish(free, 1 / (len(groups) - index))
        except KeyboardInterrupt:
            self.interrupted = True
        except TimeoutError:
            return

    def _construct(self) -> None:
        """Add two transmissions at a time, in half of the time."""
        count = self.link.transmissions
        horizons = [*range(3, count, 2), count]
        for index, horizon in enumerate(horizons):
            share = 1 / (2 * len(horizons) - index)
            self._explore((horizon - 2, horizon - 1), horizon, share, warm=False)

    def _descend(self, groups: list[tuple[int, ...]]) -> None:
        """Redo each pair in turn, with time for three rounds, until a whole round gains nothing."""
        unchanged = 0
        for free, left in zip(itertools.cycle(groups), itertools.count(3 * len(groups), -1)):
            if unchanged == len(groups) or (left == 0 and self.time_limit is not None):
                return
            improved = self._explore(free, self.link.transmissions, 1 / max(left, 1), warm=True)
            unchanged = 0 if improved else unchanged + 1

    def _explore(self, free: tuple[int, ...], horizon: int, share: float, *, warm: bool) -> bool:
        """Search on as few product terms as tell good mappings apart."""
        if self._is_over():
            return False
        size = len(self.link.points)
        # The errors of single pairs average out over a large constellation.
        tolerance = min(0.02 * (size / 64) ** 3, 0.05)
        with until(self._is_late):
            spectrum = self._expected_spectrum(free, horizon)
        return self._step(free, spectrum, tolerance, share, warm=warm)

    def _polish(self, free: tuple[int, ...], share: float) -> None:
        """Settle what the few terms left open, on terms that are exact near these mappings."""
        if not self._is_over(margin=3 * self._setup_seconds):
            with until(self._is_late):
                spectrum = self.link._bound.spectrum(self.mappings).sampled()
            self._step(free, spectrum, _POLISH_TOLERANCE, share, warm=True, polishing=True)

    def _expected_spectrum(self, free: tuple[int, ...], horizon: int) -> Spectrum:
        """Guess a good design's distances: those of a random one, without its worst pairs."""
        size = len(self.link.points)
        mappings, random = self.mappings[:horizon].copy(), np.random.default_rng(0)
        for transmission in free:
            mappings[transmission] = random.permutation(size)
        worst = min(len(free) * size, size * (size - 1) // 12)
        return self.link._bound.spectrum(mappings).expurgated(worst).sampled()

    def _step(
        self,
        free: tuple[int, ...],
        spectrum: Spectrum,
        tolerance: float,
        share: float,
        *,
        warm: bool,
        polishing: bool = False,
    ) -> bool:
        """Solve for the free transmissions, and keep the result if the true bound falls."""
        began = self.seconds
        current = self.mappings[: len(spectrum.z)]
        with until(self._is_late):
            check_time()
            to_beat = self.link._bound.log_bound(current)
            shift = 0.0
            if spectrum.log_bound() < _LOG_LOWEST_BOUND:
                shift = spectrum.shift_to(_LOG_LOWEST_BOUND, precision=0.01)
            spectrum = spectrum.shifted(shift)
            rule = spectrum.fitted_rule(tolerance)
            factors = self.link._bound.factors(current, free, rule, shift)
            scale = _condition(factors, math.exp(spectrum.log_bound()))
        built = self.seconds
        problem = Q3AP(*factors) if len(free) == 2 else QAP(*factors)
        del factors

        before = self.seconds
        self._setup_seconds = self._setup_seconds or before - began
        if self._is_late(margin=_SETUP_RATIO * (before - built)):
            raise TimeoutError
        result = solve(
            problem,
            "tabu" if polishing else "auto",
            parameters={"neighborhood": "paired"} if polishing and len(free) == 2 else None,
            time_limit=self._allowance(share, polishing=polishing),
            iterations=min(2 * problem.n, self.iterations or 2**62)
            if polishing
            else self.iterations,
            seed=(self.seed + self._steps * 0x9E3779B97F4A7C15) % 2**63,
            threads=1 if polishing else self.threads,
            device="cpu" if polishing else self.device,
            init=current[list(free)] if warm else None,
            callback=lambda progress: self._report(progress, before, scale),
        )
        if not polishing:
            self._setup_seconds = self.seconds - began - result.seconds
        self._steps += 1
        self._searched.update(free if result.iterations or result.optimal else ())
        self._iterations_done += result.iterations
        self.interrupted |= result.interrupted
        with noting_ctrl_c() as noted:
            try:
                with until(outlasting(lambda: self.interrupted or bool(noted), _RATING_GRACE)):
                    improved = self._keep_if_better(current, free, result.assignment, to_beat)
            except TimeoutError:
                # The few terms then decide, where the gain is well beyond their error.
                improved = result.cost < (1 - 2 * tolerance) * problem.cost(current[list(free)])
                if improved:
                    current[list(free)] = result.assignment
        self.interrupted |= bool(noted)
        return improved

    def _keep_if_better(
        self, current: Mappings, free: tuple[int, ...], rows: Rows, to_beat: float
    ) -> bool:
        found = current.copy()
        found[list(free)] = rows
        if free == (0, 1) and len(set(self.link.snr_db)) == 1:
            # Either order has the same bound, and most packets stop after the first.
            found = min(found, found[::-1], key=lambda order: self.link.ber_bound(order[:1]))
        improved = self.link._bound.log_bound(found) < to_beat - _LEAST_PROGRESS
        if improved:
            current[:] = found
        return improved

    def _report(self, progress: Progress, before: float, scale: float) -> bool:
        if self.callback is not None:
            overall = replace(
                progress,
                seconds=before + progress.seconds,
                iterations=self._iterations_done + progress.iterations,
                best_cost=progress.best_cost and float(f"{progress.best_cost / scale:.4g}"),
                bound=None,
                time_limit=self.time_limit,
                _snapshot=lambda: None,
            )
            self._stopped |= bool(self.callback(overall))
        return self._stopped or self._is_late()

    def _allowance(self, share: float, *, polishing: bool) -> float | None:
        """Return a share of the time that is left, less what the polish needs."""
        if self.time_limit is None:
            return None
        kept = 2 * self._setup_seconds
        if not polishing:
            kept = _POLISH_SHARE * self.time_limit + _POLISH_SETUPS * self._setup_seconds
        return max(self._seconds_left() - min(kept, self.time_limit / 5), 0) * share

    def _is_over(self, margin: float = 0.0) -> bool:
        return self._is_late(margin) or self.interrupted or self._stopped or self.iterations == 0

    def _is_late(self, margin: float = 0.0) -> bool:
        return self._seconds_left() <= margin

    def _seconds_left(self) -> float:
        if self.time_limit is None:
            return math.inf
        return self.time_limit - self._rating_seconds - self.seconds


def _report_seconds(link: Link) -> float:
    """Estimate how long a design's bounds and gain take, by rating a sample of its pairs."""
    pairs, random = len(link._bound.pairs[0]), np.random.default_rng(0)
    mappings, stride = random.permuted(link.repetition, axis=1), -(-pairs // _TIMED_PAIRS)
    distinct = len(link._bound.distinct_distances[0]) / pairs
    seconds = timeit.repeat(
        lambda: link._bound.spectrum(mappings, stride).log_bound(), repeat=2, number=1
    )
    baselines = _REPETITION_RATINGS * distinct + _REARRANGEMENT_RATINGS * bool(link._square)
    return min(seconds) * stride * (_REPORT_RATINGS + baselines)


def _condition(factors: list[Floats], bound: float) -> float:
    """Flush and scale the factors in place, and return by how much the cost has grown."""
    peaks = [float(factor.max()) for factor in factors]
    cutoff = _NEGLIGIBLE_SHARE * min(bound / math.prod(peaks), 1.0)
    growth = max(_SMALLEST_ENTRY / cutoff, 1.0)
    for factor, peak in zip(factors, peaks, strict=True):
        check_time()
        factor[factor < cutoff * peak] = 0
        factor *= growth / peak
    return math.prod(growth / peak for peak in peaks)
