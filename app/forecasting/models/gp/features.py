"""Small transforms from which the GPs build their inputs."""

from functools import cache

import numpy as np

from app.domain.arrays import Matrix, Vector

MEMORY = 168
"""`smooth` looks back this many hours, so that a forecast does not depend on where its timeline starts."""


def columns(*parts: Vector | Matrix | np.typing.NDArray[np.bool_]) -> Matrix:
    return np.concatenate([part[:, None] if part.ndim == 1 else part for part in parts], axis=1, dtype=np.float32)


def fourier(phase: Vector, harmonics: int) -> Matrix:
    """Sine and cosine of each harmonic in turn, the higher ones smaller."""
    order = np.arange(1, harmonics + 1, dtype=np.float32)
    angle = np.outer((2 * np.pi * phase).astype(np.float32), order)
    waves: Matrix = np.stack([np.sin(angle), np.cos(angle)], axis=2) / np.sqrt(order)[:, None]
    return waves.reshape(len(phase), -1)


def cross(a: Matrix, b: Matrix) -> Matrix:
    """Every column of a times every column of b: the basis of the product of their kernels."""
    products: Matrix = np.einsum("ni,nj->nij", a, b)
    return products.reshape(len(a), -1)


def delay(x: Vector, hours: int) -> Vector:
    return np.concatenate([x[:1].repeat(min(hours, len(x))), x[:-hours]])


def smooth(x: Vector, half_life: float) -> Vector:
    """The exponentially weighted mean of each hour and those before it."""
    return np.convolve(np.concatenate([np.full(MEMORY - 1, x[0]), x]), _weights(half_life), "valid")


@cache
def _weights(half_life: float) -> Vector:
    weights = 0.5 ** (np.arange(MEMORY) / half_life)
    normalised: Vector = weights / weights.sum()
    return normalised
