import multiprocessing
import signal
import subprocess
import sys
import threading

import pytest

import pnc_sdr as pnc

# Each would take many minutes. The thread that sends Ctrl-C can run only if the call releases the GIL.
LONG_CALLS = [
    "pnc.Code('nr:512,1024').decode(rng.normal(size=(9000, 1024)), iterations=10_000)",
    "pnc.Scheme(iterations=2000).decode(rng.normal(size=(3000, 2304)), 1, 1j, 1)",
    "pnc.ber(ebn0=9, max_frames=1e12)",
    "pnc.exchange(bytes(10**8), b'', modulation='bpsk', rate='1/4')",
    "pnc.sweep(bytes=1e8)",
]


@pytest.mark.parametrize("call", LONG_CALLS)
def test_ctrl_c_ends_a_long_call_and_the_package_works_on(call):
    script = f"""
import os, signal, threading
import numpy as np
import pnc_sdr as pnc
rng = np.random.default_rng(1)
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(1, os.kill, [os.getpid(), {signal.SIGINT.value}]).start()
try:
    {call}
except KeyboardInterrupt:
    print(pnc.exchange(b"after", b"").from_a.decode())
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=100)
    assert (ended.stdout, ended.stderr) == ("after\n", "")


def test_threads_may_share_a_code_and_run_links_side_by_side(rng):
    code = pnc.Code("regular:504")
    bits, right = rng.integers(2, size=(4, 50, code.k)), []

    def work(own):
        decoded = code.decode(3.0 - 6 * code.encode(own))
        right.append(
            (decoded == own).all() and pnc.exchange(own.tobytes()[:999], b"").from_a == own.tobytes()[:999]
        )

    threads = [threading.Thread(target=work, args=[own]) for own in bits]
    for step in (threading.Thread.start, threading.Thread.join):
        list(map(step, threads))
    assert right == [True] * 4


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_process_decodes_and_is_told_why_it_cannot_run_a_link():
    code = pnc.Code("regular:504")
    pnc.exchange(b"", b"")
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert not pool.apply_async(code.decode, [[[2.0] * 504] * 99]).get(60).any()
        with pytest.raises(RuntimeError, match="spawn"):
            pool.apply_async(pnc.exchange, [b"", b""]).get(60)
