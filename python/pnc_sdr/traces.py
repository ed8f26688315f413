"""Reads the folder that `--trace` writes."""

import json
import warnings
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import PathName, numbers, path_name
from ._tables import Columns, read_table, read_text
from .schemes import Scheme

FORMAT_VERSION = 1


class Trace:
    """A trace, which may still be growing, or have ended in a crash.

    Each table is a dict of columns, ready for `pandas.DataFrame`. A number that is not known is NaN.
    Files are read when they are first needed, and arrays are mapped into memory, so a trace may be large.
    """

    folder: Path
    settings: dict[str, Any]
    """The content of trace.json: the link, the channel, and what the trace holds."""

    def __init__(self, folder: PathName) -> None:
        self.folder = Path(path_name("folder", folder))
        path = self.folder / "trace.json"
        try:
            self.settings = json.loads(read_text(path))
            version = self.settings["format_version"]
            is_newer = version > FORMAT_VERSION
            self._files = [] if is_newer else list(self.settings["files"])
            self._is_finished = is_newer or bool(self.settings["finished"])
        except json.JSONDecodeError as cause:
            raise ValueError(f"{path}:{cause.lineno}: {cause.msg}") from None
        except (KeyError, TypeError, RecursionError):
            raise ValueError(f"{path} is not that of a trace") from None
        if is_newer:
            raise ValueError(f"{path} has version {version}, but this release reads up to {FORMAT_VERSION}")
        if self.settings.get("records_dropped") or self.settings.get("bursts_dropped"):
            warnings.warn(f"{self.folder} has gaps, since the disk was too slow for the radio", stacklevel=2)

    def __repr__(self) -> str:
        return f"<Trace in {self.folder}>"

    @cached_property
    def rounds(self) -> Columns:
        """A row for each round and user."""
        return self._table("rounds.csv", "round", "time_s", "user", "packets_sent", "packets_decoded")

    @cached_property
    def channels(self) -> Columns:
        """A row for each of the `responses`, with its time and sender."""
        return self._table("channels.csv", "round", "time_s", "sender")

    @cached_property
    def responses(self) -> NDArray[np.complex64]:
        """[rows of `channels`, 104]: the estimated channel on subcarriers -52 to 52, without 0."""
        rows = len(self.channels["round"])
        return self._array("channels.npy", rows)[:rows]

    @cached_property
    def frames(self) -> Columns:
        """A row for each received frame and antenna. It needs a trace with cells."""
        if "frames.csv" not in self._files:
            raise ValueError(f"{self.folder} has no cells; make the trace with --trace-cells")
        return self._table("frames.csv", "round", "sender", "mcs_a", "mcs_b", "first_cell", "cells")

    def cells(self, frames: ArrayLike) -> Columns:
        """The arrays of some `frames`, each [frames, cells]: y, h_a, h_b, noise_variance and so on.

        `frames` is a mask over the rows of `Trace.frames`, their indices, or one index. The frames must be
        equally long. Arrays whose names start with `true_` exist only in loopback. `true_bits_a` and
        `true_bits_b` are the messages, [frames, bits], and are left out unless all are equally long.
        """
        chosen = numbers("frames", frames, "biuf" if np.size(frames) == 0 else "biu")
        try:
            rows = np.arange(len(self.frames["cells"]))[chosen if chosen.size else []]
        except IndexError as cause:
            raise ValueError(
                f"frames does not fit the trace's {len(self.frames['cells'])}: {cause}"
            ) from None
        cells = self._positions(rows, "first_cell", "cells")
        if cells is None:
            raise ValueError("frames has frames of different lengths; choose those of one MCS")
        result = {}
        for file in self._files:
            name = str(file).removesuffix(".npy")
            if name == file or name == "channels":
                continue
            is_message = name.startswith("true_bits_")
            places = self._positions(rows, f"first_true_bit_{name[-1]}", name) if is_message else cells
            if places is not None:
                result[name] = np.asarray(self._array(file, int(places.max(initial=-1)) + 1)[places])
        return result

    def scheme(self, mcs: str | None = None) -> Scheme:
        """The scheme that the link used, or with `rate="auto"` that of one `mcs`, by its name."""
        names = self.settings.get("mcs", [])
        name = names[0] if mcs is None and len(names) == 1 else mcs
        if name is None or name not in names:
            raise ValueError(f"mcs is {mcs!r}, but must be one of {', '.join(map(repr, names))}")
        return Scheme._of_link(json.dumps(self.settings.get("link")), names.index(name), name)

    def _table(self, file: str, *needed: str) -> Columns:
        return read_table(self.folder / file, needed, may_be_cut=not self._is_finished)

    def _positions(self, rows: NDArray[Any], first: str, count: str) -> NDArray[np.int64] | None:
        """The indices of each row's stretch of an array. None if the stretches differ in length."""
        for name in (first, count):
            column = self.frames.get(name)
            if column is None or column.dtype.kind != "i" or column.min(initial=0) < 0:
                raise ValueError(f"{self.folder / 'frames.csv'}: the column {name} is missing or damaged")
        lengths = np.unique(self.frames[count][rows])
        if len(lengths) > 1:
            return None
        positions: NDArray[np.int64] = self.frames[first][rows, None] + np.arange(lengths.sum())
        return positions

    def _array(self, file: str, least_length: int) -> NDArray[Any]:
        path = self.folder / Path(file).name
        try:
            array: NDArray[Any] = np.load(path, mmap_mode="r" if least_length else None)
        except (OSError, ValueError, EOFError) as cause:
            raise ValueError(f"cannot read {path}: {cause}") from None
        if len(array) < least_length:
            raise ValueError(f"{path} has {len(array)} entries, but its table needs {least_length}")
        return array
