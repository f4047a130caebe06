"""`q3ap-rs harq` with a code rate, the bit orders, and the exported points."""

import json
import re
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import scipy.io

from q3ap_rs import InputError, harq

QAM = ("harq", "--constellation", "16qam", "--code-rate", "3/4")
RATE = ("--iterations", 0)


def answer(result):
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


@pytest.fixture(scope="module")
def design():
    link = harq.Link("16qam", code_rate=0.75, bit_order="3gpp")
    rows = np.random.default_rng(0).permuted(link.repetition, axis=1)
    return harq.design(link, init=rows, iterations=0)


def test_a_design_is_printed_saved_and_drawn(cli, tmp_path):
    outputs = (
        "--out",
        tmp_path / "m.csv",
        "--out",
        tmp_path / "p.npy",
        "--plot",
        tmp_path / "d.svg",
    )
    printed = answer(cli(*QAM, "--iterations", 50, "--weights", "2,1", "--json", *outputs))
    required = printed["required_snr_db"]
    assert required["repeat"] == pytest.approx([9.31, 6.30, 4.54], abs=0.02)
    assert required["rearranged"] == pytest.approx([9.31, 4.85, 2.03], abs=0.02)
    assert required["design"][1] < 4.7
    assert (printed["code_rate"], printed["snr_db"], printed["ber_bound"]) == (0.75, None, None)
    for name in ("m.csv", "p.npy"):
        rated = answer(cli(*QAM, *RATE, "--json", "--init", tmp_path / name))
        assert rated | {"seconds": 0} == printed | {"seconds": 0}
    assert all(
        word in (tmp_path / "d.svg").read_text() for word in ("GMI", "rearranged", "repeated")
    )


def test_the_report_says_what_added_llrs_lose(cli):
    text = " ".join(cli(*QAM, *RATE).stdout.split())
    assert re.search(r"designed repeated rearranged \W+ 1 9.31 9.31 9.31 2 4.85 6.30 4.85", text)
    link = harq.Link("16qam", code_rate=0.75, combining="llr")
    second, third = link.required_snr_db(link.rearrangement)[1:]
    assert f"LLRs of each copy needs {second:.2f}, {third:.2f} dB" in text
    assert "jointly" not in cli(*QAM, *RATE, "--combining", "llr").stdout


def test_only_square_qam_has_a_rearrangement(cli):
    options = ("harq", "--constellation", "8psk", "--code-rate", 0.5, "--snr-db", 9, *RATE)
    printed = answer(cli(*options, "--json"))
    assert printed["required_snr_db"]["rearranged"] is printed["rearranged_ber_bounds"] is None
    assert printed["ber_bound"] > 0
    assert "rearrange" not in cli(*options).stdout


def test_an_uncoded_design_says_so_and_warns_of_its_first_transmission(cli):
    options = ("harq", "--constellation", "16qam", "--snr-db", 11, "--transmissions", 2)
    result = cli(*options, "--iterations", 3000)
    assert all(text in result.stdout for text in ("over the rearrangement", "gain is uncoded"))
    assert "the first transmission got worse" in result.stderr
    assert "got worse" not in cli(*options, "--iterations", 3000, "--keep-first").stderr


@pytest.mark.parametrize("name", ["labels.csv", "labels.npy"])
def test_a_designed_labeling_is_a_constellation(cli, tmp_path, name):
    (tmp_path / "points.txt").write_text("1 1\n-1 -1\n1 -1\n-1 1\n")
    own = ("harq", "--code-rate", 0.5, "--transmissions", 1, "--json", "--constellation")
    first = answer(cli(*own, tmp_path / "points.txt", "--iterations", 20, "--out", tmp_path / name))
    assert first["required_snr_db"]["repeat"][0] > 1
    again = answer(cli(*own, tmp_path / name, *RATE))
    assert again["required_snr_db"]["repeat"] == pytest.approx([0.19], abs=0.01)


@pytest.mark.parametrize("name", ["m.csv", "printed.json"])
def test_a_file_opens_only_in_its_own_bit_order(cli, tmp_path, design, name):
    design.write(tmp_path / "m.csv")
    (tmp_path / "printed.json").write_text(json.dumps(design.to_dict()))
    options = (*QAM, *RATE, "--json", "--init", tmp_path / name)
    assert answer(cli(*options, "--bit-order", "3gpp"))["mappings"] == design.mappings.tolist()
    refused = cli(*options)
    assert refused.exit_code == 2
    assert "--bit-order" in refused.stderr


def test_numpy_and_matlab_get_the_points_by_label(design, tmp_path):
    design.write(tmp_path / "p.npy")
    design.write(tmp_path / "p.MAT")
    for points in (np.load(tmp_path / "p.npy"), scipy.io.loadmat(tmp_path / "p.MAT")["points"]):
        assert np.array_equal(points, design.link.points[design.mappings])


def test_own_points_by_label_are_read_or_refused(design, tmp_path):
    sent, path = design.link.points[design.mappings], tmp_path / "p.npy"

    def read(array):
        np.save(path, array)
        return harq.design(design.link, init=path, iterations=0).mappings

    for array in (sent.T, (sent * 10**0.5).astype(">c8")):
        assert np.array_equal(read(array), design.mappings)
    for array in (sent * np.exp(0.2j), sent * np.nan, sent * 0):
        with pytest.raises(InputError, match="no point of this constellation"):
            read(array)
    for array in (sent[0], sent[None], sent[:, :8], sent[:0]):
        with pytest.raises(InputError, match="shape"):
            read(array)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_c_header_compiles_to_the_points(design, tmp_path):
    design.write(tmp_path / "16-qam.h")
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "16-qam.h"\n#include "16-qam.h"\nint main(void) {\n'
        "for (int t = 0; t < HARQ_16_QAM_TRANSMISSIONS; t++)\n"
        "for (int s = 0; s < HARQ_16_QAM_LABELS; s++)\n"
        'printf("%.7f %.7f ", harq_16_qam_points[t][s][0], harq_16_qam_points[t][s][1]); }\n'
    )
    subprocess.run(["cc", "-std=c99", "-Wall", "-Werror", "main.c"], cwd=tmp_path, check=True)
    numbers = np.array(subprocess.check_output([tmp_path / "a.out"]).split(), dtype=float)
    assert numbers.view(complex) == pytest.approx(design.link.points[design.mappings].ravel())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (QAM[:3], "--code-rate"),
        ((*QAM, "--simulate"), "needs --snr-db"),
        ((*QAM, "--weights", "1,x"), "expected a number"),
        ((*QAM, "--out", "points.txt"), ".npy or .mat or .h"),
    ],
)
def test_bad_options_are_refused(cli, options, message):
    result = cli(*options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_prints_and_saves_the_best_so_far(spawn, tmp_path):
    options = ("--constellation=64qam", "--code-rate=0.5", "--json", "--out", tmp_path / "p.npy")
    process = spawn("harq", *options)
    assert "Time limit" in process.stderr.readline()
    time.sleep(1)
    process.send_signal(signal.SIGINT)
    required = json.loads(process.communicate(timeout=20)[0])["required_snr_db"]
    assert process.returncode == 130
    assert sum(required["design"]) <= sum(required["rearranged"])
    assert np.load(tmp_path / "p.npy").shape == (3, 64)
