"""The synchronous modem: packets to baseband samples and back, with no link layer."""

from collections.abc import Iterable
from dataclasses import dataclass

from numpy.typing import ArrayLike

from . import _native
from ._arguments import Complexes, byte_string, samples_of, text
from ._flags import flags_of


class Transmitter:
    """Makes the OFDM bursts of `user` "a" or "b".

    The keywords are link flags, such as `modulation` and `rate`. The rate must be fixed, and the scheme's
    relay must forward the XOR. A burst has an rms level of 0.2, on 104 of 128 subcarriers.

    >>> transmitter = Transmitter("a", modulation="16qam")
    >>> samples = transmitter.transmit([b"hello".ljust(transmitter.packet_bytes)])
    >>> Receiver(modulation="16qam").receive(samples)[0].packets[0].data[:5]
    b'hello'
    """

    packet_bytes: int
    """The length that every packet must have."""
    max_packets: int
    """The most packets in one burst."""

    def __init__(self, user: str = "a", **flags: object) -> None:
        self._native = _native.Transmitter(text("user", user), flags_of(flags))
        self.packet_bytes, self.max_packets = self._native.packet_bytes, self._native.max_packets

    def transmit(self, packets: Iterable[bytes] | bytes, *, colliding: bool = False) -> Complexes:
        """The samples of one burst of `packets`. Plain bytes are one packet.

        For a collision, both users make their bursts with `colliding=True`, and send them at the same
        moment. They must arrive within 16 samples of each other, on nearly the same carrier.
        """
        if isinstance(packets, bytes | bytearray | memoryview):
            packets = [bytes(packets)]
        if not isinstance(packets, Iterable):
            raise TypeError(f"packets must be bytes or a list of bytes, not {type(packets).__name__}")
        checked = [byte_string(f"packets[{index}]", packet) for index, packet in enumerate(packets)]
        return self._native.transmit(checked, bool(colliding))


@dataclass(frozen=True, eq=False)
class Sender:
    """What the receiver measured of one user's burst."""

    user: str
    start: int
    """The index of its first sample, among all that the receiver was given."""
    snr_db: float
    cfo: float
    """Its carrier frequency offset, in cycles per sample."""
    response: Complexes
    """The channel on each of the 104 subcarriers, lowest first, up to a delay and a common phase."""


@dataclass(frozen=True)
class Packet:
    """Bytes that have passed a 32-bit CRC."""

    source: str
    """Either "a" or "b" for one user's packet, or "xor" for the XOR of both users' packets."""
    data: bytes


@dataclass(frozen=True, eq=False)
class Burst:
    """One burst, or two that collided."""

    senders: list[Sender]
    packets: list[Packet | None]
    """In the order sent, with None for one that was lost."""
    settings_differ: bool
    """Whether a sender has other link flags than the receiver. There are no packets then."""


class Receiver:
    """Finds and decodes the bursts of `Transmitter`s with the same keywords, as the relay does.

    It estimates the timing, the carrier offset, the channel and the noise from the samples alone.
    """

    def __init__(self, **flags: object) -> None:
        self._native = _native.Receiver(flags_of(flags))

    def receive(self, samples: ArrayLike) -> list[Burst]:
        """Takes the next samples of the stream, however many, and gives the bursts that end in them."""
        return [
            Burst([Sender(*it) for it in senders], [Packet(*it) if it else None for it in packets], differ)
            for senders, packets, differ in self._native.receive(samples_of("samples", samples))
        ]
