import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp

import pnc_sdr as pnc


def llrs_of(logs, labels, bits):
    """Brute force, from the log-likelihoods [..., cases] and each case's label."""
    ones = [labels >> bit & 1 == 1 for bit in range(bits)]
    return np.stack([logsumexp(logs[..., ~one], -1) - logsumexp(logs[..., one], -1) for one in ones], -1)


@pytest.mark.parametrize(("first", "second"), [("bpsk", "bpsk"), ("qpsk", "16qam"), ("16qam", "qpsk")])
def test_a_collision_demaps_as_by_brute_force(first, second, rng, noise):
    demapper = pnc.Demapper(first, pnc.constellation(second))
    bits_a, bits_b = (len(points).bit_length() - 1 for points in (demapper.points_a, demapper.points_b))
    # A gain for each frame, one for each symbol, and a noise variance for each cell.
    y, h_a, h_b, variance = (
        noise(1, (2, 3, 50)),
        noise(0.5, (3, 1)),
        noise(0.5, 50),
        rng.uniform(0.7, 2, (2, 3, 50)),
    )
    a, b = np.divmod(np.arange(2 ** (bits_a + bits_b)), 2**bits_b)
    expected = h_a[..., None] * demapper.points_a[a] + h_b[..., None] * demapper.points_b[b]
    logs = -(np.abs(y[..., None] - expected) ** 2) / variance[..., None]
    arguments = y, h_a, h_b, variance
    assert_allclose(demapper.xor_llrs(*arguments), llrs_of(logs, a ^ b, max(bits_a, bits_b)), atol=0.02)
    assert_allclose(demapper.bit_llrs(*arguments), llrs_of(logs, a | b << bits_a, bits_a + bits_b), atol=0.02)
    likelihoods = np.exp(logs - logs.max(-1, keepdims=True))
    assert_allclose(demapper.likelihoods(*arguments)[..., a, b], likelihoods, atol=0.005)


def test_bpsk_has_the_textbook_llr_and_a_certain_prior_cancels_the_other_user():
    y, demapper = np.array([0.7, -0.2]), pnc.Demapper("bpsk")
    assert_allclose(demapper.llrs(y, 1, 0.5)[:, 0], 4 * y / 0.5, rtol=1e-3)
    extrinsic = demapper.bit_llrs(y, 1, 1, 1.5, priors=[[0, np.inf]] * 2)
    assert_allclose(extrinsic[:, 0], 4 * (y - 1) / 1.5, rtol=1e-3)


@pytest.mark.parametrize(("scale", "variance"), [(1e-12, 1e-24), (1e15, 1e30)])
def test_the_scale_does_not_matter(scale, variance, noise):
    y, demapper = noise(1, 20), pnc.Demapper("qpsk")
    assert_allclose(
        demapper.xor_llrs(y * scale, scale, 1j * scale, variance), demapper.xor_llrs(y, 1, 1j, 1), atol=1e-3
    )
