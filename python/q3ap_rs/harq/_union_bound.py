"""The union bound of an uncoded link, as a number and as the factors of a Q3AP."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from q3ap_rs.base.deadline import check_time
from q3ap_rs.harq._spectrum import Rule, Spectrum, transform
from q3ap_rs.harq._types import Floats, Mappings, Points

_RECENT_BOUNDS = 4


class UnionBound:
    """The pairs of labels of one constellation, on one channel and at one SNR."""

    def __init__(self, points: Points, snr_db: tuple[float, ...], k_factor: float) -> None:
        self.points, self.snr_db, self._k_factor = points, snr_db, k_factor
        self._recent_bounds: dict[bytes, float] = {}

    def factors(
        self,
        mappings: Mappings,
        free: Sequence[int],
        rule: Rule,
        shift_db: float = 0.0,
    ) -> list[Floats]:
        """Return F, with the other transmissions folded in, and a factor for each free one."""
        size, snr = len(self.points), self.snr(shift_db)
        factors = [np.empty((len(rule.nodes), size, size)) for _ in range(1 + len(free))]
        for term, (node, weight) in enumerate(zip(*rule, strict=True)):
            factors[0][term] = weight * self._bit_weights
            for transmission, row in enumerate(mappings):
                check_time()
                z = self._squared_distances * (snr[transmission] / 4 / node)
                matrix = transform(z, self._k_factor)
                np.fill_diagonal(matrix, 0)
                if transmission in free:
                    factors[1 + free.index(transmission)][term] = matrix
                else:
                    factors[0][term] *= matrix[row].take(row, axis=1)
        return factors

    @cached_property
    def _squared_distances(self) -> Floats:
        return np.asarray(np.abs(self.points[:, None] - self.points) ** 2)

    @cached_property
    def _bit_weights(self) -> Floats:
        """Return the share of all bits that is lost by taking one label for another."""
        labels = np.arange(len(self.points))
        ones = np.array([label.bit_count() for label in range(len(labels))])
        return np.asarray(ones[labels[:, None] ^ labels] / (len(labels) * math.log2(len(labels))))

    def snr(self, shift_db: float = 0.0) -> Floats:
        """Return the SNR of each transmission as a ratio."""
        return np.array([10 ** ((level + shift_db) / 10) for level in self.snr_db])

    @cached_property
    def pairs(self) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
        """Return the two labels of each pair, and its weight."""
        first, second = np.triu_indices(len(self.points), 1)
        return first, second, 2 * self._bit_weights[first, second]

    def log_bound(self, mappings: Mappings) -> float:
        """Return the logarithm of the bound. A search asks for the same few again and again."""
        key, recent = mappings.tobytes(), self._recent_bounds
        bound = recent.pop(key, None)
        recent[key] = bound = self.spectrum(mappings).log_bound() if bound is None else bound
        for old in list(recent)[:-_RECENT_BOUNDS]:
            recent.pop(old, None)
        return bound

    def spectrum(self, mappings: Mappings, stride: int = 1) -> Spectrum:
        """Return every pair of labels under some mappings, or every `stride`-th pair."""
        scales = self.snr()[: len(mappings), None] / 4
        if (mappings == np.arange(len(self.points))).all():
            distances, sums = self.distinct_distances
            return Spectrum(distances[::stride] * scales, np.log(sums[::stride]), self._k_factor)
        first, second, weights = (values[::stride] for values in self.pairs)
        z = np.empty((len(mappings), len(weights)))
        for row, scale, out in zip(mappings, scales, z, strict=True):
            check_time()
            places = (len(row) * row).take(first) + row.take(second)
            np.multiply(self._squared_distances.take(places), scale, out=out)
        return Spectrum(z, np.log(weights), self._k_factor)

    @cached_property
    def distinct_distances(self) -> tuple[Floats, Floats]:
        """Return the squared distances under repetition, which are few, and the weight of each."""
        first, second, weights = self.pairs
        distances = self._squared_distances[first, second]
        rounded = distances.round(13)
        group = np.searchsorted(np.unique(rounded), rounded)
        sums = np.bincount(group, weights).astype(np.float64)
        distinct = np.empty(len(sums))
        distinct[group] = distances
        return distinct, sums
