"""Gilles's empirical wavelet transform: a bank of filters whose bands are cut to fit the signal's own spectrum."""

import numpy as np

from app.domain.arrays import Matrix, Vector

APART = 1 / 48
"""Maxima that are closer than this many cycles an hour, to each other or to the trend, count as one peak."""


def boundaries_of(signal: Vector, levels: int) -> Vector:
    """Returns the frequencies, in cycles a step, halfway between the spectrum's `levels` + 1 highest peaks."""
    spectrum, frequency = np.abs(np.fft.rfft(signal - signal.mean())), np.fft.rfftfreq(len(signal))
    spectrum[frequency < APART] = -1
    peaks = []
    for _ in range(levels + 1):
        peaks.append(frequency[spectrum.argmax()])
        spectrum[np.abs(frequency - peaks[-1]) < APART] = -1
    ordered = np.sort(peaks)
    return np.convolve(ordered, [0.5, 0.5], "valid")


def filter_bank(frequency: Vector, boundaries: Vector) -> Matrix:
    """The scaling function and then each wavelet, at those frequencies. Their squares sum to one."""
    edges = np.r_[boundaries, 0.5]
    gamma = 0.99 * np.min(np.diff(edges) / (edges[1:] + edges[:-1]))  # the widest transitions that do not overlap
    x = np.clip((frequency / boundaries[:, None] - 1 + gamma) / (2 * gamma), 0, 1)
    turn = np.pi / 2 * x**4 * (35 - 84 * x + 70 * x**2 - 20 * x**3)
    flat = np.ones((1, len(frequency)))
    bank: Matrix = np.vstack([flat, np.sin(turn)]) * np.vstack([np.cos(turn), flat])
    return bank


def bands_of(signals: Matrix, boundaries: Vector) -> Matrix:
    """The part of each signal in each band, the slowest first. They sum to it. Its ends are mirrored."""
    length = signals.shape[-1]
    spectrum = np.fft.rfft(np.concatenate([signals, signals[..., ::-1]], axis=-1))
    bank = filter_bank(np.fft.rfftfreq(2 * length), boundaries)
    return np.array([np.fft.irfft(spectrum * wavelet**2)[..., :length] for wavelet in bank])
