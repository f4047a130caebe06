"""Ratings that would keep a design beyond its time limit or Ctrl-C."""

import _thread
import json
import time

import numpy as np
import pytest

import q3ap_rs as qr
from q3ap_rs import harq
from q3ap_rs.base import deadline
from q3ap_rs.harq import _designer
from q3ap_rs.harq._coded_search import CodedSearch
from q3ap_rs.harq._gmi import Rater
from q3ap_rs.harq._search import MappingSearch
from q3ap_rs.harq._spectrum import Spectrum


def endless(*_):
    """Stand in for a rating that ends only if it is given up."""
    for _ in range(3000):
        deadline.check_time()
        time.sleep(0.01)
    pytest.fail("the rating was not given up")


def interrupted(*_):
    _thread.interrupt_main()
    endless()


def test_every_kind_of_rating_can_be_given_up():
    link = harq.Link("64qam", snr_db=10, code_rate=0.5)
    mappings, rater = np.random.default_rng(0).permuted(link.repetition, axis=1), link._rater()
    spectrum, draws = link._bound.spectrum(mappings), rater.draws(1 << 15, 0)
    for rating in (
        spectrum.log_bound,
        spectrum.running_bounds,
        lambda: rater.gmi(mappings, 3, draws),
    ):
        with deadline.until(lambda: True), pytest.raises(TimeoutError):
            rating()


def test_a_short_limit_gives_the_ratings_of_a_coded_link_up(monkeypatch):
    link = harq.Link("16qam", code_rate=0.5)
    monkeypatch.setattr(Rater, "_rate", endless)
    with pytest.warns(qr.InputWarning, match="allow more time"):
        design = harq.design(link, time_limit=0.01)
    assert (design.mappings == link.rearrangement).all()


def test_ctrl_c_leaves_a_coded_design_with_its_estimates(cli, monkeypatch):
    def choose(*_):
        monkeypatch.setattr(Rater, "_rate", endless)
        interrupted()

    monkeypatch.setattr(CodedSearch, "_choose", choose)
    ended = cli("harq", "--constellation=16qam", "--code-rate=3/4", "--iterations=50", "--json")
    monkeypatch.undo()
    assert (ended.exit_code, "only estimated" in ended.stderr) == (130, True)
    printed = json.loads(ended.stdout)
    true = harq.Link("16qam", code_rate=0.75).required_snr_db(printed["mappings"])
    assert printed["required_snr_db"]["design"] == pytest.approx(true, abs=0.1)
    assert sum(true) < sum(printed["required_snr_db"]["rearranged"])


def test_ctrl_c_keeps_a_clear_gain_that_there_is_no_time_to_rate(monkeypatch):
    monkeypatch.setattr(MappingSearch, "_keep_if_better", interrupted)
    design = harq.design(harq.Link("16qam", snr_db=8), iterations=200)
    assert design.interrupted
    assert design.gain_db > 4


@pytest.mark.parametrize("as_json", [False, True])
def test_the_command_leaves_out_the_bounds_that_are_late(as_json, cli, monkeypatch, tmp_path):
    monkeypatch.setattr(_designer, "_QUICK_POINTS", 0)
    monkeypatch.setattr(Spectrum, "_log_integrands", endless)
    options = ["--constellation=16qam", "--snr-db=8", "--time-limit=0", *["--json"] * as_json]
    ended = cli("harq", *options, "--out", tmp_path / "m.csv")
    assert (ended.exit_code, "figures are missing" in ended.stderr) == (0, True)
    assert json.loads(ended.stdout)["ber_bound"] is None if as_json else "BER" not in ended.stdout
    assert len((tmp_path / "m.csv").read_text().splitlines()) == 1 + 3 * 16
