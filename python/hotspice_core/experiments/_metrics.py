"""Task-agnostic metrics of inputs `u` (samples) and readouts `y` (samples by nodes).

Each fits a linear map with a constant on the first `share` of the samples, and scores the
squared correlation on the rest.
"""

from __future__ import annotations

import math

import numpy as np

from .._base import checks
from .._base.checks import Floats

_CROWDED = 0.25  # independent features per training sample
_PENALTIES = np.logspace(-6, 3, 28)


def history(u: Floats, length: int) -> Floats:
    """Column τ holds the input τ steps ago, and zero before the start."""
    padded = np.concatenate([np.zeros(length - 1), u])
    return np.lib.stride_tricks.sliding_window_view(padded, length)[:, ::-1]


def fewest_samples(k: int) -> int:
    """The sample count that leaves two test samples after the k that are skipped."""
    return 4 * (k + 2)


def chance_capacity(samples: int, k: int, share: float) -> float:
    """The MC or PC of pure noise: by chance, n test samples have an R² of 1/(n - 1)."""
    tested = samples - math.ceil(share * samples)
    return sum(1 / max(tested - skipped - 1, 1) for skipped in range(1, k + 1))


def standardised(features: Floats, train: slice) -> Floats:
    """The features with mean 0 and spread 1 on the training samples, so that no unit matters."""
    largest = np.abs(features).max(axis=0)
    features = features / np.where(largest > 0, largest, 1)
    mean, spread = features[train].mean(axis=0), features[train].std(axis=0)
    return (features - mean) / np.where(spread > 1e-12, spread, np.inf)  # type: ignore[no-any-return]


def _predictions(
    features: Floats, targets: Floats, first: int, share: float, ridge: bool = False
) -> tuple[Floats, Floats]:
    """Predicted and true targets of the test samples, after training from sample `first` on.

    Least squares fit the noise once there are many features per sample. With `ridge`, a single
    target then gets the penalty with the least generalised cross-validation error; without, a
    warning.
    """
    split = math.ceil(share * len(features))
    scaled, offset = standardised(features, slice(first, split)), targets[first:split].mean(axis=0)
    left, singular, right = np.linalg.svd(scaled[first:split], full_matrices=False)
    kept = singular > 1e-9 * singular[0]
    left, singular, right = left[:, kept], singular[kept], right[kept]
    centred, samples, gains = targets[first:split] - offset, len(left), 1 / singular
    parts = left.T @ centred
    if len(singular) > _CROWDED * samples and ridge:
        fitted = singular**2 / (singular**2 + samples * _PENALTIES[:, None])
        misfit = centred @ centred - (fitted * (2 - fitted)) @ parts**2
        gains *= fitted[np.argmin(misfit / (samples - 1 - fitted.sum(axis=1)) ** 2)]
    elif len(singular) > _CROWDED * samples:
        checks.warn(
            "there are fewer than four training samples per independent readout, so least squares "
            "overfit and the scores mislead; run longer, or read fewer nodes"
        )
    return offset + scaled[split:] @ (right.T * gains) @ parts, targets[split:]


def _is_constant(values: Floats) -> bool:
    return bool(np.ptp(values) <= 1e-10 * np.abs(values).max())


def squared_correlation(predicted: Floats, true: Floats) -> float:
    if _is_constant(predicted) or _is_constant(true):
        return 0.0
    return float(np.corrcoef(predicted / np.ptp(predicted), true / np.ptp(true))[0, 1] ** 2)


def nonlinearity(u: Floats, y: Floats, k: int, share: float = 0.75) -> Floats:
    """Per node, the part that the last k inputs do not explain. A constant node has none."""
    predicted, true = _predictions(history(u, k), y, k - 1, share)
    return np.array(
        [
            0.0 if _is_constant(node) else 1 - squared_correlation(guess, node)
            for guess, node in zip(predicted.T, true.T, strict=True)
        ]
    )


def _recall(y: Floats, target: Floats, first: int, skip: int, share: float, ridge: bool) -> float:
    predicted, true = _predictions(y, target, first, share, ridge)
    return squared_correlation(predicted[skip:], true[skip:])


def memory_capacity(u: Floats, y: Floats, k: int, share: float = 0.75, ridge: bool = True) -> float:
    past = history(u, k + 1)
    return sum(_recall(y, past[:, delay], k, delay, share, ridge) for delay in range(1, k + 1))


def parity_capacity(u: Floats, y: Floats, k: int, share: float = 0.75) -> float:
    """The parity capacity. Inputs that are not bits count as 1 above the middle of their range."""
    return parity_of_sums((u > (u.min() + u.max()) / 2).astype(float), y, k, share)


def parity_of_sums(u: Floats, y: Floats, k: int, share: float, ridge: bool = True) -> float:
    parities = np.cumsum(history(u, k), axis=1) % 2
    return sum(
        _recall(y, parities[:, span - 1], span - 1, span, share, ridge) for span in range(1, k + 1)
    )


def stability(initial: Floats, final: Floats) -> float:
    """(1 + cosine)/2. Two zero vectors are alike, and one alone is perpendicular to anything."""
    lengths = np.linalg.norm(initial) * np.linalg.norm(final)
    cosine = np.vdot(initial, final) / lengths if lengths else np.array_equal(initial, final)
    return float(1 + cosine) / 2
