"""The coherent barrier and the distance to an astroid, by numerical searches."""

import numpy as np


def least(function, low, high):
    """The minimum of a function that has one between `low` and `high`, by golden sections."""
    low, high = np.broadcast_arrays(low, high)
    for _ in range(36):
        step = 0.382 * (high - low)
        left = function(low + step) < function(high - step)
        low, high = np.where(left, low, low + step), np.where(left, high - step, high)
    return np.minimum.reduce([function(low), function((low + high) / 2), function(high)])


def coherent(E_B, E, tilt):
    """Of one channel [J], with the continuation of docs/model.md outside the astroid."""
    x, y = np.broadcast_arrays(E / (2 * E_B), tilt / (2 * E_B))
    outside = np.abs(x) ** (2 / 3) + np.abs(y) ** (2 / 3) > 1

    def edge(other):
        return np.maximum(1 - np.abs(other) ** (2 / 3), 0) ** 1.5

    p = np.where(outside & (x > 0) & (y > 0), edge(y), x)
    q = np.where(outside & (x < 0) & (y <= 0), -edge(x), y)

    def U(theta):
        return np.sin(theta) ** 2 / 2 + p * np.cos(theta) + q * np.sin(theta)

    inflection = np.arctan2(np.cbrt(np.abs(q)), np.cbrt(np.abs(p)))
    side = np.where(q > 0, -1, 1)
    well = least(lambda theta: U(side * theta), 0, np.where(p > 0, inflection, np.pi / 2))
    start = np.where(q > 0, 0, inflection)
    top = -least(lambda theta: -U(np.where(p > 0, theta, np.pi - theta)), start, np.pi / 2)
    barrier = top - well - 2 * np.maximum(x - 1, 0)

    low, high = np.zeros_like(x), np.abs(x)
    for _ in range(50):
        shift = (low + high) / 2
        beyond = np.abs(x - shift) ** (2 / 3) + np.maximum(-y - shift, 0) ** (2 / 3) > 1
        low, high = np.where(beyond, shift, low), np.where(beyond, high, shift)
    return 2 * E_B * np.where(outside & (x >= 0) & (y <= 0), -2 * low, barrier)


def distance(rule, x, y, nodes=100):
    """From the field (x against the magnet, y across it) to where it switches, all over B_k."""
    x, y = np.broadcast_arrays(x, np.abs(y))

    def squared(logit, x=x, y=y):
        curve_x = rule.b * np.exp(-np.logaddexp(0, -logit) * rule.gamma / 2)
        curve_y = rule.c * np.exp(-np.logaddexp(0, logit) * rule.beta / 2)
        return (curve_x - x) ** 2 + (curve_y - y) ** 2

    logits = np.sinh(np.linspace(-7, 7, nodes))
    best = squared(logits, x[..., None], y[..., None]).argmin(axis=-1).clip(1, nodes - 2)
    found = np.minimum(
        least(squared, logits[best - 1], logits[best + 1]), x**2 + np.maximum(rule.c - y, 0) ** 2
    )
    value = (np.maximum(x, 0) / rule.b) ** (2 / rule.gamma) + (y / rule.c) ** (2 / rule.beta)
    return np.sqrt(found) * np.where((x > 0) & (value > 1), -1, 1)
