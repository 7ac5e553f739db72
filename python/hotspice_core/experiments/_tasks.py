"""Benchmark tasks, solved by a ridge readout and scored on samples that it has not seen."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.checks import Floats
from ._metrics import history, standardised

_PENALTIES = np.logspace(-10, 1, 12)


class TaskScore(NamedTuple):
    """A score on the test set, beside that of a linear readout with no reservoir.

    The baseline sees all the recent inputs that the task depends on, so only nonlinearity beats it.
    """

    task: str
    metric: str
    reservoir: float
    baseline: float

    def __str__(self) -> str:
        return (
            f"{self.task}: {self.metric} {self.reservoir:.3f} (no reservoir: {self.baseline:.3f})"
        )


def _ridge(
    features: Floats, target: Floats, train: slice, predict: slice, penalties: Any
) -> Floats:
    """One column of predictions per penalty. Features are standardised on the training set."""
    scaled = standardised(features, train)
    left, singular, right = np.linalg.svd(scaled[train], full_matrices=False)
    offset = target[train].mean()
    damped = singular[:, None] ** 2 + len(left) * np.asarray(penalties)
    gains = np.divide(
        singular[:, None],
        damped,
        out=np.zeros_like(damped),
        where=singular[:, None] > 1e-10 * singular[0],
    )
    predictions: Floats = offset + scaled[predict] @ right.T @ (
        gains * (left.T @ (target[train] - offset))[:, None]
    )
    return predictions


def _score(
    task: str,
    metric: str,
    measure: Callable[[Floats, Floats], float],
    target: Floats,
    y: Any,
    inputs: Floats,
    washout: int,
    test_fraction: float,
    penalty: float | None,
    baseline: Callable[[slice], float] | None = None,
) -> TaskScore:
    """`baseline` gives the score without a reservoir on the test samples, in place of a fit."""
    y = checks.numbers("y", y)
    if y.ndim == 0 or len(y) != len(target):
        raise ValueError(f"y needs a row for each of the {len(target)} inputs, got shape {y.shape}")
    start = max(checks.count("washout", washout, least=0), inputs.shape[1])
    split = len(target) - round(
        (len(target) - start) * checks.fraction("test_fraction", test_fraction)
    )
    if min(split - start, len(target) - split) < 10:
        raise ValueError(
            f"{len(target)} samples with a washout of {start} and test_fraction={test_fraction} "
            "leave fewer than 10 to train on or to test"
        )
    scores = []
    for features in (y.reshape(len(y), -1), inputs)[: 1 if baseline else 2]:
        if penalty is None:
            inner = split - (split - start) // 4
            trials = _ridge(features, target, slice(start, inner), slice(inner, split), _PENALTIES)
            chosen = _PENALTIES[np.argmin(((trials - target[inner:split, None]) ** 2).sum(axis=0))]
        else:
            chosen = checks.number("penalty", penalty, "non-negative")
        predicted = _ridge(features, target, slice(start, split), slice(split, None), [chosen])
        scores.append(measure(predicted[:, 0], target[split:]))
    return TaskScore(
        task, metric, scores[0], baseline(slice(split, None)) if baseline else scores[1]
    )


def score_delayed_xor(
    u: Any,
    y: Any,
    delay: int = 1,
    *,
    washout: int = 100,
    test_fraction: float = 0.25,
    penalty: float | None = None,
) -> TaskScore:
    """The accuracy on u(t) XOR u(t - `delay`), for bits `u` and readouts `y`.

    The first `washout` samples are dropped, and the last `test_fraction` of the rest are the test.
    Without a ridge `penalty`, one is chosen on the last quarter of the training samples.
    """
    bits, delay = checks.series("u", u), checks.count("delay", delay)
    if not np.isin(bits, (0, 1)).all():
        raise ValueError("u must be bits, 0 or 1, for XOR")
    if delay >= len(bits):
        raise ValueError(f"a delay of {delay} needs more than the {len(bits)} inputs")
    inputs = history(bits, delay + 1)

    def accuracy(predicted: Floats, true: Floats) -> float:
        return float(np.mean((predicted > 0.5) == (true == 1)))

    def best_linear(test: slice) -> float:
        """A line can separate any three of the four pairs of bits. A fit finds one by luck only."""
        pairs = np.bincount((2 * inputs[test, 0] + inputs[test, -1]).astype(np.int64), minlength=4)
        return float(1 - pairs.min() / pairs.sum())

    target = np.abs(inputs[:, 0] - inputs[:, -1])
    return _score(
        f"XOR with delay {delay}",
        "accuracy",
        accuracy,
        target,
        y,
        inputs,
        washout,
        test_fraction,
        penalty,
        best_linear,
    )


def _narma10(v: Floats) -> Floats:
    """Entry t is z(t+1) = 0.3 z(t) + 0.05 z(t) (z(t) + ... + z(t-9)) + 1.5 v(t) v(t-9) + 0.1."""
    z = [0.0] * 10
    for step, drive in enumerate((1.5 * v * history(v, 10)[:, -1] + 0.1).tolist()):
        z.append(z[-1] * (0.3 + 0.05 * sum(z[-10:])) + drive)
        if z[-1] > 10:
            raise ValueError(
                f"NARMA-10 diverges at sample {step}, as it does for some inputs; use another seed"
            )
    return np.array(z[10:])


def score_narma10(
    u: Any, y: Any, *, washout: int = 100, test_fraction: float = 0.25, penalty: float | None = None
) -> TaskScore:
    """The normalised RMS error on NARMA-10, for inputs `u` from 0 to 1; the series is driven by
    u/2.

    The keywords are those of `score_delayed_xor`.
    """
    values = checks.series("u", u, "non-negative")
    if values.max() > 1 or np.ptp(values) == 0:
        raise ValueError("u must vary, between 0 and 1, for NARMA-10")

    def error(predicted: Floats, true: Floats) -> float:
        return float(np.sqrt(np.mean((predicted - true) ** 2) / np.var(true)))

    return _score(
        "NARMA-10",
        "NRMSE",
        error,
        _narma10(values / 2),
        y,
        history(values, 10),
        washout,
        test_fraction,
        penalty,
    )
