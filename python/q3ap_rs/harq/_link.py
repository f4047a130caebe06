"""A radio link, and how well given mappings do on it, with a channel code or without."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from q3ap_rs.base.checks import finite_number, whole_number
from q3ap_rs.base.errors import InputError
from q3ap_rs.engine.plan import checked_threads
from q3ap_rs.harq import _constellations
from q3ap_rs.harq._checks import (
    checked_code_rate,
    checked_combining,
    checked_k_factor,
    checked_mappings,
    checked_snr,
    in_bit_order,
)
from q3ap_rs.harq._gmi import Rater
from q3ap_rs.harq._simulation import Simulation, simulate
from q3ap_rs.harq._square import Square
from q3ap_rs.harq._types import Mappings
from q3ap_rs.harq._union_bound import UnionBound
from q3ap_rs.problems.q3ap import Q3AP

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

SYMBOLS = 20_000_000


class Link:
    """A symbol sent several times over a noisy channel, and detected from all its copies.

    Parameters
    ----------
    constellation
        One of `CONSTELLATIONS`, the path of a file with a row "I, Q" for each point, or an array
        of complex numbers or of such pairs. Own points come in the order of their labels in the
        first transmission, and are scaled to unit mean energy.
    snr_db
        Es/N0 of one transmission in dB, or a value for each transmission. With a code rate it is
        needed only for the uncoded error rates, and must be one value.
    channel
        "awgn", "rayleigh" or "rician". Fading is independent between transmissions.
    k_factor
        For "rician", direct over scattered power as a ratio, not in dB.
    transmissions
        From 1 to 16. By default 3, or as many as there are values in `snr_db`.
    code_rate
        The rate of the channel code, from 0.01 to 0.99, as a number or as text such as "3/4".
        With it, mappings are rated and designed by the SNR that the code needs.
    combining
        With a code rate: "joint" if the receiver demaps all copies together, and "llr" if it adds
        the bit log-likelihood ratios of each.
    bit_order
        For square QAM: "native" has I in the high bits of a label. "3gpp" has the labels of LTE
        and 5G, whose bits alternate between I and Q. It applies to `points` and to all mappings.

    Attributes
    ----------
    constellation, channel, k_factor, transmissions, code_rate, combining, bit_order
        As above, the constellation by its name and the code rate as a float or None.
    snr_db : tuple of float
        One value for each transmission, or none.
    points : numpy.ndarray
        The complex points. Point k has the Gray label k.

    Raises
    ------
    InputError
        If an argument is out of range, or the points are not 4, 8, ... or 1024 different ones.
    """

    # Links that were pickled before these existed lack them.
    code_rate: float | None = None
    combining: str = "joint"
    bit_order: str = "native"
    _union: UnionBound | None = None

    def __init__(
        self,
        constellation: str | os.PathLike[str] | ArrayLike,
        *,
        snr_db: float | Sequence[float] | None = None,
        channel: str = "awgn",
        k_factor: float | None = None,
        transmissions: int | None = None,
        code_rate: float | Fraction | str | None = None,
        combining: str = "joint",
        bit_order: str = "native",
    ) -> None:
        self.constellation, self.points = _constellations.load(constellation)
        self.channel = channel
        self._k_factor = checked_k_factor(channel, k_factor)
        self.k_factor = None if k_factor is None else self._k_factor
        self.code_rate = None if code_rate is None else checked_code_rate(code_rate)
        self.combining, self.bit_order = checked_combining(combining, self.code_rate), bit_order
        self.points = in_bit_order(self.points, bit_order, self.constellation)
        if snr_db is None and code_rate is None:
            raise InputError(
                "give the code rate (--code-rate), or for an uncoded link the SNR (--snr-db)"
            )
        levels = checked_snr(0 if snr_db is None else snr_db, transmissions)
        self.snr_db, self.transmissions = () if snr_db is None else levels, len(levels)
        if code_rate is not None and len(set(levels)) > 1:
            raise InputError(
                "with a code rate all transmissions have the same SNR; give one value, or none"
            )

    def __repr__(self) -> str:
        fading = "" if self.k_factor is None else f", k_factor={self.k_factor:g}"
        size = f"snr_db={self.snr_db}" if self.snr_db else f"transmissions={self.transmissions}"
        changed = "".join(
            f", {name}={getattr(self, name)!r}"
            for name in ("code_rate", "combining", "bit_order")
            if getattr(self, name) != getattr(Link, name)
        )
        return f"Link({self.constellation!r}, {size}, channel={self.channel!r}{fading}{changed})"

    def __str__(self) -> str:
        fading = "" if self.k_factor is None else f" (K = {self.k_factor:g})"
        levels = self.snr_db if len(set(self.snr_db)) > 1 else self.snr_db[:1]
        at = f" at {', '.join(f'{level:g}' for level in levels)} dB" if levels else ""
        parts = [
            self.constellation + " in 3GPP's bit order" * (self.bit_order == "3gpp"),
            self.channel + fading,
            f"{self.transmissions} transmission{'s' * (self.transmissions > 1)}{at}",
        ]
        if self.code_rate is not None:
            parts.append(f"code rate {self.code_rate:.4g}")
        return ", ".join(parts + ["LLR combining"] * (self.combining == "llr"))

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value for name, value in vars(self).items() if name not in ("_raters", "_union")
        }

    @property
    def repetition(self) -> NDArray[np.int64]:
        """The mappings that send the Gray point every time."""
        return np.tile(np.arange(len(self.points), dtype=np.int64), (self.transmissions, 1))

    @property
    def rearrangement(self) -> NDArray[np.int64] | None:
        """The mappings of 3GPP-style constellation rearrangement, or None if not square QAM."""
        return None if self._square is None else self._square.rearrangement(self.transmissions)

    def required_snr_db(
        self, mappings: ArrayLike, *, combining: str | None = None, threads: int | None = None
    ) -> tuple[float, ...]:
        """Return the Es/N0 at which `gmi` reaches the code rate, after each transmission.

        The values are true to 0.03 dB, and the same in every call.

        Parameters
        ----------
        mappings
            As for `ber_bound`.
        combining
            "joint" or "llr", to rate them for another receiver than the link's.
        threads
            By default one for each core.

        Raises
        ------
        InputError
            For bad mappings, or if the link has no code rate.
        """
        rater = self._rater(combining)
        return rater.required_snr_db(self._checked(mappings), checked_threads(threads))

    def gmi(self, mappings: ArrayLike, snr_db: float) -> float:
        """Return the generalized mutual information of a bit after these mappings, to about 0.001.

        It is the highest code rate that a good code can have at this Es/N0 of each transmission.

        Raises
        ------
        InputError
            For bad mappings or a bad SNR, or if the link has no code rate.
        """
        (level,) = checked_snr(finite_number(snr_db, "the SNR"), 1)
        return self._rater().gmi(self._checked(mappings), level)

    def ber_bound(self, mappings: ArrayLike) -> float:
        """Return the union bound on the bit error rate, with a relative error under 1e-6.

        Parameters
        ----------
        mappings
            For each transmission, the point index of each label. With fewer rows than the link
            has transmissions, the bound is that after so many.

        Raises
        ------
        InputError
            If a row is no permutation of the points, or the link has no SNR.
        """
        return math.exp(self._bound.log_bound(self._checked(mappings)))

    def simulate(
        self,
        mappings: ArrayLike,
        *,
        symbols: int = SYMBOLS,
        errors: int = 2000,
        seed: int = 0,
        threads: int | None = None,
    ) -> Simulation:
        """Measure the bit error rate by sending random symbols to a maximum-likelihood detector.

        Parameters
        ----------
        mappings
            As for `ber_bound`.
        symbols, errors
            The run ends after so many symbols, or soon after so many wrong ones.
        seed, threads
            The result depends on the seed and not on the threads, by default one for each core.

        Raises
        ------
        InputError
            For bad mappings or counts.
        """
        return self._simulate(
            self._checked(mappings),
            symbols=whole_number(symbols, "symbols", 1),
            errors=whole_number(errors, "errors", 1),
            seed=whole_number(seed, "the seed"),
            threads=threads,
        )

    def problem(self, earlier: ArrayLike | None = None) -> Q3AP:
        """Return the Q3AP of choosing the last two mappings, whose cost is `ber_bound`.

        Parameters
        ----------
        earlier
            The mappings of all transmissions before those two. By default they are Gray.

        Raises
        ------
        InputError
            If `earlier` is not that many mappings, or the link has one transmission or no SNR.
        """
        if self.transmissions == 1:
            raise InputError("a Q3AP chooses two mappings, but the link has one transmission")
        mappings = self.repetition
        if earlier is not None:
            mappings[:-2] = self._checked(earlier, "earlier", count=self.transmissions - 2)
        # No mapping has nearer pairs than repetition, so its rule reaches far enough for all.
        rule = self._bound.spectrum(self.repetition).full_rule()
        free = (self.transmissions - 2, self.transmissions - 1)
        return Q3AP(*self._bound.factors(mappings, free, rule), name=str(self))

    @cached_property
    def _square(self) -> Square | None:
        return Square.find(self.points)

    @property
    def _plain_scheme(self) -> str:
        """What to call `repetition`."""
        return "repetition" if self.transmissions > 1 else "the given labeling"

    def _schemes(self, mappings: Mappings) -> dict[str, Mappings | None]:
        """Return a design and its baselines, by their names in the JSON."""
        return {"design": mappings, "repeat": self.repetition, "rearranged": self.rearrangement}

    @property
    def _bound(self) -> UnionBound:
        if not self.snr_db:
            raise InputError("uncoded error rates need the link's SNR (--snr-db, or snr_db=)")
        if self._union is None or self._union.snr_db != self.snr_db:
            self._union = UnionBound(self.points, self.snr_db, self._k_factor)
        return self._union

    def _rater(self, combining: str | None = None) -> Rater:
        if self.code_rate is None:
            raise InputError("this needs the link's code rate, as in Link('16qam', code_rate=0.5)")
        name = self.combining if combining is None else combining
        if checked_combining(name, self.code_rate) not in self._raters:
            self._raters[name] = Rater(
                self.points, self._k_factor, name, self.code_rate, self.transmissions
            )
        return self._raters[name]

    @cached_property
    def _raters(self) -> dict[str, Rater]:
        return {}

    def _simulate(
        self,
        mappings: Mappings,
        *,
        symbols: int,
        errors: int,
        seed: int,
        threads: int | None,
        shift_db: float = 0.0,
    ) -> Simulation:
        amplitudes = np.sqrt(self._bound.snr(shift_db)[: len(mappings)])
        return simulate(
            self.points[mappings.T] * amplitudes,
            self._k_factor,
            symbols=symbols,
            errors=errors,
            seed=seed,
            threads=checked_threads(threads),
        )

    def _checked(
        self, mappings: ArrayLike, source: str = "mappings", *, count: int | None = None
    ) -> Mappings:
        return checked_mappings(mappings, (self.transmissions, len(self.points)), source, count)
