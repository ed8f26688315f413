"""LDPC codes, binary and over Z_q, with their encoders and decoders."""

import os
import warnings
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import (
    Bits,
    Complexes,
    Floats,
    Shape,
    batch_of,
    contiguous,
    digits,
    integer,
    llr_values,
    numbers,
    refuse,
    text,
)
from ._frames import from_planes, likelihood_values, received, to_planes

MAX_SIDE = 1 << 20


@dataclass(frozen=True, eq=False)
class Decoded:
    """A decoder's hard and soft output. Every field has the batch's leading axes."""

    message: Bits
    """[..., k]: the decisions on the message."""
    word: Bits
    """[..., n]: the decisions on all that was sent."""
    soft: Floats
    """The posteriors, in the shape of the input: LLRs for LLRs, and probabilities for likelihoods."""
    converged: NDArray[np.bool_]
    """[...]: whether the word satisfies every check."""
    iterations: NDArray[np.uint32]
    """[...]: the iterations that were run."""


def _settings(algorithm: str, schedule: str, iterations: int) -> tuple[str, str, int]:
    return (
        text("algorithm", algorithm),
        text("schedule", schedule),
        integer("iterations", iterations, 1, 10_000),
    )


class Code:
    """A binary LDPC code, with a systematic encoder.

    `code` is anything that `--code` takes, such as "nr:512,1024", "regular:1008" or a file's path. It may
    also be a parity-check matrix of zeros and ones, as a NumPy array or a SciPy sparse matrix. `lifting`
    is the size of the circulants, for a file of shifts that has no header.

    The decoders take these keywords:

    * `algorithm`: "sum-product", "min-sum" in 8 bits, or "auto", which is what the radio runs.
    * `schedule`: "layered" or "flooding". Flooding needs sum-product.
    * `iterations`: the most that a word gets.

    >>> code = Code("nr:512,1024")
    >>> word = code.encode(np.ones(code.k))
    >>> int(code.decode(4.0 - 8.0 * word).sum())
    512
    """

    name: str
    """What reports call it."""
    n: int
    """The bits that are sent of a codeword. Punctured ones are left out everywhere."""
    k: int
    """The bits of a message."""
    message_columns: NDArray[np.uint32]
    """The column of the matrix in which each bit of the message stands."""
    sent_columns: NDArray[np.uint32]
    """The column of each bit that is sent."""

    def __init__(self, code: object, *, lifting: int | None = None) -> None:
        self._source = code, lifting
        if isinstance(code, str | os.PathLike):
            self.name = os.fsdecode(code)
            size = None if lifting is None else integer("lifting", lifting, 1, MAX_SIDE)
            self._native = _native.Code.open(self.name, size)
        elif lifting is not None:
            raise ValueError("lifting goes with a file that is a table of shifts, and not with a matrix")
        else:
            self.name, self._native = "matrix in memory", _of_matrix(code)
        for assumption in self._native.assumptions:
            warnings.warn(f"{self.name}: {assumption}", stacklevel=2)
        self.message_columns, self.sent_columns = self._native.columns()
        self.k, self.n = len(self.message_columns), len(self.sent_columns)

    def __repr__(self) -> str:
        return f"<Code {self.name}: n={self.n}, k={self.k}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild_code, self._source

    @property
    def rate(self) -> float:
        """k / n."""
        return self.k / self.n

    def matrix(self) -> Bits:
        """The parity-check matrix as a dense array, with the punctured columns."""
        shape, rows, columns = self._native.ones()
        matrix = np.zeros(shape, np.uint8)
        matrix[rows, columns] = 1
        return matrix

    def encode(self, bits: ArrayLike) -> Bits:
        """Messages [..., k] to codewords [..., n]."""
        messages = digits("bits", bits, self.k)
        return self._native.encode(messages.reshape(-1)).reshape(*messages.shape[:-1], self.n)

    def decode(
        self,
        llrs: ArrayLike,
        *,
        algorithm: str = "sum-product",
        schedule: str = "layered",
        iterations: int = 50,
    ) -> Bits:
        """LLRs [..., n], positive for a 0, to messages [..., k]. This is the fastest way to decode."""
        values = llr_values("llrs", llrs)
        batch = batch_of("llrs", values, self.n)
        messages = self._native.decode(values.reshape(-1), _settings(algorithm, schedule, iterations))[0]
        return messages.reshape(*batch, self.k)

    def decode_soft(
        self,
        llrs: ArrayLike,
        *,
        algorithm: str = "sum-product",
        schedule: str = "layered",
        iterations: int = 50,
    ) -> Decoded:
        """As `decode`, with the posterior LLRs. Those of min-sum are quantised, and saturate."""
        values = llr_values("llrs", llrs)
        batch = batch_of("llrs", values, self.n)
        results = self._native.decode_soft(values.reshape(-1), _settings(algorithm, schedule, iterations))
        return self._decoded(results, batch, (self.n,))

    def decode_joint(
        self,
        likelihoods: ArrayLike,
        *,
        algorithm: str = "sum-product",
        schedule: str = "layered",
        iterations: int = 50,
    ) -> Decoded:
        """Decodes a collision of two users of this code together, and gives the XOR of their labels.

        `likelihoods` is [..., n, labels of A, labels of B], as from `Demapper.likelihoods`. Each bit of a
        label belongs to a codeword of its own, and there may be 16 pairs of labels. There is no min-sum.
        """
        values = numbers("likelihoods", likelihoods, "biuf")
        labels = values.shape[-2:]
        if values.ndim < 3 or labels not in [(2, 2), (2, 4), (4, 2), (4, 4), (2, 8), (8, 2)]:
            raise ValueError(
                f"likelihoods has shape {values.shape}, but must have (..., {self.n}, A, B), where A and B "
                "are 2, 4 or 8 labels, with at most 16 pairs"
            )
        frame = (self.n, *labels)
        planes = to_planes(likelihood_values("likelihoods", values, frame), frame)
        bits = labels[0].bit_length() - 1, labels[1].bit_length() - 1
        results = self._native.decode_joint(planes, bits, _settings(algorithm, schedule, iterations))
        return self._decoded(results, values.shape[:-3], frame)

    def _decoded(self, results: tuple[Bits, Floats, Any, Any], batch: Shape, frame: Shape) -> Decoded:
        hard, soft, converged, iterations = results
        message, word = np.split(hard.reshape(*batch, self.k + self.n), [self.k], axis=-1)
        posteriors = from_planes(soft, batch, frame)
        return Decoded(message, word, posteriors, converged.reshape(batch), iterations.reshape(batch))


def _rebuild_code(code: object, lifting: int | None) -> Code:
    return Code(code, lifting=lifting)


def _of_matrix(matrix: Any) -> _native.Code:
    is_sparse = hasattr(matrix, "tocoo")
    array = matrix if is_sparse else numbers("code", matrix, "biuf")
    if len(array.shape) != 2 or not 0 < min(array.shape) <= max(array.shape) <= MAX_SIDE:
        raise ValueError(
            f"code has shape {array.shape}, but must be a matrix of 1 to {MAX_SIDE} rows and columns"
        )
    if is_sparse:
        # Converting adds up the entries that are listed twice, and sorts them by row.
        entries = matrix.tocsr(copy=True).tocoo()
        entries.sum_duplicates()
        order = np.argsort(entries.row, kind="stable")
        rows, columns, values = entries.row[order], entries.col[order], entries.data[order]
        refuse("code.data", values, (values != 0) & (values != 1), "0 or 1")
        rows, columns = rows[values != 0], columns[values != 0]
    else:
        refuse("code", array, (array != 0) & (array != 1), "0 or 1")
        rows, columns = np.nonzero(array)
    starts = np.searchsorted(rows, np.arange(array.shape[0] + 1))
    return _native.Code.of_rows(array.shape[1], contiguous(starts, np.uintp), contiguous(columns, np.uint32))


class ModularCode:
    """A built-in LDPC code over Z_q, for compute-and-forward: the relay decodes the users' sum modulo q.

    `q` is 2, 4 or 8, which go on QPSK, 16-QAM and 64-QAM. `rate` is 1/2, 7/12, 2/3, 3/4 or 5/6. A digit
    is a number below q.
    """

    q: int
    n: int
    """The digits of a codeword. Each symbol carries two."""
    k: int
    """The digits of a message, with which a codeword starts."""

    def __init__(self, q: int, rate: float | str | Fraction) -> None:
        self.q = integer("q", q, 2, 8)
        try:
            number = float(Fraction(rate))
        except (TypeError, ValueError, ArithmeticError):
            raise ValueError(f"rate is {rate!r}, but must be a number such as 0.75 or '3/4'") from None
        self._native = _native.ModularCode(self.q, number)
        self.n, self.k = self._native.size

    def __repr__(self) -> str:
        return f"<ModularCode over Z{self.q}: n={self.n}, k={self.k}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return ModularCode, (self.q, self.k / self.n)

    def encode(self, message: ArrayLike) -> Bits:
        """Messages [..., k] to codewords [..., n]."""
        values = digits("message", message, self.k, self.q)
        return self._native.encode(values.reshape(-1)).reshape(*values.shape[:-1], self.n)

    def modulate(self, word: ArrayLike) -> Complexes:
        """Codewords [..., n] to symbols [..., n / 2] of energy 1: the first half on I, the second on Q."""
        values = digits("word", word, self.n, self.q)
        return self._native.modulate(values.reshape(-1)).reshape(*values.shape[:-1], self.n // 2)

    def likelihoods(
        self, y: ArrayLike, h_a: ArrayLike, h_b: ArrayLike | None, noise_variance: ArrayLike
    ) -> Floats:
        """Symbols [..., s] to the likelihoods [..., 2 s, q] of each digit of the users' sum.

        With `h_b=None` there is one sender, and they are those of its own digits.
        """
        frames = received(y, {"h_a": h_a} if h_b is None else {"h_a": h_a, "h_b": h_b}, noise_variance)
        return from_planes(
            self._native.likelihoods(frames.native), frames.batch, (2 * frames.symbols, self.q)
        )

    def decode(
        self, likelihoods: ArrayLike, *, algorithm: str = "sum-product", iterations: int = 50
    ) -> Decoded:
        """Decodes from likelihoods [..., n, q]. The keywords are those of `Code`."""
        frame = (self.n, self.q)
        values = likelihood_values("likelihoods", likelihoods, frame)
        settings, batch = _settings(algorithm, "layered", iterations), values.shape[:-2]
        hard, soft, converged, count = self._native.decode(to_planes(values, frame), settings)
        word, posteriors = hard.reshape(*batch, self.n), from_planes(soft, batch, frame)
        return Decoded(word[..., : self.k], word, posteriors, converged.reshape(batch), count.reshape(batch))
