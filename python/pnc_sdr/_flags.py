"""Turns keywords into the flags of the command line."""

import datetime
import numbers
import os
from collections.abc import Mapping, Sequence

import numpy as np

from . import _native
from .codes import Code


def flags_of(keywords: Mapping[str, object]) -> _native.Flags:
    """A keyword that is None is left out. `code` may be a `Code` or a matrix, besides a name."""
    given = {name: value for name, value in keywords.items() if value is not None}
    code = None
    if "code" in given and not isinstance(given["code"], str | os.PathLike):
        own = given.pop("code")
        whole = own if isinstance(own, Code) else Code(own)
        code = (whole.name, whole._native)
    return _native.Flags([(name, _values(name, value)) for name, value in given.items()], code)


def _values(name: str, value: object) -> list[str]:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return [",".join(_values(name, item)) for item in value]
    return [_word(name, value)]


def _word(name: str, value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, datetime.timedelta):
        return f"{value // datetime.timedelta(microseconds=1)}us"
    if isinstance(value, numbers.Rational):
        return str(value)
    if isinstance(value, numbers.Real):
        # A count may be written as 1e6.
        return repr(float(value)).removesuffix(".0")
    raise TypeError(f"{name} must be a string, a number or a list of those, not {type(value).__name__}")
