"""The exact (log-MAP) soft demappers."""

import math

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Complexes, Floats, complexes, text
from ._frames import from_planes, received, soft_planes, soft_shape


def constellation(modulation: str) -> Complexes:
    """The points of "bpsk", "qpsk", "16qam" or "64qam" by their labels, with a mean energy of 1."""
    return _native.constellation("modulation", text("modulation", modulation))


def _points(name: str, modulation: str | ArrayLike) -> Complexes:
    if isinstance(modulation, str):
        return _native.constellation(name, modulation)
    points = complexes(name, modulation)
    if points.shape not in [(2**bits,) for bits in range(1, 7)]:
        raise ValueError(f"{name} has shape {points.shape}, but must be 2, 4, 8, 16, 32 or 64 points")
    energy = np.mean(np.abs(points.astype(np.complex128)) ** 2)
    if abs(energy - 1) > 1e-3:
        raise ValueError(
            f"{name} has a mean energy of {energy:.4g}, but must have 1; put its scale into the gains"
        )
    return points


class Demapper:
    """Soft values of the labels that were sent, from `y = h_a x_a + h_b x_b + noise`.

    A modulation is a name as for `constellation`, or an array of points by their labels. User B has A's
    unless `modulation_b` is given. Bit `i` of a label is `label >> i & 1`.

    `y` is [..., symbols]. The gains and `noise_variance`, which is that of the complex noise, are
    broadcast to its shape. So each may be one number, or differ from frame to frame or symbol to symbol.

    >>> Demapper("bpsk").llrs([0.5], h=1, noise_variance=1).round(2)
    array([[2.]], dtype=float32)
    """

    points_a: Complexes
    points_b: Complexes

    def __init__(self, modulation: str | ArrayLike, modulation_b: str | ArrayLike | None = None) -> None:
        self.points_a = _points("modulation", modulation)
        self.points_b = self.points_a if modulation_b is None else _points("modulation_b", modulation_b)

    def __repr__(self) -> str:
        return f"<Demapper of {len(self.points_a)} and {len(self.points_b)} points>"

    def llrs(self, y: ArrayLike, h: ArrayLike, noise_variance: ArrayLike) -> Floats:
        """For one sender, with A's points: the LLRs [..., symbols, bits] of its labels."""
        return self._demap("llrs", y, {"h": h}, noise_variance)

    def xor_llrs(self, y: ArrayLike, h_a: ArrayLike, h_b: ArrayLike, noise_variance: ArrayLike) -> Floats:
        """The LLRs [..., symbols, bits] of the XOR of the users' labels."""
        return self._demap("xor_llrs", y, {"h_a": h_a, "h_b": h_b}, noise_variance)

    def bit_llrs(
        self,
        y: ArrayLike,
        h_a: ArrayLike,
        h_b: ArrayLike,
        noise_variance: ArrayLike,
        priors: ArrayLike | None = None,
    ) -> Floats:
        """The LLRs [..., symbols, bits] of A's label and then of B's.

        With `priors`, which are LLRs of the same shape, they are extrinsic: each uses all priors but its own.
        """
        return self._demap("bit_llrs", y, {"h_a": h_a, "h_b": h_b}, noise_variance, priors)

    def likelihoods(self, y: ArrayLike, h_a: ArrayLike, h_b: ArrayLike, noise_variance: ArrayLike) -> Floats:
        """The likelihoods [..., symbols, label of A, label of B], scaled so that a symbol's greatest is 1."""
        return self._demap("likelihoods", y, {"h_a": h_a, "h_b": h_b}, noise_variance)

    def _demap(
        self,
        kind: str,
        y: ArrayLike,
        gains: dict[str, ArrayLike],
        noise_variance: ArrayLike,
        priors: ArrayLike | None = None,
    ) -> Floats:
        frames = received(y, gains, noise_variance)
        points = [_points("points_a", self.points_a), _points("points_b", self.points_b)]
        frame = soft_shape(kind, frames.symbols, len(points[0]), len(points[1]))
        known = None if priors is None else soft_planes("priors", priors, kind, frames.batch, frame)
        planes = _native.demap(kind, math.prod(frame[1:]), points, frames.native, known)
        return from_planes(planes, frames.batch, frame)
