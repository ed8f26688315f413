"""The relay schemes: how a user encodes, what the relay decodes, and how the far end recovers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import Bits, Complexes, broadcast, digits, flat, text
from ._flags import flags_of
from ._frames import Received, received, soft_planes, soft_shape


@dataclass(frozen=True, eq=False)
class Decision:
    """A scheme's decoded messages, with how the decoding went."""

    message: Bits
    """[..., bits]"""
    converged: NDArray[np.bool_]
    """[...]: false where the decoder knows that it has failed."""
    iterations: NDArray[np.uint32]
    """[...]"""


class Scheme:
    """One way of coding for the relay, on symbols.

    `name` is "ldpc", "modular", "ra", "ring", "marc", "uncoded" or "p2p". The keywords are the link flags
    of `pnc ber`, such as `modulation`, `rate`, `code` and `decoder`, with its defaults: BPSK, decoded
    jointly. With `air=True`, the defaults and the frames are those of a running link.

    In every decoding call, `y` is [..., symbols]. The gains and `noise_variance`, which is that of the
    complex noise, are broadcast to its shape.

    >>> scheme = Scheme("ldpc", modulation="qpsk", rate="1/2")
    >>> m_a, m_b = np.random.default_rng(1).integers(2, size=(2, scheme.message_bits))
    >>> y = scheme.encode("a", m_a) + 0.6j * scheme.encode("b", m_b)
    >>> bool((scheme.decode(y, 1, 0.6j, 0.05) == m_a ^ m_b).all())
    True
    """

    def __init__(self, name: str = "ldpc", *, air: bool = False, **flags: object) -> None:
        name = text("name", flags.pop("scheme", name))
        self._source: tuple[Any, ...] = _rebuild_scheme, (name, air, flags)
        self._native = _native.Scheme(flags_of({"scheme": name, **flags}), bool(air))
        self._description = self._native.description

    @staticmethod
    def _of_link(settings: str, mcs: int, name: str) -> "Scheme":
        """One MCS of the link whose `settings` are this JSON."""
        scheme = Scheme.__new__(Scheme)
        scheme._source = Scheme._of_link, (settings, mcs, name)
        scheme._native = _native.Scheme.of_link(settings, mcs)
        scheme._description = scheme._native.description or name
        return scheme

    def __repr__(self) -> str:
        return f"<Scheme {self._description}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return self._source

    @property
    def message_bits(self) -> int:
        """The bits in a frame's message. Where the users differ it is A's, and `message_bits_of` has each."""
        return self.message_bits_of("a")

    @property
    def symbols(self) -> int:
        """The symbols in a user's frame."""
        return self._native.size("a")[2]

    def message_bits_of(self, sender: str) -> int:
        """The bits in a message of "a", "b" or the "relay". The relay's message is the combination."""
        return self._native.size(text("sender", sender))[0]

    def constellation(self, sender: str = "a") -> Complexes:
        """A sender's points, by their labels."""
        return self._native.constellation(text("sender", sender))

    def soft_format(self, sender: str | None = None) -> str | None:
        """What the keyword `soft` takes for a collision, or for one `sender`. None if it takes nothing.

        It is the name of the `Demapper` method that makes such values, or "digit_likelihoods" for those of
        `ModularCode.likelihoods`.
        """
        return self._native.soft_format(None if sender is None else text("sender", sender))

    def encode(self, sender: str, message: ArrayLike) -> Complexes:
        """Messages [..., message_bits] of "a", "b" or the "relay" to symbols [..., symbols] of energy 1."""
        bits, _, symbols = self._native.size(text("sender", sender))
        messages = digits("message", message, bits)
        return self._native.encode(sender, messages.reshape(-1)).reshape(*messages.shape[:-1], symbols)

    def decode(
        self,
        y: ArrayLike,
        h_a: ArrayLike,
        h_b: ArrayLike,
        noise_variance: ArrayLike,
        *,
        soft: ArrayLike | None = None,
    ) -> Bits:
        """The relay's combination [..., bits] of a collision. For the binary schemes it is the XOR.

        `soft` is the output of a demapper of your own, in the `soft_format`, and is used in place of ours.
        """
        return self.decide(y, h_a, h_b, noise_variance, soft=soft).message

    def decide(
        self,
        y: ArrayLike,
        h_a: ArrayLike,
        h_b: ArrayLike,
        noise_variance: ArrayLike,
        *,
        soft: ArrayLike | None = None,
    ) -> Decision:
        """As `decode`, with whether each frame converged, and after how many iterations."""
        return self._decide(self._received(y, {"h_a": h_a, "h_b": h_b}, noise_variance, "a"), None, soft)

    def decode_single(
        self,
        sender: str,
        y: ArrayLike,
        h: ArrayLike,
        noise_variance: ArrayLike,
        *,
        soft: ArrayLike | None = None,
    ) -> Bits:
        """The message of one `sender` that had the channel to itself, as the relay does on the downlink."""
        return self._decide(self._received(y, {"h": h}, noise_variance, sender), sender, soft).message

    def decode_at_destination(
        self,
        y: ArrayLike,
        h_a: ArrayLike,
        h_b: ArrayLike,
        noise_variance: ArrayLike,
        checks: ArrayLike | None,
    ) -> tuple[Bits, Bits]:
        """For "marc": both sources' messages, from their collision and the relay's message, or None."""
        if not self._native.has_destination:
            raise ValueError("only the scheme marc has a destination")
        frames, known = self._received(y, {"h_a": h_a, "h_b": h_b}, noise_variance, "a"), None
        if checks is not None:
            known = digits("checks", checks, self.message_bits_of("relay"))
            if known.shape[:-1] != frames.batch:
                raise ValueError(f"checks has a batch of shape {known.shape[:-1]}, but y has {frames.batch}")
        both = self._native.decode_at_destination(
            frames.native, None if known is None else known.reshape(-1)
        )[0]
        both = both.reshape(*frames.batch, self.message_bits + self.message_bits_of("b"))
        return both[..., : self.message_bits], both[..., self.message_bits :]

    def combine(self, m_a: ArrayLike, m_b: ArrayLike) -> Bits:
        """The combination that a relay would make of the two messages, if it had both.

        From a collision, the scheme "ring" may choose another. Check that one with `recover`.
        """
        a, b = digits("m_a", m_a, self.message_bits), digits("m_b", m_b, self.message_bits_of("b"))
        batch = broadcast(m_a=a.shape[:-1], m_b=b.shape[:-1])
        return self._native.combine(flat(a, batch), flat(b, batch)).reshape(
            *batch, self.message_bits_of("relay")
        )

    def recover(self, user: str, own: ArrayLike, combination: ArrayLike) -> Bits:
        """The other user's message, as `user` gets it from its `own` and the relay's `combination`."""
        if self._native.has_destination:
            raise ValueError("the scheme marc sends to a destination; use decode_at_destination")
        if text("user", user).lower() not in ("a", "b"):
            raise ValueError(f"user is {user!r}, but must be 'a' or 'b'")
        sent = digits("own", own, self.message_bits_of(user))
        combined = digits("combination", combination, self.message_bits_of("relay"))
        batch = broadcast(own=sent.shape[:-1], combination=combined.shape[:-1])
        far = self._native.recover(user, flat(sent, batch), flat(combined, batch))
        return far.reshape(*batch, self.message_bits_of("b" if user.lower() == "a" else "a"))

    def _received(
        self, y: ArrayLike, gains: dict[str, ArrayLike], noise_variance: ArrayLike, sender: str
    ) -> Received:
        _, least, most = self._native.size(text("sender", sender))
        return received(y, gains, noise_variance, range(least, most + 1), sender)

    def _decide(self, frames: Received, sender: str | None, soft: ArrayLike | None) -> Decision:
        planes = None
        if soft is not None:
            kind = self.soft_format(sender)
            if kind is None:
                raise ValueError("soft cannot be given, since this scheme's decoder does its own demapping")
            points = (len(self.constellation(sender or user)) for user in "ab")
            planes = soft_planes("soft", soft, kind, frames.batch, soft_shape(kind, frames.symbols, *points))
        hard, _, converged, iterations = self._native.decode(frames.native, planes)
        message = hard.reshape(*frames.batch, self.message_bits_of(sender or "relay"))
        return Decision(message, converged.reshape(frames.batch), iterations.reshape(frames.batch))


def _rebuild_scheme(name: str, air: bool, flags: dict[str, object]) -> Scheme:
    return Scheme(name, air=air, **flags)
