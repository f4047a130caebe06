"""The search for mappings."""

import itertools
import signal

import numpy as np
import pytest

from q3ap_rs import InputError, devices, harq
from q3ap_rs.harq import _search
from q3ap_rs.harq._union_bound import UnionBound

import oracles

QUICK = {"iterations": 2000, "threads": 1}


@pytest.mark.parametrize("channel", ["awgn", "rayleigh"])
@pytest.mark.parametrize(
    ("snr_db", "keep_first"), [((11, 11), False), ((14, 8), True), ((7, 7, 7), False)]
)
def test_a_4psk_design_equals_enumeration(channel, snr_db, keep_first):
    link = harq.Link("4psk", channel=channel, snr_db=snr_db)
    choices = [oracles.axial_solutions((4, 4))[:, 1]] * link.transmissions
    if keep_first or link.transmissions > 2:
        choices[0] = [(0, 1, 2, 3)]
    # Turning or mirroring the square changes nothing, which leaves three mappings of the last.
    choices[-1] = [(0, 1, 2, 3), (0, 1, 3, 2), (0, 3, 2, 1)]
    best = min(map(link.ber_bound, itertools.product(*choices)))
    design = harq.design(link, keep_first=keep_first, **QUICK)
    assert design.ber_bound == pytest.approx(best, rel=1e-9, abs=0)


def test_keeping_the_first_of_8psk_equals_enumeration():
    link = harq.Link("8psk", snr_db=8, transmissions=2)
    design = harq.design(link, keep_first=True, **QUICK)
    flow, first, second = link.problem().factors
    # Turning the circle changes nothing, so label 0 may keep its point.
    cells = oracles.constrained(oracles.axial_solutions((8, 8)), fixed=[(0, 0)])
    best = oracles.optimum(oracles.quadratic_terms(oracles.expanded(flow * first, second), cells))
    assert design.mappings[0].tolist() == list(range(8))
    assert design.ber_bound == pytest.approx(best, rel=1e-6)


def test_the_gain_is_the_snr_that_repetition_lacks():
    design = harq.design(harq.Link("16qam", snr_db=8), **QUICK)
    louder = harq.Link("16qam", snr_db=8 + design.gain_db)
    assert design.gain_db > 4
    assert louder.ber_bound(louder.repetition) == pytest.approx(design.ber_bound, rel=1e-4)
    assert design.problem.cost(design.mappings[1:]) == pytest.approx(design.ber_bound, rel=1e-6)
    assert design.ber_bounds == tuple(sorted(design.ber_bounds, reverse=True))


@pytest.mark.parametrize("transmissions", [4, 5])
def test_with_more_transmissions_no_swap_is_left_that_helps(transmissions):
    link = harq.Link("8psk", snr_db=3, transmissions=transmissions)
    design = harq.design(link, **QUICK)
    assert design.mappings[0].tolist() == list(range(8))
    for row, pair in itertools.product(
        range(1, transmissions), itertools.combinations(range(8), 2)
    ):
        swapped = design.mappings.copy()
        swapped[row, pair] = swapped[row, pair[::-1]]
        assert link.ber_bound(swapped) > design.ber_bound * (1 - 1e-6)


def test_a_bound_that_underflows_still_gives_a_design_and_a_gain():
    design = harq.design(harq.Link("16qam", snr_db=45), iterations=20_000, threads=1)
    assert design.ber_bound == 0
    assert design.gain_db > 5


def test_the_same_seed_gives_the_same_design():
    link = harq.Link("32qam", snr_db=11)
    first, again, other = (harq.design(link, seed=k, iterations=100).mappings for k in (1, 1, 2))
    assert first.tolist() == again.tolist() != other.tolist()


@pytest.mark.filterwarnings("ignore:the first transmission got worse")
def test_an_init_is_rated_unchanged_and_never_made_worse():
    link = harq.Link("16qam", snr_db=12)
    mappings = np.array([np.random.default_rng(k).permutation(16) for k in range(3)])
    rated = harq.design(link, init=mappings, iterations=0)
    assert rated.mappings.tolist() == mappings.tolist()
    improved = harq.design(link, init=rated, **QUICK)
    assert improved.mappings[0].tolist() == mappings[0].tolist()
    assert improved.ber_bound < rated.ber_bound
    assert harq.design(link, init=improved, iterations=1).ber_bound <= improved.ber_bound


def test_a_callback_can_stop_a_long_design():
    seen = []
    link = harq.Link("64qam", snr_db=14, transmissions=5)
    design = harq.design(link, time_limit=900, callback=lambda at: seen.append(at) or at.best_cost)
    assert seen[0].time_limit == 900
    assert design.ber_bound < design.repeat_ber_bound


def test_a_design_can_be_searched_on_the_gpu():
    if len(devices()) == 1:
        pytest.skip("there is no GPU adapter")
    design = harq.design(harq.Link("8psk", snr_db=8), device="gpu", iterations=50)
    assert design.ber_bound < design.repeat_ber_bound / 100


def test_a_loose_bound_warns():
    with pytest.warns(harq.LooseBoundWarning, match="loose"):
        harq.design(harq.Link("16qam", snr_db=0), **QUICK)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"init": [[0, 1, 2, 3]]}, "expected 3 mappings"),
        ({"time_limit": -1}, "time limit"),
        ({"iterations": 0, "device": "tpu"}, "tpu"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        harq.design(harq.Link("qpsk", snr_db=8), **options)


def test_a_time_limit_that_leaves_no_search_warns():
    with pytest.warns(UserWarning, match="ended before every mapping"):
        harq.design(harq.Link("16qam", snr_db=20), time_limit=0)


@pytest.mark.filterwarnings("ignore")
def test_no_step_is_prepared_further_once_time_is_up(monkeypatch):
    link, clock, matrices = harq.Link("16qam", snr_db=8, transmissions=6), [0.0], []

    def slow(z, k_factor):
        clock[0] += 40
        matrices.append(z)
        return np.exp(-z)

    monkeypatch.setattr(_search.MappingSearch, "seconds", property(lambda _: clock[0]))
    monkeypatch.setattr("q3ap_rs.harq._union_bound.transform", slow)
    design = harq.design(link, time_limit=60)
    assert (len(matrices), design.mappings.tolist()) == (2, link.repetition.tolist())


def test_ctrl_c_during_a_rating_keeps_the_step(monkeypatch):
    link, rate = harq.Link("16qam", snr_db=8), UnionBound.log_bound

    def interrupted(self, mappings):
        if (mappings != link.repetition).any():
            monkeypatch.undo()
            signal.raise_signal(signal.SIGINT)
        return rate(self, mappings)

    monkeypatch.setattr(UnionBound, "log_bound", interrupted)
    design = harq.design(link, **QUICK)
    assert design.interrupted
    assert design.gain_db > 4
