"""Checking what a user says of a link, and the mappings that are given for it."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from q3ap_rs.base.checks import finite_number, unknown, whole_number
from q3ap_rs.base.errors import InputError
from q3ap_rs.harq._gmi import COMBININGS
from q3ap_rs.harq._square import BIT_ORDERS, Square
from q3ap_rs.harq._types import Mappings, Points

CHANNELS = ("awgn", "rayleigh", "rician")
_DEFAULT_TRANSMISSIONS = 3
_MOST_TRANSMISSIONS = 16
_LOWEST_SNR_DB, _HIGHEST_SNR_DB = -30, 80
_LOWEST_RATE, _HIGHEST_RATE = 0.01, 0.99


def checked_k_factor(channel: str, k_factor: float | None) -> float:
    """Return the channel's K factor, which is 0 for Rayleigh fading and infinite for none."""
    if channel not in CHANNELS:
        raise unknown("channel", channel, CHANNELS)
    if channel != "rician":
        if k_factor is not None:
            raise InputError(f"a K factor belongs to the rician channel, not to {channel}")
        return math.inf if channel == "awgn" else 0.0
    if k_factor is None:
        raise InputError("the rician channel needs its K factor")
    return float(finite_number(k_factor, "the K factor, a power ratio,", 0))


def checked_code_rate(code_rate: object) -> float:
    try:
        rate = float(
            Fraction(str(code_rate).replace(" ", "")) if "/" in str(code_rate) else str(code_rate)
        )
    except (ValueError, ZeroDivisionError, OverflowError):
        rate = math.nan
    if not _LOWEST_RATE <= rate <= _HIGHEST_RATE:
        raise InputError(
            f"expected a code rate from {_LOWEST_RATE} to {_HIGHEST_RATE}, such as 0.75 or 3/4, "
            f"found {code_rate!r}"
        )
    return rate


def checked_combining(combining: str, code_rate: float | None) -> str:
    if combining not in COMBININGS:
        raise unknown("combining", combining, COMBININGS)
    if combining == "llr" and code_rate is None:
        raise InputError("LLR combining feeds a decoder, so it needs the code rate (--code-rate)")
    return combining


def in_bit_order(points: Points, bit_order: str, name: str) -> Points:
    if bit_order not in BIT_ORDERS:
        raise unknown("bit order", bit_order, BIT_ORDERS)
    if bit_order == "native":
        return points
    if Square.find(points) is None:
        raise InputError(
            f"3GPP's bit order is for Gray-labeled 16qam, 64qam, 256qam and 1024qam, not for {name}"
        )
    return Square.ordered(math.isqrt(len(points)), bit_order).points


def checked_snr(snr_db: float | Sequence[float], transmissions: int | None) -> tuple[float, ...]:
    try:
        levels = np.array(snr_db, dtype=np.float64).ravel()
    except (TypeError, ValueError) as error:
        raise InputError(f"expected the SNR as numbers in dB, found {snr_db!r}") from error
    if transmissions is None:
        transmissions = len(levels) if len(levels) > 1 else _DEFAULT_TRANSMISSIONS
    transmissions = whole_number(transmissions, "transmissions", 1, _MOST_TRANSMISSIONS)
    if len(levels) not in (1, transmissions):
        raise InputError(
            f"expected one SNR, or one for each of {transmissions} transmissions, "
            f"found {len(levels)}"
        )
    for level in levels:
        if not _LOWEST_SNR_DB <= level <= _HIGHEST_SNR_DB:
            raise InputError(
                f"expected an SNR from {_LOWEST_SNR_DB} to {_HIGHEST_SNR_DB} dB, found {level:g}"
            )
    return tuple(np.broadcast_to(levels, transmissions).tolist())


def checked_mappings(
    mappings: ArrayLike, shape: tuple[int, int], source: str, count: int | None
) -> Mappings:
    """Return `count` permutations, or any number within a link's transmissions × points."""
    transmissions, size = shape
    counts = range(1, transmissions + 1) if count is None else [count]
    how_many = f"up to {transmissions}" if count is None else count
    expected = f"{source}: expected {how_many} mappings of {size} point indices each"
    try:
        rows = np.array(mappings, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{expected}: {error}") from error
    if rows.ndim != 2 or rows.shape[1] != size or len(rows) not in counts:
        raise InputError(f"{expected}, found the shape {rows.shape}")
    for transmission, row in enumerate(rows):
        unused = np.setdiff1d(np.arange(size), row)
        if unused.size:
            raise InputError(
                f"{source}: mapping {transmission + 1} of {len(rows)} must use each point "
                f"from 0 to {size - 1} once, but lacks point {unused[0]}"
            )
    return rows.astype(np.int64)
