import numpy as np
import pytest

import pnc_sdr as pnc

DATA = np.random.default_rng(1).bytes(8_000)


def imitate(frame):
    """The built-in demappers, called as a user's own."""
    if frame.kind == "digit_likelihoods":
        code = pnc.ModularCode(frame.shape[1], 0.5)
        return code.likelihoods(frame.y, frame.h_a, frame.h_b, frame.noise_variance)
    gains = [frame.h_a] if frame.h_b is None else [frame.h_a, frame.h_b]
    return getattr(pnc.Demapper(frame.points_a, frame.points_b), frame.kind)(
        frame.y, *gains, frame.noise_variance
    )


@pytest.mark.parametrize(
    "flags",
    [
        {"decoder": "xor", "modulation": "16qam"},
        {"decoder": "joint"},
        {"scheme": "ra", "decoder": "xor"},
        {"scheme": "modular", "precoding": "on", "reference": "shared"},
    ],
)
def test_a_demapper_carries_the_link(flags):
    kinds = set()

    def demapper(frame):
        kinds.add(frame.kind)
        return imitate(frame)

    run = pnc.exchange(DATA, DATA[::-1], demapper=demapper, **flags)
    assert run.from_a == DATA and run.report["uplink_loss"] == 0
    assert kinds - {"llrs"}


def test_a_wrong_demapper_breaks_it():
    def deaf_to_collisions(frame):
        return None if frame.sender else np.zeros(frame.shape)

    with pytest.raises(pnc.LinkError):
        pnc.exchange(DATA, DATA, demapper=deaf_to_collisions, decoder="xor", iterations=2)


def test_a_fallback_that_would_hide_a_demappers_faults_is_pointed_out():
    with pytest.warns(UserWarning, match="decoder='xor'"):
        pnc.exchange(DATA, DATA, demapper=imitate)


def test_an_estimator_serves_every_node():
    def least_squares(received, sent):
        response = (received / sent).mean(axis=0)
        return response, np.mean(np.abs(received / sent - response) ** 2)

    calls = []
    run = pnc.collect(
        DATA, DATA, rate="auto", estimator=lambda *cells: calls.append(1) or least_squares(*cells)
    )
    assert run.from_b == DATA and len(calls) > run.report["relay"]["rounds"]


class Oops(Exception):
    pass


def fail(*_):
    raise Oops("mine")


@pytest.mark.parametrize(
    ("stage", "error", "words"),
    [
        ({"demapper": fail}, Oops, "mine"),
        ({"estimator": fail}, Oops, "mine"),
        ({"demapper": lambda frame: np.zeros(3)}, ValueError, "demapper's result has shape"),
        (
            {"demapper": lambda frame: np.full(frame.shape, np.nan)},
            ValueError,
            r"demapper's result\[0, 0\] is nan",
        ),
        ({"estimator": lambda received, sent: received}, TypeError, "estimator must return"),
        (
            {"estimator": lambda received, sent: (received[0], 0)},
            ValueError,
            "estimator's noise_variance is 0",
        ),
        ({"estimator": 3}, TypeError, "estimator must be a function"),
    ],
)
def test_a_stages_failure_comes_back_to_the_caller(stage, error, words):
    with pytest.raises(error, match=words):
        pnc.exchange(DATA, DATA, **stage)
