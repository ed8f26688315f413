"""A demapper of one's own against the built-in one: first on traced cells, and then on the link.

The demapper here is max-log: it keeps only the nearest pair of points for each value of a bit.
"""

import numpy as np

import pnc_sdr as pnc

POINTS = pnc.constellation("qpsk")
LABEL_A, LABEL_B = np.divmod(np.arange(16), 4)
# [16 pairs of labels, 2 bits]: the bits of each pair's XOR.
XOR_BITS = (LABEL_A ^ LABEL_B)[:, None] >> np.arange(2) & 1


def max_log(y, h_a, h_b, noise_variance):
    """The LLRs [..., symbols, 2] of the XOR of two QPSK labels."""
    expected = h_a[..., None] * POINTS[LABEL_A] + h_b[..., None] * POINTS[LABEL_B]
    cost = np.abs(y[..., None] - expected) ** 2 / np.asarray(noise_variance)[..., None]
    llrs = [cost[..., bit == 1].min(-1) - cost[..., bit == 0].min(-1) for bit in XOR_BITS.T]
    return np.stack(llrs, axis=-1)


def on_link(frame):
    """Frames with one sender keep the built-in demapper."""
    return max_log(frame.y, frame.h_a, frame.h_b, frame.noise_variance) if frame.kind == "xor_llrs" else None


# With the decoder "xor", nothing but the demapper's LLRs reaches the relay's decoder.
data = np.random.default_rng(1).bytes(60_000)
link = {"modulation": "qpsk", "rate": "1/2", "decoder": "xor", "preset": "cables", "snr": 6.2}
ours = pnc.exchange(data, data[::-1], trace="trace", trace_cells=True, **link)

trace = pnc.Trace("trace")
scheme, cells = trace.scheme(), trace.cells(trace.frames["sender"] == "both")
received = cells["y"], cells["h_a"], cells["h_b"], cells["noise_variance"]
true_xor = cells["true_bits_a"] ^ cells["true_bits_b"]
print(f"Offline, on {len(true_xor)} collided frames:")
for name, llrs in [("built-in", pnc.Demapper("qpsk").xor_llrs(*received)), ("max-log", max_log(*received))]:
    wrong = (scheme.decode(*received, soft=llrs) != true_xor).any(axis=-1)
    print(f"  {name:8}  {wrong.mean():6.1%} of frames wrong")

own = pnc.exchange(data, data[::-1], demapper=on_link, **link)
print("On the link:")
for name, run in [("built-in", ours), ("max-log", own)]:
    loss, goodput = run.report["uplink_loss"], run.report["goodput_bps"]
    print(f"  {name:8}  {loss:6.1%} of packets lost, {goodput / 1e3:.0f} kbit/s")
