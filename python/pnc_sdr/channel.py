"""The software channel, applied to arrays of samples."""

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Complexes, samples_of
from ._flags import flags_of


class Channel:
    """The channel of `exchange`, between two users and a relay.

    The keywords are its channel flags, such as `snr`, `preset` and `doppler`, and also `frequency`,
    `sample_rate`, `antennas` and `seed`. No link corrects the users' carriers and delays here, so `ppm`
    and `delay` are (0, 0) unless you give them.

    `snr` holds for samples at a `Transmitter`'s level. A receiver's gain brings its input to an rms of
    about 0.2, and its converter has a DC offset and 12 bits. What comes back is a little longer than what
    was sent, to hold the delay and the echoes. Time goes on from one call to the next, after a short gap.
    """

    def __init__(self, **flags: object) -> None:
        self._native = _native.Channel(flags_of({"ppm": (0, 0), "delay": (0, 0), **flags}))

    def uplink(self, x_a: ArrayLike | None = None, x_b: ArrayLike | None = None) -> Complexes:
        """What the relay receives when both users start at once: [samples], or [2 antennas, samples]."""
        a, b = (samples_of(name, [] if x is None else x) for name, x in [("x_a", x_a), ("x_b", x_b)])
        antennas = self._native.uplink(a, b)
        return antennas[0] if len(antennas) == 1 else np.stack(antennas)

    def downlink(self, x: ArrayLike) -> tuple[Complexes, Complexes]:
        """What user A and user B receive of the relay's samples."""
        return self._native.downlink(samples_of("x", x))
