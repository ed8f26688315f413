"""Times a batch decoded from Python against the same batch from Rust. Run it in the checkout."""

import subprocess
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np

import pnc_sdr as pnc

FRAMES, EBN0_DB = 40_000, 2.0

for name in ["nr:512,1024", "regular:1008"]:
    code, rng = pnc.Code(name), np.random.default_rng(1)
    variance = 1 / (2 * code.rate * 10 ** (EBN0_DB / 10))
    x = 1.0 - 2 * code.encode(rng.integers(2, size=(FRAMES, code.k)))
    llrs = (2 / variance * rng.normal(x, np.sqrt(variance))).astype(np.float32)
    with tempfile.TemporaryDirectory() as folder:
        llrs.tofile(Path(folder, "llrs"))
        command = ["cargo", "bench", "--quiet", "--bench", "batch", "--", name, Path(folder, "llrs")]
        rust = float(subprocess.check_output(command))
    busy = time.process_time()
    passes = timeit.repeat("code.decode(llrs)", globals=globals(), number=1, repeat=3)
    cores = (time.process_time() - busy) / sum(passes)
    python = min(passes)
    print(f"{name}: Python {python:.3f} s on {cores:.1f} cores, Rust {rust:.3f} s, ratio {python / rust:.2f}")
