"""Checks a caller's arguments, and converts them for the extension module. Each error names its argument."""

import operator
import os
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Bits: TypeAlias = NDArray[np.uint8]
Floats: TypeAlias = NDArray[np.float32]
Complexes: TypeAlias = NDArray[np.complex64]
Shape: TypeAlias = tuple[int, ...]
PathName: TypeAlias = str | os.PathLike[str]


def numbers(name: str, value: ArrayLike, kinds: str) -> NDArray[Any]:
    """An array whose dtype is of one of NumPy's `kinds`."""
    wanted = "numbers" if "c" in kinds else "real numbers"
    if isinstance(value, np.ma.MaskedArray) and value.mask.any():
        raise ValueError(f"{name} has masked values; fill them in first")
    try:
        array = np.asarray(value)
    except (ValueError, TypeError, RuntimeError) as cause:
        raise ValueError(f"{name} cannot be made an array of {wanted}: {cause}") from None
    if array.dtype.kind not in kinds:
        found = array.dtype if isinstance(value, np.ndarray | list | tuple) else type(value).__name__
        raise TypeError(f"{name} must hold {wanted}, not {found}")
    return array


def contiguous(array: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    """Copies only if it must. A value that is too large for `dtype` becomes infinite."""
    with np.errstate(over="ignore"):
        return np.require(array, dtype, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])


def refuse(name: str, array: NDArray[Any], wrong: NDArray[np.bool_], rule: str) -> None:
    """Raises ValueError for the first value that is `wrong`."""
    if wrong.any():
        index = np.unravel_index(int(wrong.argmax()), array.shape)
        place = f"[{', '.join(map(str, index))}]" if index else ""
        raise ValueError(f"{name}{place} is {array[index]}, but must be {rule}")


def batch_of(name: str, array: NDArray[Any], *frame: int) -> Shape:
    """The leading axes of an array whose last axes must be those of a `frame`."""
    if array.shape[-len(frame) :] != frame:
        raise ValueError(f"{name} has shape {array.shape}, but must have (..., {', '.join(map(str, frame))})")
    return tuple(array.shape[: -len(frame)])


def broadcast(**shapes: Shape) -> Shape:
    """The shape that the arguments have together."""
    common: Shape = ()
    for name, shape in shapes.items():
        try:
            common = tuple(np.broadcast_shapes(common, shape))
        except ValueError:
            raise ValueError(
                f"{name} has a batch of shape {shape}, which does not go with {common}"
            ) from None
    return common


def flat(array: NDArray[Any], batch: Shape, axes: int = 1) -> NDArray[Any]:
    """One frame after another for the whole `batch`. A frame is the last so many `axes`."""
    return contiguous(np.broadcast_to(array, batch + array.shape[-axes:]), array.dtype).reshape(-1)


def digits(name: str, value: ArrayLike, length: int, modulus: int = 2) -> Bits:
    """Frames of whole numbers below `modulus`."""
    array = numbers(name, value, "biuf")
    batch_of(name, array, length)
    if array.size and (array.dtype.kind == "f" or array.min() < 0 or array.max() >= modulus):
        rule = "0 or 1" if modulus == 2 else f"a whole number from 0 to {modulus - 1}"
        refuse(name, array, ~np.isin(array, range(modulus)), rule)
    return contiguous(array, np.uint8)


def llr_values(name: str, value: ArrayLike) -> Floats:
    """Any real numbers. An infinite one stands for a bit that is known."""
    array = numbers(name, value, "iuf")
    # The least value is NaN if any is, and is found without a temporary array.
    if array.size and np.isnan(array.min()):
        refuse(name, array, np.isnan(array), "a number")
    return contiguous(array, np.float32)


def complexes(name: str, value: ArrayLike) -> Complexes:
    """Finite numbers, real or complex."""
    given = numbers(name, value, "iufc")
    array = contiguous(given, np.complex64)
    refuse(name, given, ~np.isfinite(array), "finite, and under 3e38")
    return array


def samples_of(name: str, value: ArrayLike) -> Complexes:
    """A stream of finite samples."""
    array = complexes(name, value)
    if array.ndim != 1:
        raise ValueError(f"{name} has shape {array.shape}, but must have one axis")
    return array


def variances(name: str, value: ArrayLike) -> Floats:
    """Positive finite numbers."""
    given = numbers(name, value, "iuf")
    array = contiguous(given, np.float32)
    refuse(name, given, ~((array >= 1e-37) & np.isfinite(array)), "from 1e-37 to 3e38")
    return array


def integer(name: str, value: int, least: int, most: int) -> int:
    """A whole number within a range."""
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}") from None
    if not least <= number <= most:
        raise ValueError(f"{name} is {number}, but must be from {least} to {most}")
    return number


def text(name: str, value: object) -> str:
    """A string."""
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, not {type(value).__name__}")
    return value


def path_name(name: str, value: object) -> str:
    """A file's or a folder's name."""
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be a path, not {type(value).__name__}")
    return os.fsdecode(value)


def byte_string(name: str, value: object) -> bytes:
    """The bytes of anything that is a buffer of single bytes, such as a NumPy array of uint8."""
    try:
        view = memoryview(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be bytes, not {type(value).__name__}") from None
    if view.itemsize != 1:
        raise TypeError(f"{name} must be bytes, but has items of {view.itemsize} bytes; use its .tobytes()")
    return view.tobytes()
