"""Benchmark tasks, solved by a ridge readout and scored on samples that it has not seen."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Floats
from ._docs import shared
from ._metrics import history, standardised

_PENALTIES = np.logspace(-10, 1, 12)


class TaskScore(NamedTuple):
    """The score of a benchmark task on its test samples, beside the score without a reservoir.

    `score_delayed_xor` and `score_narma10` return this named tuple. It prints as one line.

    Attributes
    ----------
    task : str
        The name of the task.
    metric : str
        "accuracy", where higher is better, or "NRMSE", where lower is.
    reservoir : float
        The score of a linear readout of the reservoir.
    baseline : float
        The score of a linear readout of the recent inputs themselves. It needs no memory, so only
        nonlinearity beats it.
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


@shared
def score_delayed_xor(
    u: ArrayLike,
    y: ArrayLike,
    delay: int = 1,
    *,
    washout: int = 100,
    test_fraction: float = 0.25,
    penalty: float | None = None,
) -> TaskScore:
    """Scores a reservoir on u(t) XOR u(t - delay), which needs both memory and nonlinearity.

    It trains a linear readout by ridge regression, and tests it on samples that it has not seen.

    Parameters
    ----------
    u : array_like
        The input bits, 0 or 1, such as the `u` of a `TaskAgnosticExperiment`.
    delay : int, default 1
        How many steps earlier the second bit came.

    Returns
    -------
    TaskScore
        The accuracy, from 0 to 1. The baseline is the best that any linear readout of the two bits
        can do, about three quarters.

    Examples
    --------
    A readout that holds the last two bits and their product solves the task.

    >>> u = hotspice.io.RandomBinaryDatastream(seed=1).get_next(500)
    >>> y = np.column_stack([u, np.roll(u, 1), u * np.roll(u, 1)])
    >>> score = hotspice.experiments.score_delayed_xor(u, y)
    >>> score.reservoir, score.baseline < 0.9
    (1.0, True)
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


@shared
def score_narma10(
    u: ArrayLike,
    y: ArrayLike,
    *,
    washout: int = 100,
    test_fraction: float = 0.25,
    penalty: float | None = None,
) -> TaskScore:
    """Scores a reservoir on NARMA-10, a nonlinear series that depends on the last ten inputs.

    It trains a linear readout by ridge regression, and tests it on samples that it has not seen.

    Parameters
    ----------
    u : array_like
        The inputs, from 0 to 1, as `io.RandomScalarDatastream` gives by default.

    Returns
    -------
    TaskScore
        The NRMSE: the root-mean-square error over the target's standard deviation. The baseline is
        a linear readout of the last ten inputs.

    Notes
    -----
    With v = u/2, the target at step t is::

        z(t+1) = 0.3 z(t) + 0.05 z(t) (z(t) + ... + z(t-9)) + 1.5 v(t) v(t-9) + 0.1

    It diverges for some inputs. That raises a `ValueError`; use another seed.

    Examples
    --------
    A delay line has memory but no nonlinearity, so it only equals the baseline.

    >>> u = hotspice.io.RandomScalarDatastream(seed=1).get_next(500)
    >>> y = np.column_stack([np.roll(u, delay) for delay in range(10)])
    >>> score = hotspice.experiments.score_narma10(u, y)
    >>> abs(score.reservoir - score.baseline) < 0.01
    True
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
