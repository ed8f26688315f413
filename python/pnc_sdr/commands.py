"""The commands of the program `pnc`. Each takes the command's flags as keywords, with `_` for `-`.

A value is what would be typed, as a string or a number. A list stands for values with commas between
them, or for a flag that is repeated. A flag without a value, such as `compare`, takes True.
"""

import json
import tempfile
import warnings
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from . import _native
from ._arguments import PathName, byte_string, path_name
from ._flags import flags_of
from ._tables import Columns
from .stages import DemapperStage, Estimator, EstimatorStage, FrameDemapper
from .traces import Trace

Report: TypeAlias = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Run:
    """The result of `exchange` or `collect`."""

    from_a: bytes = field(repr=False)
    """User A's data as it arrived, with its checksum verified."""
    from_b: bytes = field(repr=False)
    report: Report = field(repr=False)
    """What the command prints with --json."""
    rounds: Columns = field(repr=False)
    """The columns of a trace's rounds.csv, ready for `pandas.DataFrame`."""

    def __repr__(self) -> str:
        goodput, rounds = self.report["goodput_bps"] / 1e3, self.report["relay"]["rounds"]
        return (
            f"<Run of {len(self.from_a)} and {len(self.from_b)} bytes: {goodput:.1f} kbit/s, {rounds} rounds>"
        )


class LinkError(RuntimeError):
    """The data did not arrive, as when the SNR is too low. The message gives the cause."""

    report: Report
    """The run's report, as far as it got."""
    rounds: Columns


def exchange(
    data_a: bytes,
    data_b: bytes,
    *,
    estimator: Estimator | None = None,
    demapper: FrameDemapper | None = None,
    **flags: object,
) -> Run:
    """Sends two users' data across the relay, over the software channel. Raises `LinkError` if it fails.

    `estimator(received, sent)` replaces the channel estimator of every node. It gets the cells of one
    burst's preamble and header, each [15, 104], and returns the response [104] and the noise variance.

    `demapper(frame)` replaces the demapper of every node. It gets a `Frame`, and returns the soft values
    that `frame.kind` names, or None to keep ours.

    Both are called from the nodes' threads. An exception in either ends the run, and is raised here. The
    baselines of `compare=True` use the built-in stages.

    >>> exchange(b"from A", b"from B", snr=14, rate="auto").from_b
    b'from B'
    """
    return _send(False, data_a, data_b, estimator, demapper, flags)


def collect(
    data_a: bytes,
    data_b: bytes,
    *,
    estimator: Estimator | None = None,
    demapper: FrameDemapper | None = None,
    **flags: object,
) -> Run:
    """Sends two sources' data to one destination with the relay's help. Otherwise as `exchange`."""
    return _send(True, data_a, data_b, estimator, demapper, flags)


def _send(
    has_destination: bool,
    data_a: bytes,
    data_b: bytes,
    estimator: Estimator | None,
    demapper: FrameDemapper | None,
    flags: dict[str, object],
) -> Run:
    data = [byte_string("data_a", data_a), byte_string("data_b", data_b)]
    estimate = None if estimator is None else EstimatorStage(estimator)
    demap = None if demapper is None else DemapperStage(demapper)
    if flags.get("trace_cells") and flags.get("trace") is None:
        raise ValueError("trace_cells needs trace, the folder for the cells")
    with tempfile.TemporaryDirectory() as scratch:
        folder = scratch if flags.get("trace") is None else path_name("trace", flags["trace"])
        native_flags = flags_of({**flags, "trace": folder})
        (from_a, from_b), text, cause = _native.send(has_destination, native_flags, data, estimate, demap)
        report, rounds = json.loads(text), Trace(folder).rounds
    if demap is not None:
        _warn_if_bypassed(demap, report)
    if cause is not None or from_a is None or from_b is None:
        error = LinkError(cause)
        error.report, error.rounds = report, rounds
        raise error
    return Run(from_a, from_b, report, rounds)


def _warn_if_bypassed(demap: DemapperStage, report: Report) -> None:
    if not demap.was_called:
        warnings.warn("demapper was never called: no frame came, or this scheme takes none", stacklevel=4)
    elif report["link"].get("decoder") == "auto" and report["collision_share"] > 0:
        warnings.warn(
            "where a collision fails, the decoder 'auto' tries again with the built-in demapper; "
            "to measure yours alone, give decoder='xor' or decoder='joint'",
            stacklevel=4,
        )


def ber(**flags: object) -> Report:
    """Measures error rates on the symbol-level channel. `code` may be a `Code` or a matrix.

    >>> ber(ebn0=[-2, 4], max_frames=20)["points"][1]["fer"]
    0.0
    """
    return _report(_native.measure(False, flags_of(flags)))


def sweep(**flags: object) -> Report:
    """Measures goodput and loss against SNR, in loopback. With `config`, it transmits on those radios."""
    return _report(_native.measure(True, flags_of(flags)))


def replay(recording: PathName, **flags: object) -> Report:
    """Runs a node's receiver over a recording, and reports each burst."""
    return _report(_native.replay(path_name("recording", recording), flags_of(flags)))


def _report(text: str) -> Report:
    report: Report = json.loads(text)
    return report
