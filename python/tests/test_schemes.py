import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pnc_sdr as pnc

TWO_WAY = [
    ("ldpc", {}),
    ("ldpc", {"modulation": "qpsk", "rate": "1/2"}),
    ("ldpc", {"modulation": ("qpsk", "bpsk")}),
    ("ldpc", {"modulation": "16qam", "air": True}),
    ("ldpc", {"code": pnc.Code("regular:504").matrix(), "decoder": "xor", "algorithm": "min-sum"}),
    ("modular", {"modulation": "16qam"}),
    ("ra", {"rate": 0.5}),
    ("ra", {"rate": "1/2", "puncture_at": "both"}),
    ("ring", {"q": 3}),
    ("ring", {"q": 5, "air": True}),
    ("uncoded", {"modulation": "qpsk", "adapters": False}),
]


def messages(scheme, rng, *batch):
    return [rng.integers(2, size=(*batch, scheme.message_bits_of(user))) for user in "ab"]


@pytest.mark.parametrize(("name", "flags"), TWO_WAY)
def test_each_user_gets_the_others_message_through_the_relay(name, flags, rng, noise):
    scheme = pickle.loads(pickle.dumps(pnc.Scheme(name, **flags)))
    m_a, m_b = messages(scheme, rng, 2, 2)
    x_a, x_b = scheme.encode("a", m_a), scheme.encode("b", m_b)
    assert (x_a.shape, x_a.dtype) == ((2, 2, scheme.symbols), np.complex64)
    h_b = 1 if name == "modular" else 0.5 * np.exp(0.3j)
    decision = scheme.decide(x_a + h_b * x_b + noise(0.002, x_a.shape), 1, h_b, 0.002)
    assert decision.converged.all()
    x = scheme.encode("relay", decision.message)
    combination = scheme.decode_single("relay", 1j * x + noise(0.002, x.shape), 1j, 0.002)
    assert_array_equal(scheme.recover("a", m_a, combination), m_b)
    assert_array_equal(scheme.recover("b", m_b, scheme.combine(m_a, m_b)), m_a)


@pytest.mark.parametrize(("name", "flags"), [*TWO_WAY, ("marc", {})])
def test_nonsense_at_any_scale_is_decoded_without_a_crash(name, flags, rng, noise):
    scheme = pnc.Scheme(name, **flags, **({} if name in ("ring", "uncoded") else {"iterations": 3}))
    scales = np.array([0, 1e-30, 1, 1e30])[:, None]
    for variance in (1e-30, 1e30):
        guess = scheme.decode(scales * noise(1, (4, scheme.symbols)), scales, scales[::-1], variance)
        assert guess.shape == (4, scheme.message_bits_of("relay")) and guess.max() <= 1
    if name != "marc":
        far = scheme.recover("a", messages(scheme, rng)[0], rng.integers(2, size=guess.shape))
        assert far.shape == (4, scheme.message_bits_of("b"))


def test_the_relays_checks_let_the_destination_decode_what_it_cannot_alone(rng, noise):
    scheme = pnc.Scheme("marc")
    m_a, m_b = messages(scheme, rng, 2)
    x_a, x_b = scheme.encode("a", m_a), scheme.encode("b", m_b)
    checks = scheme.decode(2 * (x_a + x_b) + noise(1, x_a.shape), 2, 2, 1)
    assert_array_equal(checks, scheme.combine(m_a, m_b))
    y = np.sqrt(2) * x_a + x_b + noise(1, x_a.shape)
    assert_array_equal(
        np.hstack(scheme.decode_at_destination(y, np.sqrt(2), 1, 1, checks)), np.hstack([m_a, m_b])
    )
    assert (scheme.decode_at_destination(y, np.sqrt(2), 1, 1, None)[1] != m_b).any()


@pytest.mark.parametrize(
    ("flags", "kind"),
    [
        ({"modulation": "qpsk"}, "likelihoods"),
        ({"modulation": "16qam", "decoder": "xor"}, "xor_llrs"),
        ({"modulation": "qpsk", "decoder": "separate"}, "bit_llrs"),
    ],
)
def test_the_decoder_starts_from_the_soft_values_that_it_is_given(flags, kind, rng, noise):
    scheme, demapper = pnc.Scheme(**flags), pnc.Demapper(flags["modulation"])
    m_a, m_b = messages(scheme, rng, 3)
    y = scheme.encode("a", m_a) + 0.25j * scheme.encode("b", m_b) + noise(0.002, (3, scheme.symbols))
    assert scheme.soft_format() == kind
    soft = getattr(demapper, kind)(y, 1, 0.25j, 0.002)
    # The frames are in another order than their soft values.
    assert_array_equal(scheme.decode(y[::-1], 1, 0.25j, 0.002, soft=soft), m_a ^ m_b)
