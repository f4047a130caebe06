"""The search for the mappings with which a coded link needs the least SNR.

It keeps a small pool of candidates, ranked by their true required SNR. Each job either anneals a
candidate's later transmissions on a stand-in for the GMI, or polishes one on the GMI itself. No
one setting of the stand-in suits every link, so each job draws its own. The benchmark `harq_q3ap`
puts the Q3AP search in the place of annealing, where it gains nothing.
"""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from q3ap_rs.base.deadline import current, thread_pool, unless_late, until
from q3ap_rs.base.supervise import supervise
from q3ap_rs.engine.progress import Callback, Progress
from q3ap_rs.harq._gmi import Rater, Threshold
from q3ap_rs.harq._types import Floats, Mappings

# A transmission counts as needing more than the baseline from this excess on, which is about the
# standard error of a rating. In the pool, a dB of excess costs as much as so many dB of the mean.
TOLERANCE_DB, _PENALTY = 0.004, 10.0
_POOL = 12
# For square QAM, this share of the time goes to mappings that treat both axes alike. They are
# far fewer, and the best of them are hard to beat. So many jobs for each point are plenty.
_AXIS_SHARE, _AXIS_JOBS, _AXIS_SEEDS = 0.4, 2, 4
# The ranges from which a job draws the stand-in's share of the SNR, the first temperature in nats,
# and the sweeps for each label. A new start is hot, and a change to a candidate is not.
_SOFTENING, _FADING_SOFTENING = (0.25, 0.7), (0.4, 1.3)
_HOT, _WARM, _COLD = (0.15, 0.6), (0.03, 0.2), 0.015
_SWEEPS_PER_LABEL = (20, 200)
# One annealing takes at most this share of the time. Under an iteration limit there are so many.
_JOB_SHARE, _JOBS = 0.1, 24
# A job heeds this many stages at once, which bounds its time and memory.
_MOST_STAGES = 3
# At most one job in so many is a polish. It tries so many swaps for each label, on so many symbols
# times the root of the size.
_POLISH_EVERY, _POLISH_SWAPS, _POLISH_SYMBOLS = 3, 3, 8192
# What a first polish is expected to gain before any has run, and what is worth another.
_FIRST_PROMISE_DB, _LEAST_PROMISE_DB = 0.1, 0.002
_RANKING_SYMBOLS = 1 << 16
# Rating one stage of the result takes about as long as so many GMIs on the draws for ranking.
_RATING_COST = 6
# Ratings may go on for so long after the time limit.
_GRACE_SECONDS = 0.1


@dataclass(frozen=True, eq=False)
class _Candidate:
    mappings: Mappings
    # After each transmission.
    thresholds: tuple[Threshold, ...]
    score: float
    # What its next polish may gain, or None before the first.
    promise: float | None = None


@dataclass(kw_only=True)
class CodedSearch:
    """Minimizes the weighted mean of the required SNR, where no stage may exceed the baseline's."""

    rater: Rater
    baseline: Mappings
    # For each transmission. They sum to 1. The first mapping changes only if it is the only one.
    weights: Floats
    time_limit: float | None
    iterations: int | None
    seed: int
    threads: int
    callback: Callback | None = None
    # Whether ratings are given up at the time limit.
    strict: bool = True
    interrupted: bool = False
    # Whether some job has ended before the time was up.
    searched: bool = False
    # What the result needs after each transmission on the draws for ranking, if it was not rated.
    estimates: tuple[float, ...] | None = None
    _pool: list[_Candidate] = field(default_factory=list)
    _first_gains: list[float] = field(default_factory=lambda: [_FIRST_PROMISE_DB])
    _sweeps: list[int] = field(default_factory=list)
    _stopped: list[bool] = field(default_factory=list)
    _began: float = field(default_factory=time.perf_counter)
    _end: float = math.inf
    _most_jobs: float = math.inf

    def run(self, init: Mappings | None) -> Mappings:
        """Search until a limit or Ctrl-C. The result is no worse than `init`, or the baseline."""
        start = self.baseline if init is None else init
        # The baseline competes, behind the first mapping that was given.
        starts = [start, np.vstack([start[:1], self.baseline[1:]])]
        limit = self.time_limit if self.strict and self.time_limit is not None else math.inf
        end, found = self._began + limit + _GRACE_SECONDS, list[Mappings]()

        def work() -> None:
            with suppress(TimeoutError), until(lambda: time.perf_counter() > end or self._halted()):
                # What a design is reported beside is rated first, within the time limit.
                self._rate(np.tile(self.baseline[0], (len(start), 1)))
                caps, _ = self._rate(self.baseline), self._rate(start)
                if self.iterations != 0:
                    self._search(starts)
                    found.append(self._choose(starts, caps))

        self.interrupted = supervise(work, lambda: self._stopped.append(True), self._report)
        self.searched |= bool(self._stopped) or self.iterations == 0
        if not found and self._pool:
            self.estimates = tuple(_levels(self._pool[0].thresholds))
            return self._pool[0].mappings
        return found[0] if found else start

    @property
    def _free(self) -> range:
        return range(min(len(self.weights) - 1, 1), len(self.weights))

    def _search(self, starts: Sequence[Mappings]) -> None:
        self._draws = self.rater.draws(_RANKING_SYMBOLS, self.seed ^ 1 << 62)
        self._random = np.random.default_rng(self.seed)
        stages = range(1, len(self.baseline) + 1)
        self._caps = tuple(self.rater.estimate(self.baseline[:n], self._draws) for n in stages)
        if self.time_limit is not None:
            rating = _RATING_COST * len(self._free) * self._gmi_seconds()
            self._end = self._began + self.time_limit - min(rating, self.time_limit / 4)
        for mappings in starts:
            self._admit(self._candidate(mappings, None))
        for mappings in self._axis_designs(starts[0]):
            self._admit(self._candidate(mappings, self._pool[0]))

        # Results are taken in the order of their jobs, so that only a time limit makes runs differ.
        jobs: deque[tuple[_Candidate | None, Future[_Candidate | None]]] = deque()
        planned, most = 0, self._most_jobs if self.iterations is None else 2 * _JOBS
        with thread_pool(self.threads) as workers:
            while True:
                while len(jobs) < 2 * self.threads and planned < most and not self._is_over():
                    rough, job = self._plan(planned)
                    jobs.append((rough, workers.submit(unless_late, job)))
                    planned += 1
                if not jobs:
                    return
                rough, future = jobs.popleft()
                self._take(future.result(), rough)

    def _gmi_seconds(self) -> float:
        began = time.perf_counter()
        self.rater.core.gmi(self.baseline.tolist(), 1.0, self._draws, current())
        return time.perf_counter() - began

    def _axis_designs(self, start: Mappings) -> list[Mappings]:
        """Return the best mappings of square QAM that a search on one of its axes finds."""
        square, axis = self.rater.square, self.rater.axis
        if square is None or axis is None or len(start) == 1 or self._is_over():
            return []
        first, baseline = square.split(start[:1]), square.split(self.baseline)
        if first is None or baseline is None:
            return []
        now = time.perf_counter()
        search = replace(
            self,
            rater=axis,
            baseline=baseline,
            time_limit=None if self.time_limit is None else _AXIS_SHARE * (self._end - now),
            _pool=[],
            _first_gains=[_FIRST_PROMISE_DB],
            _began=now,
            _most_jobs=_AXIS_JOBS * len(self.rater.points),
        )
        search._search([np.vstack([first, baseline[1:]])])
        self.searched |= search.searched
        return [square.join(candidate.mappings) for candidate in search._pool[:_AXIS_SEEDS]]

    def _plan(self, number: int) -> tuple[_Candidate | None, Callable[[], _Candidate | None]]:
        """Return the next job, and the candidate that it polishes, if it does."""
        random, best = self._random.spawn(1)[0], self._pool[0]
        rough = min(self._pool, key=self._hope)
        if number % _POLISH_EVERY == 1 and self._hope(rough) < best.score - _LEAST_PROMISE_DB:
            # Until the result is in, no other job should take it.
            self._pool[self._pool.index(rough)] = replace(rough, promise=0.0)
            return rough, partial(self._polish, rough, random)
        parent = self._pool[int(len(self._pool) * random.random() ** 3)]
        return None, partial(self._anneal, parent, random, not self.searched)

    def _hope(self, candidate: _Candidate) -> float:
        if candidate.promise is None:
            return candidate.score - 1.5 * float(np.mean(self._first_gains[-_POOL:]))
        return candidate.score - candidate.promise

    def _take(self, found: _Candidate | None, rough: _Candidate | None) -> None:
        if found is None:
            return
        self.searched |= rough is None
        if rough is not None:
            gain = max(rough.score - found.score, 0.0)
            if rough.promise is None:
                self._first_gains.append(gain)
            if not gain:
                return
            found = replace(found, promise=gain)
        self._admit(found, rough)

    def _admit(self, candidate: _Candidate, replaced: _Candidate | None = None) -> None:
        if not any(np.array_equal(candidate.mappings, kept.mappings) for kept in self._pool):
            pool = [
                k for k in self._pool if replaced is None or k.mappings is not replaced.mappings
            ]
            best, *others = sorted([*pool, candidate], key=lambda one: one.score)
            hopeful = sorted(others, key=self._hope)[: _POOL - 1]
            self._pool = [best, *sorted(hopeful, key=lambda one: one.score)]

    def _anneal(
        self, parent: _Candidate, random: np.random.Generator, is_first: bool
    ) -> _Candidate | None:
        """Redo the transmissions from some one on, one or two at a time."""
        if self._is_over():
            return None
        size, count = len(self.rater.points), len(self.weights)
        # The first jobs are whole designs, which is all that a short time limit may allow.
        is_hot = is_first or random.random() < 0.5
        first = self._free[0] if is_first or random.random() < 0.5 else random.choice(self._free)
        width = int(random.integers(1, 3))
        groups = [range(t, min(t + width, count)) for t in range(first, count, width)]
        softening = _log_uniform(random, self._softenings)
        # Losses differ less between mappings the nearer the code rate is to 0 or 1.
        scale = 4 * self.rater.code_rate * (1 - self.rater.code_rate)
        temperatures = scale * _log_uniform(random, _HOT if is_hot else _WARM), scale * _COLD
        sweeps = self.iterations or int(size * _log_uniform(random, _SWEEPS_PER_LABEL))
        weights, seconds = self._shaken(parent, random), self._job_seconds(len(groups))
        rows = parent.mappings.tolist()
        for group in groups:
            # A hot run leaves the later transmissions nothing that is worth heeding.
            stages = self._stages(parent, weights, group[0], group.stop if is_hot else count)
            rows, made = self.rater.core.anneal(
                rows,
                stages,
                group,
                softening,
                temperatures,
                sweeps,
                seconds,
                int(random.integers(2**63)),
                self._halted,
            )
            self._sweeps.append(made)
        return self._candidate(np.array(rows), parent)

    def _job_seconds(self, parts: int) -> float:
        """Return the time for each part of a job that starts now."""
        if self.time_limit is None:
            return math.inf
        seconds = min(_JOB_SHARE * self.time_limit, self._end - time.perf_counter())
        return max(seconds / parts, 1e-6)

    def _shaken(self, parent: _Candidate, random: np.random.Generator) -> Floats:
        """Return weights near the true ones, none of them 0, since the stand-in is not exact."""
        return self._pressed(parent) + 0.3 * random.random(len(self.weights)) / len(self._free)

    def _polish(self, rough: _Candidate, random: np.random.Generator) -> _Candidate | None:
        if self._is_over():
            return None
        size, rows = len(self.rater.points), rough.mappings.tolist()
        symbols = _POLISH_SYMBOLS << (size.bit_length() - 1) // 2
        draws = self.rater.draws(symbols, int(random.integers(2**63)))
        softening = _log_uniform(random, self._softenings)
        for t in self._free:
            if stages := self._stages(rough, self._pressed(rough), t, len(rows)):
                rows, _ = self.rater.core.polish(
                    rows, stages, t, softening, _POLISH_SWAPS * size, draws, self._is_over
                )
        return self._candidate(np.array(rows), rough)

    @property
    def _softenings(self) -> tuple[float, float]:
        """Under fading the stand-in falls off slowly, and needs more of the SNR."""
        share = 1 / (1 + self.rater.k_factor)
        low, high = np.add(
            np.multiply(_SOFTENING, 1 - share), np.multiply(_FADING_SOFTENING, share)
        )
        return low, high

    def _pressed(self, candidate: _Candidate) -> Floats:
        """Return the weights, with more on the stages that need more than the baseline."""
        excess = np.subtract(_levels(candidate.thresholds), _levels(self._caps))
        return np.asarray(self.weights + (excess > TOLERANCE_DB))

    def _stages(
        self, candidate: _Candidate, weights: Floats, first: int, stop: int
    ) -> list[tuple[int, float, float]]:
        """Return the first stages from `first` on, weighted by what a nat is worth in dB."""
        chosen = [t for t in range(first, stop) if weights[t]][:_MOST_STAGES]
        worths = [weights[t] / candidate.thresholds[t].slope for t in chosen]
        return [
            (t + 1, 10 ** (candidate.thresholds[t].snr_db / 10), worth / sum(worths))
            for t, worth in zip(chosen, worths, strict=True)
        ]

    def _candidate(self, mappings: Mappings, parent: _Candidate | None) -> _Candidate:
        thresholds = list(self._caps if parent is None else parent.thresholds)
        known = self.baseline if parent is None else parent.mappings
        for t, near in enumerate(thresholds):
            if not np.array_equal(mappings[: t + 1], known[: t + 1]):
                thresholds[t] = self.rater.estimate(mappings[: t + 1], self._draws, near)
        excess, mean = self._merit(_levels(thresholds), _levels(self._caps))
        return _Candidate(mappings, tuple(thresholds), mean + _PENALTY * excess)

    def _merit(self, levels: Sequence[float], caps: Sequence[float]) -> tuple[float, float]:
        """Return by how much the designed stages exceed the baseline in all, and their mean."""
        excess = np.subtract(levels, caps)[self._free] - TOLERANCE_DB
        return float(excess.clip(0).sum()), float(self.weights @ np.array(levels))

    def _choose(self, starts: Sequence[Mappings], caps: Sequence[float]) -> Mappings:
        """Rate the best candidates in full, until one needs no more than the baseline anywhere."""
        chosen = min(starts, key=lambda mappings: self._merit(self._rate(mappings), caps))
        to_beat = self._merit(self._rate(chosen), caps)
        for candidate in self._pool:
            excess, mean = self._merit(self._rate(candidate.mappings), caps)
            # A gain within the rating's own error is none.
            if (excess, mean + TOLERANCE_DB) < to_beat:
                chosen, to_beat = candidate.mappings, (excess, mean)
            if not excess:
                break
        return chosen

    def _rate(self, mappings: Mappings) -> tuple[float, ...]:
        return self.rater.required_snr_db(mappings, self.threads)

    def _is_over(self) -> bool:
        return self._halted() or time.perf_counter() >= self._end

    def _halted(self) -> bool:
        return bool(self._stopped)

    def _report(self) -> None:
        if self.callback is None:
            return
        progress = Progress(
            seconds=time.perf_counter() - self._began,
            iterations=sum(self._sweeps),
            best_cost=round(self._pool[0].score, 2) if self._pool else None,
            bound=None,
            finished_runs=0,
            runs=1,
            time_limit=self.time_limit,
            _snapshot=lambda: None,
        )
        if self.callback(progress):
            self._stopped.append(True)


def _levels(thresholds: Sequence[Threshold]) -> list[float]:
    return [threshold.snr_db for threshold in thresholds]


def _log_uniform(random: np.random.Generator, ends: tuple[float, float]) -> float:
    return math.exp(random.uniform(math.log(ends[0]), math.log(ends[1])))
