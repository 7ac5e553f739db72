"""Task-agnostic metrics of inputs `u` (samples) and readouts `y` (samples by nodes).

Each fits a linear map with a constant on the first `share` of the samples, and scores the
squared correlation on the rest.
"""

from __future__ import annotations

import math

import numpy as np

from .._base.checks import Floats


def history(u: Floats, length: int) -> Floats:
    """Column τ holds the input τ steps ago, and zero before the start."""
    padded = np.concatenate([np.zeros(length - 1), u])
    return np.lib.stride_tricks.sliding_window_view(padded, length)[:, ::-1]


def fewest_samples(k: int) -> int:
    """Leaves two test samples after the k that are skipped."""
    return 4 * (k + 2)


def _predictions(
    features: Floats, targets: Floats, first: int, share: float
) -> tuple[Floats, Floats]:
    """Predicted and true targets of the test samples, after training from sample `first` on."""
    split = math.ceil(share * len(features))
    design = np.column_stack([np.ones(len(features)), features])
    weights = np.linalg.lstsq(design[first:split], targets[first:split], rcond=None)[0]
    return design[split:] @ weights, targets[split:]


def _is_constant(values: Floats) -> bool:
    return bool(np.ptp(values) <= 1e-10 * np.abs(values).max())


def squared_correlation(predicted: Floats, true: Floats) -> float:
    if _is_constant(predicted) or _is_constant(true):
        return 0.0
    return float(np.corrcoef(predicted, true)[0, 1] ** 2)


def nonlinearity(u: Floats, y: Floats, k: int, share: float = 0.75) -> Floats:
    """Per node, the part that the last k inputs do not explain. A constant node has none."""
    predicted, true = _predictions(history(u, k), y, k - 1, share)
    return np.array(
        [
            0.0 if _is_constant(node) else 1 - squared_correlation(guess, node)
            for guess, node in zip(predicted.T, true.T, strict=True)
        ]
    )


def _recall(y: Floats, target: Floats, first: int, skip: int, share: float) -> float:
    predicted, true = _predictions(y, target, first, share)
    return squared_correlation(predicted[skip:], true[skip:])


def memory_capacity(u: Floats, y: Floats, k: int, share: float = 0.75) -> float:
    past = history(u, k + 1)
    return sum(_recall(y, past[:, delay], k, delay, share) for delay in range(1, k + 1))


def parity_capacity(u: Floats, y: Floats, k: int, share: float = 0.75) -> float:
    """Inputs that are not bits count as 1 above the middle of their range."""
    return parity_of_sums((u > (u.min() + u.max()) / 2).astype(float), y, k, share)


def parity_of_sums(u: Floats, y: Floats, k: int, share: float) -> float:
    parities = np.cumsum(history(u, k), axis=1) % 2
    return sum(_recall(y, parities[:, span - 1], span - 1, span, share) for span in range(1, k + 1))


def stability(initial: Floats, final: Floats) -> float:
    """(1 + cosine)/2. Two zero vectors are alike, and one alone is perpendicular to anything."""
    lengths = np.linalg.norm(initial) * np.linalg.norm(final)
    cosine = np.vdot(initial, final) / lengths if lengths else np.array_equal(initial, final)
    return float(1 + cosine) / 2
