import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import pnc_sdr as pnc


@pytest.fixture
def data(rng):
    return rng.bytes(20_000), rng.bytes(9_000)


@pytest.mark.parametrize("command", ["exchange", "collect"])
def test_a_call_gives_the_data_and_the_programs_report(command, data, program):
    run = getattr(pnc, command)(
        *data, snr=14, rate="auto", ppm=[-1, 0.5], tone=["-9@90k", "-9@-200k"], seed=np.int64(3)
    )
    assert (run.from_a, run.from_b) == data
    Path("a").write_bytes(data[0])
    Path("b").write_bytes(data[1])
    flags = "a b --json --snr 14 --rate auto --ppm=-1,0.5 --tone=-9@90k --tone=-9@-200k --seed 3"
    expected = json.loads(program(command, *flags.split()).stdout)
    assert {**run.report, "wall_seconds": 0} == {**expected, "wall_seconds": 0}
    sent = pd.DataFrame(run.rounds).groupby("user").packets_sent.sum()
    assert sent.to_dict() == {user: status["packets_sent"] for user, status in expected["users"].items()}
    assert {path.name for path in Path().iterdir()} == {"a", "b", "received"}


def test_compare_adds_the_baselines_and_a_code_may_be_in_memory(data):
    run = pnc.exchange(
        np.frombuffer(data[0], np.uint8), b"", compare=True, code=pnc.Code("regular:2400").matrix()
    )
    assert (run.from_a, run.from_b) == (data[0], b"")
    assert set(run.report["baselines"]) == {"xor-relay", "routing"}


def test_a_link_that_gives_up_raises_with_its_report():
    with pytest.raises(pnc.LinkError, match="gave up") as raised:
        pnc.exchange(b"a", b"b", snr=-20)
    assert raised.value.report["complete"] is False
    assert raised.value.rounds["packets_decoded"].sum() == 0


def test_ber_has_the_textbook_rate_and_takes_a_code_in_any_form():
    (point,) = pnc.ber(scheme="p2p", code="none", ebn0=4, frame_errors=1e3)["points"]
    assert point["ber"] == pytest.approx(norm.sf(np.sqrt(2 * 10**0.4)), rel=0.05)
    code = pnc.Code("regular:504")
    curves = [
        pnc.ber(ebn0=np.array([1.5, 2]), code=form)["points"] for form in ("regular:504", code, code.matrix())
    ]
    assert curves[0] == curves[1] == curves[2] and len(curves[0]) == 2


def test_a_sweep_has_a_point_for_each_snr_and_protocol():
    report = pnc.sweep(snr=[12, 20], protocol=["pnc", "routing"], bytes=1e4, csv=Path("sweep.csv"))
    assert len(report["points"]) == len(pd.read_csv("sweep.csv", comment="#")) == 4


def test_a_replay_finds_the_packets_of_the_run_that_was_recorded(data):
    run = pnc.exchange(*data, record="take")
    decoded = sum(user["packets_decoded"] for user in run.report["relay"]["users"].values())
    assert pnc.replay("take.sigmf-meta")["packets"] == decoded


def test_the_installed_program_has_its_exit_codes(program):
    assert program("--version").stdout == f"pnc {pnc.__version__}\n"
    refused = program("exchange", "absent", "files")
    assert refused.returncode == 2 and "absent" in refused.stderr
    assert program("nonsense").returncode == 2
