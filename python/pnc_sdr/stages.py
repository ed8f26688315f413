"""Python functions in place of a running link's channel estimator or demapper."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from numpy.typing import ArrayLike

from ._arguments import Complexes, Floats, Shape, complexes, variances
from ._frames import soft_planes, soft_shape

SUBCARRIERS = 104


@dataclass(frozen=True, eq=False)
class Frame:
    """What a demapper of your own is given: the cells of one frame, in the order of the code's symbols.

    `y = h_a x_a + h_b x_b + noise`. Cells with interference are scaled down, gains included, so that one
    noise variance holds for all.
    """

    kind: str
    """What the decoder needs: the name of the `Demapper` method whose result to imitate, which is "llrs",
    "xor_llrs", "bit_llrs" or "likelihoods". It is "digit_likelihoods" for `ModularCode.likelihoods`."""
    shape: Shape
    """The shape of that result."""
    sender: str | None
    """The one sender, which is "a", "b", "relay" or "destination". None in a collision."""
    y: Complexes
    h_a: Complexes
    """User A's gain on each cell, or that of the one sender, whoever it is."""
    h_b: Complexes | None
    """None unless it is a collision."""
    noise_variance: float
    points_a: Complexes
    """The constellation that goes with `h_a`, by its labels."""
    points_b: Complexes | None
    second_dimension: "Frame | None"
    """With two antennas, a collision may have a second dimension. Its log-likelihoods add to these."""


Estimator: TypeAlias = Callable[[Complexes, Complexes], tuple[ArrayLike, ArrayLike]]
FrameDemapper: TypeAlias = Callable[[Frame], ArrayLike | None]
_Dimension: TypeAlias = tuple[Complexes, list[Complexes], float]


def _check_callable(name: str, function: object) -> None:
    if not callable(function):
        raise TypeError(f"{name} must be a function, not {type(function).__name__}")


class EstimatorStage:
    """Calls an estimator for the extension module, and checks its result."""

    def __init__(self, estimator: Estimator) -> None:
        _check_callable("estimator", estimator)
        self._estimator = estimator

    def __call__(self, received: Complexes, sent: Complexes) -> tuple[Complexes, float]:
        result: object = self._estimator(received.reshape(-1, SUBCARRIERS), sent.reshape(-1, SUBCARRIERS))
        if not isinstance(result, tuple | list) or len(result) != 2:
            raise TypeError(f"estimator must return (response, noise_variance), not {type(result).__name__}")
        response = complexes("estimator's response", result[0])
        noise = variances("estimator's noise_variance", result[1])
        if response.shape != (SUBCARRIERS,) or noise.shape != ():
            raise ValueError(
                f"estimator returned shapes {response.shape} and {noise.shape}, but must return a response "
                f"of {SUBCARRIERS} subcarriers and one noise variance"
            )
        return response, float(noise)


class DemapperStage:
    """Calls a demapper for the extension module, and checks its result."""

    def __init__(self, demapper: FrameDemapper) -> None:
        _check_callable("demapper", demapper)
        self._demapper = demapper
        self.was_called = False

    def __call__(
        self, kind: str, sender: str | None, points: list[Complexes], dimensions: list[_Dimension]
    ) -> Floats | None:
        shape = soft_shape(kind, len(dimensions[0][0]), len(points[0]), len(points[1]))
        frame: Frame | None = None
        for y, gains, noise in reversed(dimensions):
            h_b, points_b = (gains[1], points[1]) if sender is None else (None, None)
            frame = Frame(kind, shape, sender, y, gains[0], h_b, noise, points[0], points_b, frame)
        self.was_called = True
        values = None if frame is None else self._demapper(frame)
        return None if values is None else soft_planes("demapper's result", values, kind, (), shape)
