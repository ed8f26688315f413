import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pnc_sdr as pnc

DATA = np.random.default_rng(1).bytes(30_000)


def traced(command=pnc.exchange, **flags):
    run = command(DATA, DATA[::-1][:20_000], trace="trace", trace_cells=True, **flags)
    return run, pnc.Trace("trace")


def power(values):
    return np.mean(np.abs(values) ** 2)


@pytest.mark.parametrize(
    "flags",
    [
        {},
        {"preset": "quiet-room", "antennas": 2},
        {"precoding": "on", "reference": "shared", "modulation": "16qam", "rate": "1/3"},
        {"scheme": "ra", "rate": "auto"},
        {"command": pnc.collect, "rate": "auto"},
    ],
)
def test_the_truth_explains_the_cells_up_to_the_noise_that_was_set(flags):
    _, trace = traced(snr=15, **flags)
    frames = pd.DataFrame(trace.frames)
    for _, alike in frames.groupby(["antenna", "sender", "cells"]):
        cells = trace.cells(alike.index)
        signal = cells["true_h_a"] * cells["true_x_a"] + cells["true_h_b"] * cells["true_x_b"]
        noise = power(cells["y"] - signal)
        assert noise == pytest.approx(cells["noise_variance"].mean(), rel=0.35)
        for user in "ab":
            assert power(cells[f"h_{user}"] - cells[f"true_h_{user}"]) < 0.5 * noise
            known = cells[f"decoded_{user}"] >= 0
            assert_array_equal(cells[f"decoded_{user}"][known], cells[f"true_label_{user}"][known])
    assert frames.decoded.any() and frames.antenna.nunique() == flags.get("antennas", 1)


def test_collided_cells_decode_offline_to_the_true_bits_at_the_snr_that_was_set():
    _, trace = traced(snr=12, multipath="none")
    scheme, cells = trace.scheme(), trace.cells(trace.frames["sender"] == "both")
    noise = cells["y"] - cells["true_h_a"] * cells["true_x_a"] - cells["true_h_b"] * cells["true_x_b"]
    assert 10 * np.log10(power(cells["true_h_a"]) / power(noise)) == pytest.approx(12, abs=0.2)
    xor = scheme.decode(cells["y"], cells["h_a"], cells["h_b"], cells["noise_variance"])
    assert_array_equal(xor, cells["true_bits_a"] ^ cells["true_bits_b"])
    assert_array_equal(cells["true_x_b"], scheme.encode("b", cells["true_bits_b"]))
    assert_array_equal(cells["decoded_combination"], cells["true_label_a"] ^ cells["true_label_b"])
    assert set(cells["subcarrier"].flat) == set(range(-52, 53)) - {0}


def test_each_mcs_of_an_adaptive_link_has_its_scheme():
    _, trace = traced(snr=22, rate="auto", preset="cables", reference="shared")
    assert len(set(trace.settings["mcs"])) == len(trace.settings["mcs"])
    for index in np.flatnonzero(trace.frames["sender"] == "both"):
        cells = trace.cells(index)
        assert_array_equal(
            trace.scheme(trace.frames["mcs_a"][index]).encode("a", cells["true_bits_a"]), cells["true_x_a"]
        )


def test_the_channel_estimates_show_an_echo_of_known_delay():
    pnc.exchange(DATA, b"", multipath="none", echo="-6@8", snr=30, trace="trace")
    trace = pnc.Trace("trace")
    gains = np.abs(trace.responses[trace.channels["sender"] == "a"])
    # |1 + 0.5 exp(-j 2 pi k 8 / 128)| swings between 0.5 and 1.5, with a period of 16 subcarriers.
    assert np.median(gains.max(1) / gains.min(1)) == pytest.approx(3, rel=0.1)
    assert_allclose(gains[-1, :36], gains[-1, 16:52], rtol=0.1)
    with pytest.raises(ValueError, match="--trace-cells"):
        trace.cells(0)


def test_a_later_trace_leaves_nothing_of_an_earlier_one_and_keeps_other_files():
    traced()
    Path("trace/notes.txt").write_text("mine")
    pnc.exchange(b"", b"", trace="trace")
    left = {path.name for path in Path("trace").iterdir()}
    assert left == {"notes.txt", "trace.json", "rounds.csv", "channels.csv", "channels.npy"}


@pytest.fixture
def stored(project):
    return Path(shutil.copytree(project / "tests/stored/trace-1", "trace"))


def test_a_stored_trace_of_version_1_opens_whole(stored):
    trace = pnc.Trace(stored)
    for name, table in [("rounds", trace.rounds), ("channels", trace.channels), ("frames", trace.frames)]:
        expected = pd.read_csv(stored / f"{name}.csv")
        assert list(table) == list(expected)
        for column in expected.select_dtypes("number").dropna(axis=1, how="all"):
            assert_array_equal(table[column], expected[column])
    assert_array_equal(trace.responses, np.load(stored / "channels.npy"))
    cells = trace.cells(trace.frames["sender"] == "both")
    xor = trace.scheme().decode(cells["y"], cells["h_a"], cells["h_b"], cells["noise_variance"])
    assert len(xor) and (xor == cells["true_bits_a"] ^ cells["true_bits_b"]).all()


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", ";").replace(".", ",").encode(),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.rstrip().encode(),
    ],
)
def test_a_table_that_a_spreadsheet_has_saved_reads_the_same(resave, stored):
    expected = pd.DataFrame(pnc.Trace(stored).rounds)
    (stored / "rounds.csv").write_bytes(resave((stored / "rounds.csv").read_text()))
    pd.testing.assert_frame_equal(pd.DataFrame(pnc.Trace(stored).rounds), expected)


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new, 1))


def test_a_line_that_a_crash_cut_is_left_out_and_other_damage_is_named(stored):
    rows, table = len(pnc.Trace(stored).rounds["round"]), stored / "rounds.csv"
    table.write_text(table.read_text()[:-20])
    with pytest.raises(ValueError, match=f"rounds.csv:{rows + 1}: there are"):
        _ = pnc.Trace(stored).rounds
    edit(stored / "trace.json", '"finished": true', '"finished": false')
    assert len(pnc.Trace(stored).rounds["round"]) == rows - 1
    edit(table, "\n1,", "\none,")
    with pytest.raises(ValueError, match=r"rounds\.csv:4: round is 'one'"):
        _ = pnc.Trace(stored).rounds
    (stored / "y.npy").write_bytes((stored / "y.npy").read_bytes()[:999])
    with pytest.raises(ValueError, match=r"y\.npy"):
        pnc.Trace(stored).cells(0)
    edit(stored / "trace.json", '"format_version": 1', '"format_version": 2')
    with pytest.raises(ValueError, match="has version 2"):
        pnc.Trace(stored)
