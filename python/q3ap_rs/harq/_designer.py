"""Designing mappings: the options, the choice of search, and the warnings."""

from __future__ import annotations

import math
import os
import time
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from q3ap_rs.base.checks import whole_number
from q3ap_rs.base.errors import InputError, InputWarning
from q3ap_rs.engine.plan import checked_seconds, checked_threads
from q3ap_rs.engine.progress import Callback, check_callback
from q3ap_rs.harq._coded_search import TOLERANCE_DB, CodedSearch
from q3ap_rs.harq._design import LOOSE_ABOVE, Design, LooseBoundWarning
from q3ap_rs.harq._link import Link
from q3ap_rs.harq._search import MappingSearch
from q3ap_rs.harq._types import Floats, Mappings
from q3ap_rs.methods.registry import find_method

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

# The default time limit allows this much more for opening a GPU and compiling its shaders.
_GPU_SET_UP_SECONDS = 10
# With a code rate, the default time limit is this much for each point and retransmission.
_CODED_SECONDS, _CODED_RANGE = 0.06, (1, 90)
# After Ctrl-C or the time limit, the figures of a design may take so long.
_FIGURE_SECONDS = 0.12
# Up to this many points the uncoded figures always take less.
_QUICK_POINTS = 256


def design(
    link: Link,
    *,
    keep_first: bool = False,
    weights: Sequence[float] | None = None,
    init: ArrayLike | Design | str | os.PathLike[str] | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    device: str = "cpu",
    callback: Callback | None = None,
) -> Design:
    """Choose the mappings that minimize the SNR that the link's code needs, or else its error rate.

    With a code rate, the mean of the required SNR over the retransmissions is minimized, and no
    transmission needs more than with the rearrangement, or with repetition where there is none.
    Without one, the bound on the bit error rate after the last transmission is minimized.
    Ctrl-C returns the best so far, with `Design.interrupted` set.

    Parameters
    ----------
    link
        The constellation, the channel and the transmissions.
    keep_first
        Leave the first mapping as it is: Gray, or that of `init`. With more than two
        transmissions it always is, and with a code rate from two on.
    weights
        With a code rate, the weight of each retransmission in the mean. By default they are equal.
    init
        Mappings to start from, as an array, a design or a file. The result is never worse, and
        with ``iterations=0`` they are only rated.
    time_limit
        Seconds for the whole design. Without either limit it grows with the constellation.
    iterations
        For each Q3AP that is solved on the way, or with a code rate the sweeps of each annealing.
    seed, threads, device, callback
        As in `q3ap_rs.solve`. The callback's `best_cost` is about the bound or the mean SNR
        being worked on. With a code rate the device must be the CPU.

    Raises
    ------
    InputError
        For a bad option, or an `init` that does not fit the link.

    Warns
    -----
    LooseBoundWarning
        If the bound is above 0.01.
    InputWarning
        If the time limit leaves no room for the search, if the first transmission of an uncoded
        design is worse than Gray's, or if `init` leaves a coded one behind its baseline.
    """
    if not isinstance(link, Link):
        raise InputError(f"expected a Link, such as Link('16qam', code_rate=0.5), not {link!r}")
    check_callback(callback)
    if link.code_rate is None and weights is not None:
        raise InputError("weights apply to the required SNR, so they need a code rate")
    if link.code_rate is not None and device != "cpu":
        raise InputError(f"a design for a code rate runs on the CPU, not on the device {device!r}")
    if keep_first and link.transmissions == 1:
        raise InputError("keeping the first of one transmission leaves nothing to design")
    find_method("auto", "q3ap", device)
    began, is_deadline = time.perf_counter(), time_limit is not None
    if time_limit is None and iterations is None:
        time_limit = default_seconds(link, device)
    start = None if init is None else _initial(link, init)
    settings: dict[str, Any] = {
        "time_limit": checked_seconds(time_limit),
        "iterations": None if iterations is None else whole_number(iterations, "iterations"),
        "seed": whole_number(seed, "the seed"),
        "threads": checked_threads(threads),
        "callback": callback,
    }
    due = began + settings["time_limit"] if is_deadline else math.inf
    if link.code_rate is None:
        result, incomplete = _uncoded(link, start, keep_first, device, due, settings)
    else:
        result, incomplete = _coded(link, start, _checked_weights(weights, link), due, settings)
    result.mappings.flags.writeable = False
    if incomplete:
        warnings.warn(
            f"the time limit of {time_limit:g} s ended before every mapping was searched for, so"
            " the design is far from the best; allow more time",
            InputWarning,
            stacklevel=2,
        )
    try:
        with suppress(TimeoutError), result._within_limits():
            if link.code_rate is None:
                _warn_of_uncoded(result)
            elif iterations != 0:
                _warn_of_coded(result)
    except KeyboardInterrupt:
        return replace(result, interrupted=True, _due=_due(link, math.inf, interrupted=True))
    return result


def _due(link: Link, limit: float, *, interrupted: bool) -> float:
    """Return until when the figures of a design that has just ended may be worked on."""
    if link.code_rate is None and len(link.points) <= _QUICK_POINTS:
        return math.inf
    return (time.perf_counter() if interrupted else limit) + _FIGURE_SECONDS


def _uncoded(
    link: Link,
    start: Mappings | None,
    keep_first: bool,
    device: str,
    due: float,
    settings: dict[str, Any],
) -> tuple[Design, bool]:
    """Return the design, and whether the time limit left it incomplete."""
    mappings = link.repetition if start is None else start
    search = MappingSearch(link=link, mappings=mappings, device=device, **settings)
    search.run(warm=start is not None, keep_first=keep_first)
    result = Design(
        link=link,
        mappings=mappings,
        seconds=search.seconds,
        seed=search.seed,
        interrupted=search.interrupted,
        # A search is not left without its figures only because they took longer than it expected.
        _due=_due(link, math.inf if search.leaves_room else due, interrupted=search.interrupted),
    )
    return result, search.incomplete


def _coded(
    link: Link, start: Mappings | None, weights: Floats, due: float, settings: dict[str, Any]
) -> tuple[Design, bool]:
    """Return the design, and whether the time limit left it incomplete."""
    began, rearrangement = time.perf_counter(), link.rearrangement
    baseline = link.repetition if rearrangement is None else rearrangement
    search = CodedSearch(
        rater=link._rater(), baseline=baseline, weights=weights, strict=due < math.inf, **settings
    )
    mappings = search.run(start)
    seconds = time.perf_counter() - began
    result = Design(
        link=link,
        mappings=mappings,
        seconds=seconds,
        seed=search.seed,
        interrupted=search.interrupted,
        _due=_due(link, due, interrupted=search.interrupted),
        _estimates=search.estimates,
    )
    return result, not search.searched


def _warn_of_uncoded(result: Design) -> None:
    link = result.link
    if result.ber_bound > LOOSE_ABOVE:
        warnings.warn(
            f"the union bound, {result.ber_bound:.2g}, is loose at so low an SNR: the true error "
            "rate is lower, and the gain in dB is uncertain. Simulate the link to measure them",
            LooseBoundWarning,
            stacklevel=3,
        )
    first, gray = result.mappings[:1], link.repetition[:1]
    if link.transmissions == 1 or np.array_equal(first, gray):
        return
    if (
        loss_db := link._bound.spectrum(first)
        .sampled()
        .shift_to(link._bound.log_bound(gray), 0.001)
    ) > 0.01:
        warnings.warn(
            f"the first transmission got worse: it needs {loss_db:.2f} dB more than with Gray "
            "labels, and most packets are sent only once. Design with --keep-first or --code-rate",
            InputWarning,
            stacklevel=3,
        )


def _warn_of_coded(result: Design) -> None:
    required = result.required_snr_db
    caps = required["rearranged"] or required["repeat"] or ()
    excess = np.subtract(required["design"] or (), caps)
    if excess.max() > 2 * TOLERANCE_DB:
        scheme = "the rearrangement" if required["rearranged"] else "repetition"
        warnings.warn(
            f"transmission {excess.argmax() + 1} needs {excess.max():.2f} dB more than with "
            f"{scheme}, since the first mapping stays as init gave it",
            InputWarning,
            stacklevel=3,
        )


def default_seconds(link: Link, device: str) -> float:
    """Return the time limit that applies when no limit is given."""
    size = len(link.points)
    if link.code_rate is not None:
        seconds = math.floor(_CODED_SECONDS * size * max(link.transmissions - 1, 1))
        return float(np.clip(seconds, *_CODED_RANGE))
    seconds = min(math.ceil(size / 8) * max(link.transmissions // 2, 1), 60)
    return float(seconds if device == "cpu" else seconds + _GPU_SET_UP_SECONDS)


def _checked_weights(weights: Sequence[float] | None, link: Link) -> Floats:
    """Return a weight for each transmission, with the sum 1."""
    count = link.transmissions - 1
    if not count:
        if weights is not None:
            raise InputError("weights are for retransmissions, and the link has none")
        return np.ones(1)
    expected = f"expected {count} weight{'s' * (count > 1)}, one for each retransmission"
    try:
        values = np.ones(count) if weights is None else np.array(weights, dtype=np.float64).ravel()
    except (TypeError, ValueError) as error:
        raise InputError(f"{expected}, found {weights!r}") from error
    if len(values) != count:
        raise InputError(f"{expected}, found {len(values)}")
    if not (np.isfinite(values).all() and values.min() >= 0 and values.max() > 0):
        raise InputError(f"weights must be finite, at least 0 and not all 0, not {values.tolist()}")
    values /= values.max()
    return np.concatenate([[0.0], values / values.sum()])


def _initial(link: Link, init: ArrayLike | Design | str | os.PathLike[str]) -> NDArray[np.int64]:
    source = "init"
    if isinstance(init, Design):
        rows: ArrayLike = init.mappings
    elif isinstance(init, str | os.PathLike):
        from q3ap_rs.harq._files import read_mappings

        source, rows = os.fspath(init), read_mappings(init, link.points, link.bit_order)
    else:
        rows = init
    return link._checked(rows, source, count=link.transmissions)
