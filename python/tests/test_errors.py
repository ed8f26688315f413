import re

import numpy as np
import pytest

import pnc_sdr as pnc

CODE, SCHEME, DEMAPPER = pnc.Code("nr:512,1024"), pnc.Scheme(), pnc.Demapper("qpsk")
Y = np.ones((3, SCHEME.symbols))
WITH_NAN = np.where(np.arange(1024) == 9, np.nan, np.ones((2, 1024)))


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: pnc.Code("nr:512"), ValueError, "nr:512"),
        (lambda: pnc.Code(None), TypeError, "code must hold"),
        (lambda: pnc.Code([[1, 2, 0]]), ValueError, "code[0, 1] is 2"),
        (lambda: pnc.Code([1, 0]), ValueError, "code has shape (2,)"),
        (lambda: pnc.Code(np.eye(3)), ValueError, "carries no message"),
        (lambda: CODE.encode(np.ones(511)), ValueError, "bits has shape (511,), but must have (..., 512)"),
        (lambda: CODE.encode(1), ValueError, "bits has shape ()"),
        (lambda: CODE.encode(np.full(512, 256)), ValueError, "bits[0] is 256"),
        (lambda: CODE.encode(np.full(512, 0.5)), ValueError, "bits[0] is 0.5"),
        (lambda: CODE.encode([[1], [1, 0]]), (ValueError, TypeError), "bits "),
        (lambda: CODE.decode(WITH_NAN), ValueError, "llrs[0, 9] is nan"),
        (lambda: CODE.decode(np.ones(1024, complex)), TypeError, "llrs must hold real numbers"),
        (lambda: CODE.decode(np.ones(1024), iterations=-1), ValueError, "iterations is -1"),
        (lambda: CODE.decode(np.ones(1024), iterations=2.5), TypeError, "iterations must be an integer"),
        (lambda: CODE.decode(np.ones(1024), algorithm="fast"), ValueError, "algorithm is 'fast'"),
        (
            lambda: CODE.decode(np.ones(1024), algorithm="min-sum", schedule="flooding"),
            ValueError,
            "schedule",
        ),
        (lambda: CODE.decode_joint(-np.ones((1024, 2, 2))), ValueError, "likelihoods[0, 0, 0] is -1"),
        (lambda: CODE.decode_joint(np.ones((1024, 3, 2))), ValueError, "likelihoods has shape"),
        (lambda: pnc.ModularCode(3, 0.5), ValueError, "q is 3"),
        (lambda: pnc.ModularCode(4, "high"), ValueError, "rate is 'high'"),
        (lambda: pnc.Demapper("8psk"), ValueError, "modulation is '8psk'"),
        (lambda: pnc.Demapper("qpsk", [2, -2]), ValueError, "modulation_b has a mean energy of 4"),
        (lambda: DEMAPPER.llrs(WITH_NAN, 1, 1), ValueError, "y[0, 9] is nan"),
        (lambda: DEMAPPER.bit_llrs(Y, 1, 1, 1, priors=Y), ValueError, "priors has shape"),
        (lambda: pnc.Scheme("turbo"), ValueError, "scheme"),
        (lambda: pnc.Scheme(modulaton="qpsk"), TypeError, "'modulaton'; did you mean 'modulation'?"),
        (lambda: pnc.Scheme("ring", code=CODE), ValueError, "code is a binary LDPC code"),
        (lambda: pnc.Scheme(message_bits=9), ValueError, "message_bits does not apply"),
        (lambda: SCHEME.encode("c", np.ones(1152)), ValueError, "sender is 'c'"),
        (lambda: SCHEME.decode(Y[:, 1:], 1, 1, 1), ValueError, "y has shape (3, 2303)"),
        (lambda: SCHEME.decode(Y, np.ones(3), 1, 1), ValueError, "give h_a[..., None]"),
        (lambda: SCHEME.decode(Y, 1, np.inf, 1), ValueError, "h_b is inf"),
        (lambda: SCHEME.decode(Y, 1, None, 1), TypeError, "h_b must hold numbers"),
        (lambda: SCHEME.decode(Y, 1, 1, 0), ValueError, "noise_variance is 0"),
        (lambda: SCHEME.decode(Y, 1, 1, 1, soft=Y), ValueError, "soft has shape"),
        (lambda: SCHEME.combine(np.ones((2, 1152)), np.ones((3, 1152))), ValueError, "m_b has a batch"),
        (lambda: SCHEME.decode_at_destination(Y, 1, 1, 1, None), ValueError, "only the scheme marc"),
        (lambda: pnc.Transmitter().transmit([b"short"]), ValueError, "packets[0] has 5 bytes"),
        (lambda: pnc.Transmitter().transmit(["text"]), TypeError, "packets[0] must be bytes"),
        (lambda: pnc.Receiver(rate="auto"), ValueError, "rate must be fixed"),
        (lambda: pnc.Receiver().receive(Y), ValueError, "samples has shape"),
        (lambda: pnc.Channel().uplink([0, np.nan]), ValueError, "x_a[1] is nan"),
        (lambda: pnc.Channel(power_ratio=0), ValueError, "power_ratio is 0"),
        (lambda: pnc.exchange("text", b""), TypeError, "data_a must be bytes"),
        (lambda: pnc.exchange(b"", np.arange(3)), TypeError, "data_b must be bytes"),
        (lambda: pnc.exchange(b"", b"", snrr=3), TypeError, "'snrr'; did you mean 'snr'?"),
        (lambda: pnc.exchange(b"", b"", snr=np.nan), ValueError, "snr"),
        (lambda: pnc.exchange(b"", b"", k_factor="high"), ValueError, "for 'k_factor'"),
        (lambda: pnc.exchange(b"", b"", snr={}), TypeError, "snr must be"),
        (lambda: pnc.exchange(b"", b"", trace_cells=True), ValueError, "trace_cells needs trace"),
        (lambda: pnc.exchange(b"", b"", out="folder"), TypeError, "'out'"),
        (lambda: pnc.ber(ebn0=[]), ValueError, "ebn0"),
        (lambda: pnc.ber(json=True), TypeError, "'json'"),
        (lambda: pnc.replay("absent"), ValueError, "absent"),
        (lambda: pnc.Recording(3), TypeError, "path must be a path"),
        (lambda: pnc.Trace("absent"), ValueError, "trace.json"),
    ],
)
def test_a_bad_argument_is_named(call, error, words):
    with pytest.raises(error, match=re.escape(words)):
        call()
