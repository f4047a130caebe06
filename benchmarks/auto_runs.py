"""Runs of the Q3AP's `auto` on one thread each, two at a time.

This file uses the public interface alone, so the Python of any release can run it as a script. It
then answers each line of input, the JSON arguments of `measure`, with a line that holds its result.
"""

import json
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Literal

import q3ap_rs as qr
from q3ap_rs import harq

SIDE_BY_SIDE = 2
# The title of each Nugent instance, with its file and the matrix that is squared.
_NUGENT: dict[str, tuple[str, Literal["first", "second"]]] = {
    "nug13, first": ("qap-more/nug13.dat", "first"),
    "nug18, second": ("qaplib/nug18.dat", "second"),
    "nug25, first": ("qaplib/nug25.dat", "first"),
    "nug30, first": ("qaplib/nug30.dat", "first"),
}
_LINKS = {"64-QAM, AWGN, 12 dB": ("awgn", 12), "64-QAM, Rayleigh, 18 dB": ("rayleigh", 18)}
HARD = ("nug25, first", "nug30, first", "Random, n = 30", *_LINKS)


def measure(
    data: str, title: str, seconds: float, seeds: list[int], target: int | None
) -> list[tuple[float, float]]:
    """Return the cost and the seconds of each run."""
    problem = _problem(Path(data), title)

    def run(seed: int) -> tuple[float, float]:
        result = qr.solve(problem, time_limit=seconds, threads=1, seed=seed, target=target)
        return float(result.cost), result.seconds

    with ThreadPoolExecutor(SIDE_BY_SIDE) as pool:
        return list(pool.map(run, seeds))


@cache
def _problem(data: Path, title: str) -> qr.Problem:
    if title in _NUGENT:
        file, square = _NUGENT[title]
        return qr.read(data / file, problem="q3ap", square=square)
    if title in _LINKS:
        channel, snr_db = _LINKS[title]
        return harq.Link("64qam", channel=channel, snr_db=snr_db).problem()
    return qr.generate("q3ap", 30)


if __name__ == "__main__":
    for line in sys.stdin:
        print(json.dumps(measure(*json.loads(line))), flush=True)
