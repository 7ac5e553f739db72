"""The colour of a magnetisation: hue for its direction in plane, grey for up and down."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

from .._base.checks import Floats
from .._geometry.array import Geometry
from .._model import state_of
from ._keys import wheel_axes
from ._shared import shared

if TYPE_CHECKING:
    from .._magnets import Magnets

_FULL_BRIGHTNESS = 0.6  # the length of the mean unit vector in a saturated lattice is above this


PAPER = 0.94
"""The grey of no magnetisation, in pictures."""


# Directions lie evenly on a circle in Oklab, a space in which distance is perceived difference. The
# circle is tilted, so that lightness varies too, and is about the largest that fits within sRGB.
_LIGHTNESS, _RADIUS = 0.77, 0.142
_TILT, _LIGHTEST_HUE, _HUE_ALONG_X = np.radians([40, 140, 25])
_OKLAB_TO_CONES = np.array(
    [[1, 0.3963378, 0.2158038], [1, -0.1055613, -0.0638542], [1, -0.0894842, -1.2914855]]
)
_CONES_TO_RGB = np.array(
    [
        [4.0767417, -3.3077116, 0.2309699],
        [-1.2684380, 2.6097574, -0.3413194],
        [-0.0041961, -0.7034186, 1.7076147],
    ]
)


def _cyclic_colours(angles: Floats) -> Floats:
    turn = angles + _HUE_ALONG_X - _LIGHTEST_HUE
    hue = _RADIUS * (np.cos(_TILT) * np.cos(turn) + 1j * np.sin(turn)) * np.exp(1j * _LIGHTEST_HUE)
    lightness = _LIGHTNESS + _RADIUS * np.sin(_TILT) * np.cos(turn)
    cones = (np.stack([lightness, hue.real, hue.imag], axis=-1) @ _OKLAB_TO_CONES.T) ** 3
    linear = np.clip(cones @ _CONES_TO_RGB.T, 0, 1)
    rgb: Floats = np.where(linear > 0.0031308, 1.055 * linear ** (1 / 2.4) - 0.055, 12.92 * linear)
    return rgb


def direction_colours(vectors: Any, neutral: Any = 0.0) -> Floats:
    """RGB for complex numbers: red along +x, and fading to a `neutral` grey as they vanish."""
    hue = _cyclic_colours(np.angle(vectors))
    strength = np.minimum(np.abs(vectors) / _FULL_BRIGHTNESS, 1)[..., None]
    colours: Floats = hue * strength + np.asarray(neutral)[..., None] * (1 - strength)
    return colours


def colours_of(array: Geometry, vectors: Any, neutral: Any = PAPER) -> Floats:
    if array.in_plane:
        return direction_colours(vectors, neutral)
    return np.repeat((1 + vectors.real[..., None]) / 2, 3, axis=-1)


def magnetic_cell(array: Geometry) -> int:
    """The unit cells along each axis over which an antiferromagnetic ground state cancels."""
    spec = array.lattice.spec
    if spec is None or not array.in_plane or spec.ground_states[0] != "AFM":
        return 1
    return 2 if max(np.divide(spec.antiferromagnet_tile().shape, spec.mask().shape)) > 1 else 1


def unit_vectors(array: Geometry, spins: Floats) -> Any:
    """The direction of each magnet's moment; in plane, as a complex number."""
    return spins * (array.orientation @ np.array([1, 1j])) if array.in_plane else spins


def cell_sums(values: Any, array: Geometry, widths: int = 1) -> Any:
    """Sums over a window of `widths` unit cells, which weighs all sublattices alike."""
    for axis, side in enumerate(np.multiply(array.lattice.motif[0].shape, widths).tolist()):
        half_width, size = side // 2, values.shape[axis]
        places = np.arange(-half_width, size + half_width)
        if not array.PBC:
            # Beyond an open edge, the last cell repeats.
            places = np.clip(places + side * (places < 0) - side * (places >= size), 0, size - 1)
        windows = [
            values.take(places[start : start + size], axis, mode="wrap")
            for start in range(2 * half_width + 1)
        ]
        values = sum(windows) - (0 if side % 2 else (windows[0] + windows[-1]) / 2)
    return values


def _vertex_sums(values: Any, array: Geometry) -> Any:
    """Sums over the magnets at both ends of each magnet."""
    ends = array.vertex_graph.ends.reshape(-1, 2)
    totals = np.zeros(ends.max() + 2, values.dtype)
    np.add.at(totals, ends, values.reshape(-1, 1))
    return totals[ends].sum(axis=1).reshape(array.shape)


def local_mean(array: Geometry, spins: Floats) -> Any:
    """The mean unit vector around each cell. Out of plane, cells with a magnet keep its state."""
    on_grid = array.on_grid
    if not on_grid and not array.in_plane:
        return spins
    add_up: Any = partial(cell_sums, widths=magnetic_cell(array)) if on_grid else _vertex_sums
    mean = add_up(unit_vectors(array, spins), array) / np.maximum(
        add_up(np.abs(spins), array), 1e-9
    )
    return mean if array.in_plane else np.where(spins == 0, mean, spins)


@shared
def get_rgb(
    mm: Magnets, m: ArrayLike | None = None, avg: bool = True, fill: bool = False
) -> NDArray[np.float64]:
    """The colours of a state as an array, for pictures of your own.

    In plane, the hue is the direction of the magnetisation, as in `show_m`, with red along +x; but
    where the local mean cancels, this image is dark. Out of plane, up is white and down black.

    Parameters
    ----------
    avg : bool, default True
        Whether in-plane magnets are averaged over a magnetic unit cell.
    fill : bool, default False
        Whether empty cells take the colour of their surroundings. Otherwise they are white in
        plane, and grey out of plane.

    Returns
    -------
    numpy.ndarray
        Red, green and blue from 0 to 1, as (ny, nx, 3). Row 0 is at the bottom, so draw it with
        ``imshow(image, origin="lower")``.

    Examples
    --------
    >>> mm = hotspice.ASI.OOP_Square(1e-6, nx=2, ny=1)
    >>> hotspice.plottools.get_rgb(mm, [[1, -1]]).tolist()
    [[[1.0, 1.0, 1.0], [0.0, 0.0, 0.0]]]
    """
    array, spins = state_of(mm, m)
    return state_colours(array, spins, avg, fill, neutral=0)


def state_colours(
    array: Geometry, spins: Floats, avg: bool = True, fill: bool = False, neutral: float = PAPER
) -> Floats:
    vectors = unit_vectors(array, spins)
    if avg or fill:
        vectors = np.where(avg | (spins == 0), local_mean(array, spins), vectors)
    if not array.tilted:
        image = colours_of(array, vectors, neutral)
    else:  # Towards white for up and black for down, as upright magnets are.
        up = (spins * array.up)[..., None]
        level = direction_colours(vectors / np.sqrt(np.maximum(1 - up[..., 0] ** 2, 1e-9)), neutral)
        image = level * (1 - up**2) + (up > 0) * up**2
    if not fill:
        image[spins == 0] = 1 if array.in_plane else 0.5
    return image


def draw_wheel(ax: Axes) -> None:
    wheel = wheel_axes(ax)
    line = np.linspace(-1, 1, 101)
    disc = line + 1j * line[:, None]
    wheel.imshow(np.dstack([direction_colours(disc, PAPER), np.abs(disc) <= 1]), origin="lower")
    wheel.set_axis_off()
