"""Reads the samples of recordings."""

import warnings

from . import _native
from ._arguments import Complexes, PathName, integer, path_name, text


class Recording:
    """Any recording that `pnc replay` reads: SigMF, WAV, .sdriq, .npy, or bare samples.

    Give a `format`, such as "ci16", if the file states none. `replay` decodes a recording's bursts.
    """

    format: str
    """SigMF's name for the samples' format."""
    sample_rate: float | None
    """In Hz, if the metadata or the file's name has it."""
    frequency: float | None
    """The centre frequency, likewise."""
    antennas: int
    captures: list[range]
    """The stretches without a gap, in the file's order, as indices that count the lost samples too."""

    def __init__(self, path: PathName, *, format: str | None = None) -> None:
        self._path = path_name("path", path)
        self._native = file = _native.Recording(
            self._path, None if format is None else text("format", format)
        )
        self.format, self.antennas = file.format, file.antennas
        self.sample_rate, self.frequency = file.sample_rate, file.frequency
        self.captures = [range(*ends) for ends in file.captures]
        for assumption in file.assumptions:
            warnings.warn(f"{self._path}: {assumption}", stacklevel=2)

    def __repr__(self) -> str:
        return f"<Recording {self._path}: {len(self)} samples of {self.format}>"

    def __len__(self) -> int:
        """The samples of each antenna."""
        return sum(map(len, self.captures))

    def read(self, start: int = 0, count: int | None = None) -> Complexes:
        """Up to `count` of the file's samples from `start` on: [samples], or [2, samples] for two antennas.

        Integers are scaled to a full scale of 1. A sample that is no usable number becomes zero.
        """
        first = integer("start", start, 0, len(self))
        wanted = len(self) if count is None else integer("count", count, 0, 1 << 62)
        samples = self._native.read(first, first + wanted)
        return samples if self.antennas == 1 else samples.reshape(-1, self.antennas).T
