"""Received frames on their way in, and soft values on their way in or out.

Python has a frame's soft values on the last axes, as in [symbols, bits]. The Rust library has them in
planes, as in [bits, symbols]. Reversing a frame's axes turns either into the other.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import Floats, Shape, batch_of, complexes, contiguous, llr_values, numbers, refuse, variances

# The schemes' decoders add LLRs up, so an infinite one is taken as this.
GREATEST_LLR = 1e4
# Every value stays possible, so that a decoder can divide by its probability.
LEAST_LIKELIHOOD = 1e-15


@dataclass(frozen=True)
class Received:
    """A batch of frames with their gains and noise."""

    native: _native.Frames
    batch: Shape
    symbols: int


def received(
    y: ArrayLike,
    gains: dict[str, ArrayLike],
    noise_variance: ArrayLike,
    lengths: range | None = None,
    sender: str = "a",
) -> Received:
    """A collision if there are two `gains`, and else the frames of one `sender`."""
    cells = complexes("y", y)
    if lengths is not None and not (cells.ndim and cells.shape[-1] in lengths):
        batch_of("y", cells, lengths[-1])
    if cells.ndim == 0:
        raise ValueError("y is one number, but must have an axis of symbols")
    shape = cells.shape
    own = [_rows(name, complexes(name, value), shape) for name, value in gains.items()]
    noise = _rows("noise_variance", variances("noise_variance", noise_variance), shape)
    rows = cells.reshape(math.prod(shape[:-1]), shape[-1])
    native = _native.Frames(rows, [own[0], own[-1]], noise, sender if len(own) == 1 else None)
    return Received(native, shape[:-1], shape[-1])


def _rows(name: str, array: NDArray[Any], shape: Shape) -> NDArray[Any]:
    """A row for each frame of `shape` or one for all, with a column for each symbol or one for all."""
    try:
        np.broadcast_to(array, shape)
    except ValueError:
        hint = f"; for a value in each frame, give {name}[..., None]" if array.shape == shape[:-1] else ""
        raise ValueError(f"{name} has shape {array.shape}, but y has {shape}{hint}") from None
    columns = array.shape[-1] if array.ndim else 1
    if array.size == columns:
        return array.reshape(1, columns)
    each = np.broadcast_to(array, (*shape[:-1], columns))
    return contiguous(each, array.dtype).reshape(math.prod(shape[:-1]), columns)


def soft_shape(kind: str, symbols: int, points_a: int, points_b: int) -> Shape:
    """The shape of one frame's soft values. A lone sender's number of points stands for both."""
    bits_a, bits_b = points_a.bit_length() - 1, points_b.bit_length() - 1
    shapes: dict[str, Shape] = {
        "llrs": (symbols, bits_a),
        "xor_llrs": (symbols, max(bits_a, bits_b)),
        "bit_llrs": (symbols, bits_a + bits_b),
        "likelihoods": (symbols, points_a, points_b),
        "digit_likelihoods": (2 * symbols, math.isqrt(points_a)),
    }
    return shapes[kind]


def _reversed(array: NDArray[Any], axes: int) -> NDArray[Any]:
    last = range(-axes, 0)
    return np.moveaxis(array, last, last[::-1])


def from_planes(planes: Floats, batch: Shape, frame: Shape) -> Floats:
    """Soft values in Python's layout. They are a view, which `to_planes` undoes without a copy."""
    return _reversed(planes.reshape(batch + frame[::-1]), len(frame))


def to_planes(values: Floats, frame: Shape) -> Floats:
    """Soft values in the library's layout."""
    return contiguous(_reversed(values, len(frame)), np.float32).reshape(-1)


def likelihood_values(name: str, value: ArrayLike, frame: Shape) -> Floats:
    """Likelihoods on any scale, divided by each symbol's greatest before they are rounded to 32 bits."""
    array = numbers(name, value, "biuf")
    batch_of(name, array, *frame)
    refuse(name, array, ~((array >= 0) & np.isfinite(array)), "finite and not negative")
    array = array.astype(np.result_type(array, np.float32), copy=False)
    greatest = array.max(axis=tuple(range(1 - len(frame), 0)), keepdims=True)
    scaled: Floats = (array / np.where(greatest > 0, greatest, 1)).astype(np.float32, copy=False)
    # A symbol whose likelihoods are all zero is an erasure.
    return np.maximum(scaled, np.where(greatest > 0, np.float32(LEAST_LIKELIHOOD), np.float32(1)))


def soft_planes(name: str, value: ArrayLike, kind: str, batch: Shape, frame: Shape) -> Floats:
    """A caller's own soft values, checked and ready for a scheme's decoder."""
    if kind.endswith("likelihoods"):
        values = likelihood_values(name, value, frame)
    else:
        values = np.clip(llr_values(name, value), -GREATEST_LLR, GREATEST_LLR)
    if values.shape != batch + frame:
        raise ValueError(f"{name} has shape {values.shape}, but {kind} must have {batch + frame}")
    return to_planes(values, frame)
