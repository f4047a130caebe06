from collections.abc import Callable, Sequence
from typing import final

import numpy as np
from numpy.typing import NDArray

@final
class Simulator:
    """A link with noise of unit power, where `signals[label, transmission]` is sent."""

    def __new__(cls, signals: NDArray[np.complex128], k_factor: float, seed: int) -> Simulator: ...
    def blocks(
        self, first: int, lengths: Sequence[int], threads: int
    ) -> list[tuple[int, int, int]]:
        """For each block, symbol errors, bit errors, and the sum of squared bit errors."""

@final
class Draws:
    """Quasi-random fading and noise for a power of two of symbols."""

    def __new__(cls, symbols: int, transmissions: int, k_factor: float, seed: int) -> Draws: ...

@final
class CodedLink:
    """A constellation, a channel and a receiver. A stage is (transmissions sent, SNR, weight)."""

    def __new__(cls, points: NDArray[np.complex128], k_factor: float, joint: bool) -> CodedLink: ...
    def gmi(
        self,
        mappings: Sequence[Sequence[int]],
        snr: float,
        draws: Draws,
        abandon: Callable[[], object] | None = None,
    ) -> float:
        """The GMI of a bit after all these transmissions. The SNR is a ratio, not in dB.

        Raises `TimeoutError` on `abandon`.
        """
    def anneal(
        self,
        mappings: Sequence[Sequence[int]],
        stages: Sequence[tuple[int, float, float]],
        free: Sequence[int],
        softening: float,
        temperatures: tuple[float, float],
        sweeps: int,
        seconds: float,
        seed: int,
        abandon: Callable[[], object] | None,
    ) -> tuple[list[list[int]], int]:
        """The mappings after annealing the free ones, and the sweeps that were made."""
    def polish(
        self,
        mappings: Sequence[Sequence[int]],
        stages: Sequence[tuple[int, float, float]],
        free: int,
        softening: float,
        count: int,
        draws: Draws,
        abandon: Callable[[], object] | None,
    ) -> tuple[list[list[int]], int]:
        """The mappings after trying `count` swaps on the true GMI, and the swaps that were made."""
