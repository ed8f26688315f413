"""A paper's figures from a trace: the phase error, the channel over time, and a collided constellation.

    python figures_from_trace.py [TRACE]

Without a trace of your own, made with --trace-cells, it first makes one in loopback. Needs Matplotlib.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import pnc_sdr as pnc

if len(sys.argv) > 1:
    trace = pnc.Trace(sys.argv[1])
else:
    data = np.random.default_rng(1).bytes(400_000)
    conditions = {"preset": "quiet-room", "reference": "shared", "multipath": "indoor", "snr": 22}
    pnc.exchange(data, data[::-1], rate="auto", precoding="on", trace="trace", trace_cells=True, **conditions)
    trace = pnc.Trace("trace")

figure, (snr, phase, channel, lattice) = plt.subplots(1, 4, figsize=(15, 3.6), layout="constrained")
rounds = trace.rounds

for user in "ab":
    own = rounds["user"] == user
    snr.plot(rounds["time_s"][own], rounds["snr_db"][own], label=f"user {user.upper()}")
snr.set(title="SNR of each round", xlabel="time, s", ylabel="Es/N0 at the relay, dB")
snr.legend()

# Both users' rows of a round hold the same phase error, so A's are enough.
errors = np.sort(rounds["phase_error_deg"][rounds["aligned"] & (rounds["user"] == "a")])
phase.step(errors, np.linspace(0, 1, len(errors) + 1)[1:], where="post")
phase.set(
    title="Phase error of aligned rounds", xlabel="rms phase error, degrees", ylabel="share of rounds below"
)

# A precoded burst shows the channel together with its precoder.
own = trace.channels["sender"] == "a"
gains_db = 20 * np.log10(np.abs(trace.responses[own]))
mesh = channel.pcolormesh(trace.channels["time_s"][own], np.r_[-52:0, 1:53], gains_db.T, rasterized=True)
channel.set(title="User A's channel as received", xlabel="time, s", ylabel="subcarrier")
figure.colorbar(mesh, label="gain, dB")

# The cells are as received. Dividing by the users' mean gain makes their sum a lattice.
collisions = np.flatnonzero(trace.frames["sender"] == "both")
aligned = collisions[trace.frames["aligned"][collisions] & trace.frames["decoded"][collisions]]
shown = aligned if len(aligned) else collisions
cells = trace.cells(shown[len(shown) // 2])
points = cells["y"] / ((cells["h_a"] + cells["h_b"]) / 2)
lattice.scatter(points.real, points.imag, s=3, c=cells["decoded_combination"] % 20, cmap="tab20")
lattice.set(title="One collision, by decoded label", xlabel="I", ylabel="Q", aspect="equal")

figure.savefig("figures.png", dpi=90)
print(f"wrote figures.png: {len(errors)} aligned rounds, median phase error {np.median(errors):.1f} degrees")
