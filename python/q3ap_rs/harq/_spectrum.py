"""The union bound on the bit error rate, and the quadrature rules that make it a sum of products.

By Craig's form of the Gaussian tail, two labels at squared distances d_t are confused with
probability

    (1/pi) * integral from 0 to pi/2 of prod_t g(z_t / sin^2 theta) d theta,  z_t = d_t * SNR_t / 4,

where g is the Laplace transform of the channel's power gain. Everything here is kept in
logarithms, since designs reach error rates that underflow.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from q3ap_rs.base.deadline import check_time
from q3ap_rs.harq._types import Floats

# The midpoint rule in v, where cot(theta) = knee * sinh(v), has a relative error of about
# exp(-pi^2 / (2 * step)) at every SNR.
_STEP = 0.28
_KNEE = 0.15
_NEGLIGIBLE = math.log(1e-8)
_SAMPLE = 2048
_WIDEST_SHIFT_DB, _FIRST_STEP_DB, _SECANT_STEPS = 150.0, 3.0, 20
# Pairs are taken in blocks of this many values, which stay in the processor's cache.
_BLOCK = 1 << 15
# The product of this many transmissions' 1 + z cannot overflow.
_SAFE_FACTORS = 8
# Without logarithms, factors and products stop at this floor, which keeps them from the slow
# denormals. Smaller bounds than the following would lose digits to it.
_LOG_FLOOR, _SMALLEST_PLAIN_BOUND = -300.0, 1e-100


class Rule(NamedTuple):
    """A quadrature rule: values of sin^2 theta, and weights that include the 1/pi."""

    nodes: Floats
    weights: Floats


def transform(z: Floats, k_factor: float, log_floor: float = -math.inf) -> Floats:
    """Return g(z) for Rician fading: K = 0 is Rayleigh fading and K = infinity is none.

    Its exponential factor stays above exp(log_floor).
    """
    if math.isinf(k_factor):
        return np.exp(np.maximum(-z, log_floor))
    if not k_factor:
        return 1 / (1 + z)
    rayleigh: Floats = (1 + k_factor) / (1 + k_factor + z)
    return rayleigh * np.exp(np.maximum(z * rayleigh * (-k_factor / (1 + k_factor)), log_floor))


def _exp(logs: Floats) -> Floats:
    # The floor keeps exp off its slow path through the denormals.
    return np.exp(np.maximum(logs, -600.0))


def _log_sum(logs: Floats) -> float:
    peak = float(logs.max())
    return peak + math.log(_exp(logs - peak).sum())


@dataclass(frozen=True)
class Spectrum:
    """Pairs of labels: z for each transmission and pair, and the log of each pair's weight."""

    z: Floats
    log_weights: Floats
    k_factor: float

    def log_bound(self) -> float:
        """Return the logarithm of the union bound."""
        return _log_sum(np.array([log_term for *_, log_term in self._terms()]))

    def running_bounds(self) -> list[float]:
        """Return the bound after each transmission but the last, all from one pass at each node."""
        count = len(self.z) - 1
        if not count:
            return []
        at_one = self._running_integrands(1.0, count)
        totals = np.zeros(count)
        for node, weight, angle in _nodes(-math.log(max(at_one[-1], _SMALLEST_PLAIN_BOUND))):
            integrands = self._running_integrands(node, count)
            totals[:count] += weight * integrands
            negligible = math.exp(_NEGLIGIBLE) * np.maximum(totals[:count], _SMALLEST_PLAIN_BOUND)
            unsettled = integrands * angle > negligible
            if not unsettled.any():
                break
            count = int(np.flatnonzero(unsettled)[-1]) + 1
        return [
            total
            if total > _SMALLEST_PLAIN_BOUND
            else math.exp(replace(self, z=self.z[: sent + 1]).log_bound())
            for sent, total in enumerate(totals.tolist())
        ]

    def shifted(self, decibels: float) -> Spectrum:
        """Return the same pairs at a higher SNR."""
        return replace(self, z=self.z * 10 ** (decibels / 10))

    def shift_to(self, log_bound: float, precision: float = 1e-6) -> float:
        """Return how many dB more it takes for the bound to fall to the given one."""
        low, high = -_WIDEST_SHIFT_DB, _WIDEST_SHIFT_DB
        tolerance = precision * max(abs(log_bound), 1)
        shift, last_shift, last_excess = 0.0, 0.0, None
        # The secant method, with bisection whenever it leaves the bracket or is slow.
        for step in itertools.count():
            excess = self.shifted(shift).log_bound() - log_bound
            if not excess:
                break
            low, high = (shift, high) if excess > 0 else (low, shift)
            guess = shift + math.copysign(_FIRST_STEP_DB, excess)
            if last_excess is not None and excess != last_excess:
                guess = shift - excess * (shift - last_shift) / (excess - last_excess)
            # A short step far from the goal only shows how steep the curve was elsewhere.
            stalled = abs(guess - shift) < precision / 2 and abs(excess) > tolerance
            if step >= _SECANT_STEPS or stalled or not low <= guess <= high:
                guess = (low + high) / 2
            last_shift, last_excess, shift = shift, excess, guess
            if abs(shift - last_shift) < precision / 2:
                break
        return shift

    def merged(self) -> Spectrum:
        """Return the same bound in fewer pairs, with one for all that have the same distances."""
        check_time()
        steps = np.rint(self.z * (2.0**36 / self.z.max(axis=1, keepdims=True))).astype(np.uint64)
        keys = np.random.default_rng(0).integers(2**64, size=len(steps), dtype=np.uint64) @ steps
        check_time()
        _, kept, group = np.unique(keys, return_index=True, return_inverse=True)
        return Spectrum(self.z[:, kept], np.log(np.bincount(group, self._weights)), self.k_factor)

    def expurgated(self, count: int) -> Spectrum:
        """Return the spectrum without its `count` most easily confused pairs."""
        kept = np.argsort(-self._log_integrands(1.0), kind="stable")[count:]
        return Spectrum(self.z.take(kept, axis=1), self.log_weights[kept], self.k_factor)

    def sampled(self) -> Spectrum:
        """Return a few pairs, drawn by their share of the bound and reweighted to stand for all."""
        if self.log_weights.size <= _SAMPLE:
            return self
        log_shares = self._log_integrands(1.0)
        log_shares -= _log_sum(log_shares)
        drawn = np.searchsorted(np.cumsum(_exp(log_shares)), (np.arange(_SAMPLE) + 0.5) / _SAMPLE)
        log_weights = self.log_weights[drawn] - log_shares[drawn] - math.log(_SAMPLE)
        return Spectrum(self.z[:, drawn], log_weights, self.k_factor)

    def full_rule(self) -> Rule:
        """Return a rule with a relative error under 1e-6 for these pairs and for farther ones."""
        nodes, weights, _ = np.array(list(self._terms())).T
        return Rule(nodes, weights)

    def fitted_rule(self, tolerance: float) -> Rule:
        """Return the shortest Gauss rule whose errors on these pairs sum to `tolerance` at most.

        The rule's weight function is the bound's own integrand. A pair's integrand is a smooth
        multiple of it, so one node does what four Gauss-Legendre nodes do.
        """
        nodes, weights, log_terms = np.array(list(self._terms())).T
        log_bound = _log_sum(log_terms)
        masses = _exp(log_terms - log_bound)
        exact = weights @ np.array([_exp(self._log_integrands(x) - log_bound) for x in nodes])
        for rank in range(1, len(nodes)):
            fitted_nodes, fitted_masses = _gauss_rule(nodes, masses, rank)
            shares = np.array([_exp(self._log_integrands(x) - log_bound) for x in fitted_nodes])
            fitted_weights = fitted_masses / shares.sum(axis=1)
            if np.abs(fitted_weights @ shares - exact).sum() <= tolerance:
                return Rule(fitted_nodes, fitted_weights)
        return Rule(nodes, weights)

    @cached_property
    def _summed_z(self) -> Floats:
        return np.asarray(self.z.sum(axis=0))

    def _blocks(self) -> Iterator[slice]:
        width = _BLOCK // len(self.z)
        return (slice(start, start + width) for start in range(0, self.z.shape[1], width))

    def _log_integrands(self, node: float) -> Floats:
        """Return the log of each pair's weight times its transforms, taking few logarithms."""
        check_time()
        if math.isinf(self.k_factor):
            return self.log_weights - self._summed_z / node
        logs = self.log_weights.copy()
        for block in self._blocks():
            scattered = self.z[:, block] * (1 / node / (1 + self.k_factor))
            denominators = 1 + scattered
            for first in range(0, len(self.z), _SAFE_FACTORS):
                logs[block] -= np.log(denominators[first : first + _SAFE_FACTORS].prod(axis=0))
            if self.k_factor:
                scattered /= denominators
                logs[block] -= self.k_factor * scattered.sum(axis=0)
        return logs

    def _running_integrands(self, node: float, count: int) -> Floats:
        """Return the sum over the pairs after each of the first `count` transmissions."""
        sums = np.zeros(count)
        for start in range(0, self.z.shape[1], _BLOCK // 2):
            check_time()
            block = slice(start, start + _BLOCK // 2)
            products = self._weights[block].copy()
            for sent, z in enumerate(self.z[:count, block]):
                products *= transform(z * (1 / node), self.k_factor, _LOG_FLOOR)
                np.maximum(products, math.exp(_LOG_FLOOR), out=products)
                sums[sent] += products.sum()
        return sums

    @cached_property
    def _weights(self) -> Floats:
        return np.exp(self.log_weights)

    def _terms(self) -> Iterator[tuple[float, float, float]]:
        """Yield node, weight and log of the weighted integrand, while the rest can still matter."""
        log_total = -math.inf
        for node, weight, angle in _nodes(-_log_sum(self._log_integrands(1.0))):
            log_integrand = _log_sum(self._log_integrands(node))
            # The integrand only falls from here to theta = 0.
            if log_integrand + math.log(angle) < log_total + _NEGLIGIBLE:
                return
            log_term = log_integrand + math.log(weight)
            yield node, weight, log_term
            log_total = float(np.logaddexp(log_total, log_term))


def _nodes(steepness: float) -> Iterator[tuple[float, float, float]]:
    """Yield node, weight and theta without end, for an integrand whose peak is exp(-steepness)."""
    knee = min(_KNEE, 0.8 / math.sqrt(max(steepness, 1.0)))
    for v in itertools.count(_STEP / 2, _STEP):
        cotangent = knee * math.sinh(v)
        node = 1 / (1 + cotangent**2)
        yield node, _STEP * knee * math.cosh(v) * node / math.pi, math.atan(1 / cotangent)


def _gauss_rule(nodes: Floats, masses: Floats, rank: int) -> tuple[Floats, Floats]:
    """Return the Gauss rule of a discrete distribution, by Lanczos steps (Golub and Welsch)."""
    basis = np.sqrt(masses)[None, :]
    for _ in range(rank - 1):
        vector = nodes * basis[-1]
        for _ in range(2):
            vector -= (basis @ vector) @ basis
        basis = np.vstack([basis, vector / np.linalg.norm(vector)])
    values, vectors = np.linalg.eigh(basis * nodes @ basis.T)
    return values.astype(np.float64), vectors[0].astype(np.float64) ** 2
