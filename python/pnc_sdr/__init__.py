"""Physical-layer network coding (PNC) for software-defined radios.

Two users transmit at once, and a relay decodes a combination of their packets from the collision.

* `Code`, `ModularCode`, `Demapper` and `Scheme` work on arrays of bits and symbols.
* `Transmitter`, `Receiver` and `Channel` work on baseband samples.
* `exchange`, `collect`, `sweep`, `ber` and `replay` are the commands of the program `pnc`.
* `Trace` and `Recording` read what those commands and real radios have saved.

The last axis of an array is one frame, and any axes before it are a batch. An LLR is positive for a 0.
Long calls use all cores, release the GIL, and end on Ctrl-C.
"""

from ._native import VERSION
from .channel import Channel
from .codes import Code, Decoded, ModularCode
from .commands import LinkError, Run, ber, collect, exchange, replay, sweep
from .demappers import Demapper, constellation
from .modem import Burst, Packet, Receiver, Sender, Transmitter
from .recordings import Recording
from .schemes import Decision, Scheme
from .stages import Frame
from .traces import Trace

__version__: str = VERSION

__all__ = [
    "Burst",
    "Channel",
    "Code",
    "Decision",
    "Decoded",
    "Demapper",
    "Frame",
    "LinkError",
    "ModularCode",
    "Packet",
    "Receiver",
    "Recording",
    "Run",
    "Scheme",
    "Sender",
    "Trace",
    "Transmitter",
    "ber",
    "collect",
    "constellation",
    "exchange",
    "replay",
    "sweep",
]
