import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pnc_sdr as pnc


def test_the_relay_gets_the_xor_of_a_collision_however_the_stream_is_cut(rng):
    users = [pnc.Transmitter(user, rate="2/3") for user in "ab"]
    packets = rng.integers(256, size=(2, 4, users[0].packet_bytes), dtype=np.uint8)
    bursts = [user.transmit(own, colliding=True) for user, own in zip(users, packets, strict=True)]
    y, receiver = pnc.Channel(snr=18, preset="quiet-room").uplink(*bursts), pnc.Receiver(rate="2/3")
    (burst,) = [burst for piece in np.array_split(y, 37) for burst in receiver.receive(piece)]
    assert burst.packets == [pnc.Packet("xor", xor.tobytes()) for xor in packets[0] ^ packets[1]]
    assert [sender.user for sender in burst.senders] == ["a", "b"]


def test_the_receiver_measures_the_snr_offset_and_delay_that_the_channel_was_given():
    transmitter = pnc.Transmitter("b")
    x = transmitter.transmit([bytes(transmitter.packet_bytes)] * 6)
    channel = pnc.Channel(
        snr=12, multipath="none", ppm=(0, 2), delay=(0, 500), frequency=1e9, sample_rate=2e6
    )
    for _ in range(2):
        (burst,) = pnc.Receiver().receive(channel.uplink(x_b=x))
        (sender,) = burst.senders
        assert sender.snr_db == pytest.approx(12, abs=0.6)
        assert sender.cfo == pytest.approx(2e3 / 2e6, rel=0.02)
        assert sender.start == pytest.approx(500, abs=2)
        assert None not in burst.packets


def test_a_seed_fixes_the_channel_and_each_receiver_has_its_own_path():
    x = pnc.Transmitter().transmit(bytes(284))
    first, again, other = (pnc.Channel(seed=seed, antennas=2).uplink(x) for seed in (5, 5, 6))
    assert first.shape[0] == 2 and first.shape[1] > len(x)
    assert_array_equal(first, again)
    assert not np.allclose(first, other, atol=0.05)
    at_a, at_b = pnc.Channel().downlink(x)
    assert not np.allclose(at_a, at_b, atol=0.05)
    assert pnc.Receiver().receive(at_b)[0].packets == [pnc.Packet("a", bytes(284))]


def test_a_recording_reads_as_numpy_reads_its_file(project):
    stored = project / "tests/stored/recording-two-antennas.sigmf-data"
    recording, expected = pnc.Recording(stored), np.fromfile(stored, np.complex64).reshape(-1, 2).T
    assert (len(recording), recording.sample_rate, recording.antennas) == (expected.shape[1], 1e6, 2)
    assert_array_equal(recording.read(), expected)
    assert_array_equal(recording.read(100, 10**12), expected[:, 100:])
    np.array([16384, -32768, 0, 8192], "<i2").tofile("take.dat")
    assert_array_equal(pnc.Recording("take.dat", format="sc16").read(), [0.5 - 1j, 0.25j])
