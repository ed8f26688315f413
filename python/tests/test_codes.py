import itertools
import pickle

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import pnc_sdr as pnc

# Its graph is a tree, so belief propagation is exact on it.
TREE = np.array([[1, 1, 1, 0, 0], [0, 0, 1, 1, 1]])
TREE_WORDS = np.array([word for word in itertools.product([0, 1], repeat=5) if not (TREE @ word % 2).any()])


@pytest.mark.parametrize("name", ["regular:504", "qc-2304-1152"])
def test_words_satisfy_the_matrix_and_start_from_their_messages(name, rng):
    code = pnc.Code(name)
    bits = rng.integers(2, size=(3, 7, code.k))
    words = code.encode(bits)
    assert (words.shape, words.dtype) == ((3, 7, code.n), np.uint8)
    assert not (words.astype(int) @ code.matrix().T % 2).any()
    assert_array_equal(words[..., code.message_columns], bits)


@pytest.mark.parametrize("name", ["nr:512,1024", "regular:504"])
@pytest.mark.parametrize("algorithm", ["sum-product", "min-sum", "auto"])
def test_a_noisy_batch_decodes_as_each_word_does_alone(name, algorithm, rng):
    code = pnc.Code(name)
    bits = rng.integers(2, size=(2, 40, code.k))
    llrs = (1.0 - 2 * code.encode(bits) + rng.normal(0, 0.62, (2, 40, code.n))) * 2 / 0.62**2
    assert_array_equal(code.decode(llrs, algorithm=algorithm), bits)
    alone = code.decode_soft(llrs[1, 7], algorithm=algorithm)
    assert alone.converged and alone.iterations > 0
    assert_array_equal(alone.message, bits[1, 7])
    assert_array_equal(alone.soft < 0, code.encode(bits[1, 7]))


def test_posteriors_on_a_tree_are_those_of_brute_force():
    # No codeword is near these, so the decoder runs until every message has settled.
    llrs = np.array([0.3, 0.4, -0.2, 0.5, 0.6])
    weights = np.exp(-(TREE_WORDS @ llrs))
    expected = np.log((weights @ (1 - TREE_WORDS)) / (weights @ TREE_WORDS))
    assert_allclose(pnc.Code(TREE).decode_soft(llrs).soft[2:], expected[2:], atol=1e-2)


@pytest.mark.parametrize("modulations", [("bpsk", "bpsk"), ("qpsk", "qpsk"), ("bpsk", "qpsk")])
def test_the_joint_decoder_gives_the_xor_of_the_labels(modulations, rng, noise):
    code, demapper = pnc.Code("nr:512,1024"), pnc.Demapper(*modulations)
    labels = []
    for points in (demapper.points_a, demapper.points_b):
        planes = code.encode(rng.integers(2, size=(len(points) // 2, 5, code.k)))
        labels.append(sum(plane << bit for bit, plane in enumerate(planes)))
    h_b = 0.9 * np.exp(2j * np.pi * rng.random((5, code.n)))
    y = demapper.points_a[labels[0]] + h_b * demapper.points_b[labels[1]] + noise(0.15, h_b.shape)
    decoded = code.decode_joint(demapper.likelihoods(y, 1, h_b, 0.15))
    assert decoded.converged.all()
    assert_array_equal(decoded.word, labels[0] ^ labels[1])
    assert_allclose(decoded.soft.sum(axis=(-1, -2)), 1, atol=1e-4)
    assert np.mean(decoded.soft.sum(-1).argmax(-1) == labels[0]) > 0.95


def test_a_modular_code_gives_the_sum_of_the_messages(rng, noise):
    code = pickle.loads(pickle.dumps(pnc.ModularCode(4, "3/4")))
    a, b = rng.integers(4, size=(2, 3, code.k))
    y = code.modulate(code.encode(a)) + code.modulate(code.encode(b)) + noise(0.03, (3, code.n // 2))
    decoded = code.decode(code.likelihoods(y, 1, 1, 0.03))
    assert_array_equal(decoded.message, (a + b) % 4)
    assert_array_equal(decoded.soft.argmax(-1), decoded.word)


def test_every_form_of_a_matrix_gives_one_code():
    with_a_stored_zero = scipy.sparse.coo_array(
        ([1, 1, 1, 1, 1, 1, 0], ([1, 1, 1, 0, 0, 0, 0], [4, 3, 2, 2, 1, 0, 4]))
    )
    forms = [TREE.tolist(), TREE.astype(bool), np.asfortranarray(TREE, float), scipy.sparse.csc_matrix(TREE)]
    for form in [*forms, with_a_stored_zero]:
        assert_array_equal(pickle.loads(pickle.dumps(pnc.Code(form))).matrix(), TREE)


def test_any_sensible_dtype_and_stride_gives_the_same(rng):
    code = pnc.Code("nr:512,1024")
    bits = rng.integers(2, size=(6, code.k), dtype=np.uint8)
    words = code.encode(bits)
    for form in [
        bits.astype(bool),
        bits.astype(">f8"),
        bits.T.copy().T,
        np.repeat(bits, 2, -1)[:, ::2],
        bits.tolist(),
    ]:
        assert_array_equal(code.encode(form), words)
    llrs = 4 - 8 * words.astype(np.int8)
    unaligned = np.frombuffer(b"." + llrs.astype("f4").tobytes(), "f4", offset=1).reshape(llrs.shape)
    for form in [
        llrs,
        llrs.astype("f2"),
        llrs[::-1, ::-1].copy()[::-1, ::-1],
        llrs * np.inf,
        llrs * 1e300,
        unaligned,
    ]:
        assert_array_equal(code.decode(form), bits)
    assert code.decode(np.zeros((3, 0, code.n))).shape == (3, 0, code.k)
    assert code.decode_soft(np.zeros((0, code.n))).soft.shape == (0, code.n)
