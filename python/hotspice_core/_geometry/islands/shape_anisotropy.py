"""N_y - N_x of a uniformly magnetised prism: its demagnetising factor across less that along."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import chebyshev, legendre

from ..._base.checks import Floats
from . import outlines

_NODES = 96
_DEGREE = 11


def _anisotropy(shape: str, width: float, thickness: float) -> float:
    """N_y - N_x of a prism of length 1.

    The energy of the charges on the rim is a double integral around it. Taken over the lines that
    join two points of the rim, it depends on their chords alone, and is smooth.
    """
    nodes, weights = legendre.leggauss(_NODES)
    nodes, weights = (nodes + 1) / 2, weights / 2
    # Directions crowd towards the long axis, where the chords change fastest.
    even, stretch = nodes[:, None] * np.pi / 2, np.sqrt(width)
    turn = np.arctan(stretch * np.tan(even))
    per_turn = (
        weights[:, None] * np.pi / 2 * stretch / (np.cos(even) ** 2 + (stretch * np.sin(even)) ** 2)
    )
    half_extent = outlines.support(shape, 1.0, width, np.sin(turn), np.cos(turn))
    chord = np.maximum(outlines.chords(shape, width, turn, half_extent * nodes), 1e-30) / thickness
    root = np.sqrt(1 + chord**2)
    kernel = chord / (chord + root) - 4 * chord * np.arcsinh(1 / chord) - 3 * np.arcsinh(chord)
    total = np.sum(np.cos(2 * turn) * per_turn * half_extent * weights * kernel)
    return float(2 / np.pi * thickness * total / outlines.area(shape, 1.0, width))


def shape_anisotropy(shape: str, widths: Floats, thicknesses: Floats) -> Floats:
    """N_y - N_x per width and thickness, in units of the length. Many sizes are interpolated."""
    sizes, which = np.unique(widths + 1j * thicknesses, return_inverse=True)
    if len(sizes) <= (_DEGREE + 1) ** 2:
        return np.array([_anisotropy(shape, size.real, size.imag) for size in sizes])[which]
    nodes, samples, places = chebyshev.chebpts1(_DEGREE + 1), [], []
    for logs in (np.log(sizes.real), np.log(sizes.imag)):
        middle, half = (logs.max() + logs.min()) / 2, np.ptp(logs) / 2
        samples.append(np.exp(middle + half * nodes))
        places.append((logs - middle) / (half or 1))
    table = np.array([[_anisotropy(shape, w, t) for t in samples[1]] for w in samples[0]])
    fit = np.linalg.inv(chebyshev.chebvander(nodes, _DEGREE))
    along, up = (chebyshev.chebvander(place, _DEGREE) for place in places)
    return np.sum(along @ (fit @ table @ fit.T) * up, axis=1)[which]  # type: ignore[no-any-return]
