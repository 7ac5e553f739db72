"""The shapes of islands, as seen from above. Lengths lie along x, and widths along y."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..._base.checks import Floats

SHAPES = ("stadium", "ellipse", "rectangle")


def _by_shape(shape: Any, *options: Any) -> Floats:
    return np.select([np.equal(shape, name) for name in SHAPES], np.broadcast_arrays(*options))


def area(shape: Any, length: Any, width: Any) -> Floats:
    corners = (1 - math.pi / 4) * np.minimum(length, width) ** 2
    return length * width * _by_shape(shape, 1 - corners / (length * width), math.pi / 4, 1.0)  # type: ignore[no-any-return]


def support(shape: Any, length: Any, width: Any, x: Any, y: Any) -> Floats:
    """The largest dot product of (x, y) with a point of the outline."""
    cap, a, b = np.minimum(length, width), np.abs(length * x), np.abs(width * y)
    return (
        _by_shape(
            shape, a + b + cap * (np.hypot(x, y) - np.abs(x) - np.abs(y)), np.hypot(a, b), a + b
        )
        / 2
    )


def contains(shape: str, length: float, width: float, x: Floats, y: Floats) -> Any:
    """Whether the points (x, y), which are not negative, lie within the outline."""
    if shape == "ellipse":
        return np.hypot(x / length, y / width) < 0.5
    if shape == "rectangle":
        return (x < length / 2) & (y < width / 2)
    cap = min(length, width)
    beyond = np.maximum(x - (length - cap) / 2, 0), np.maximum(y - (width - cap) / 2, 0)
    return np.hypot(*beyond) < cap / 2


def outline(shape: Any, length: Any, width: Any, points: int = 32) -> Any:
    """The corners of an island's outline as complex numbers, along a new last axis."""
    quarter = np.exp(0.5j * np.pi * np.linspace(0, 1, points // 4))
    corner = np.repeat([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j], len(quarter))
    circle = np.concatenate([quarter * 1j**turn for turn in range(4)])
    shape, length, width = (np.asarray(value)[..., None] for value in (shape, length, width))
    box, cap = length * corner.real + 1j * width * corner.imag, np.minimum(length, width)
    oval = length * circle.real + 1j * width * circle.imag
    return _by_shape(shape, box + cap * (circle - corner), oval, box) / 2


def chords(shape: str, width: float, turn: Floats, offset: Floats) -> Floats:
    """The length within an island of length 1 of a line at the angle `turn`, `offset` from the
    centre.
    """
    cos, sin = np.cos(turn), np.sin(turn)
    if shape == "ellipse":
        half_extent = np.hypot(sin, width * cos) / 2
        return width / (2 * half_extent**2) * np.sqrt(np.maximum(half_extent**2 - offset**2, 0))
    half = 0.5 if shape == "rectangle" else (1 - width) / 2
    start = np.maximum((offset * sin - half) / cos, (-width / 2 - offset * cos) / sin)
    end = np.minimum((offset * sin + half) / cos, (width / 2 - offset * cos) / sin)
    start, end = np.where(end > start, start, np.inf), np.where(end > start, end, -np.inf)
    for centre in (-half, half) if shape == "stadium" else ():
        square = (width / 2) ** 2 - (offset + centre * sin) ** 2
        half_extent = np.where(square > 0, np.sqrt(np.abs(square)), -np.inf)
        start, end = (
            np.minimum(start, centre * cos - half_extent),
            np.maximum(end, centre * cos + half_extent),
        )
    lengths: Floats = np.maximum(end - start, 0)
    return lengths
