"""The magnetisation averaged under a mask, and its colours."""

from __future__ import annotations

import enum
from typing import Any

import numpy as np
from matplotlib.colors import hsv_to_rgb

from ..._base import checks
from ..._base.checks import Floats
from .._docs import of_pictures

_ZERO = 1e-8
_WHITE, _BLACK = (0, 0, 1), (0, 0, 0)
_MASKS = {
    "POINT": [[1]],
    "CROSS": [[0, 1, 0], [1, 0, 1], [0, 1, 0]],
    "SQUARE": [[1, 1, 1], [1, 0, 1], [1, 1, 1]],
    "CROSSFOUR": [[0, 1, 0], [1, 4, 1], [0, 1, 0]],
    "SQUAREFOUR": [[1, 1, 1], [1, 4, 1], [1, 1, 1]],
    "HEXAGON": [[0, 1, 0, 1, 0], [1, 0, 0, 0, 1], [0, 1, 0, 1, 0]],
    "TRIANGLE": [[0, 1, 0], [1, 0, 1], [0, 1, 0]],
}


class Average(enum.Enum):
    """The masks of grid cells under which the magnetisation is averaged.

    `POINT` is no average. `CROSS` has the four cells beside the centre, and `SQUARE` all eight
    around it; `CROSSFOUR` and `SQUAREFOUR` add the centre with a weight of 4. `HEXAGON` and
    `TRIANGLE` are for the plaquettes and vertices of kagome ice. `Magnets.get_appropriate_avg`
    names those that suit a lattice.
    """

    POINT = 1
    CROSS = 2
    SQUARE = 3
    CROSSFOUR = 4
    SQUAREFOUR = 5
    HEXAGON = 6
    TRIANGLE = 7

    @property
    def mask(self) -> Floats:
        """The weights, as a centred array over grid cells."""
        return np.array(_MASKS[self.name], dtype=float)

    @classmethod
    def resolve(cls, avg: Any, mm: Any = None) -> Average:
        """Finds the mask that an argument `avg` stands for.

        Parameters
        ----------
        avg : Average or str or bool
            A member or its name. Any other true value is the best one for `mm`, or `SQUARE` without
            that. A false value is `POINT`.
        mm : Magnets, optional
            The simulation.

        Returns
        -------
        Average
            The member.
        """
        if isinstance(avg, cls):
            return avg
        if isinstance(avg, str):
            return checks.choice("average", avg, cls.__members__)
        if avg and mm is not None:
            return cls.resolve(getattr(mm, "get_appropriate_avg", bool)())
        return cls.SQUARE if avg else cls.POINT


def _weighted_sums(grid: Any, mask: Any, padding: str | None) -> Any:
    """Sums under a mask: at every cell with `padding`, and else only where the whole mask fits."""
    if padding is not None:
        grid = np.pad(grid, [(size // 2, (size - 1) // 2) for size in mask.shape], padding)  # type: ignore[call-overload]
    rows, columns = np.maximum(np.subtract(grid.shape, mask.shape) + 1, 0)
    return sum(
        weight * grid[y : y + rows, x : x + columns] for (y, x), weight in np.ndenumerate(mask)
    )


def state_grid(mm: Any, m: Any) -> Floats:
    """A state as a grid, with 0 for the NaN that scripts keep in empty cells."""
    return np.nan_to_num(checks.grid("m", mm.m if m is None else m, mm.shape))


@of_pictures
def get_m_polar(mm: Any, m: Any = None, avg: Any = True) -> tuple[Floats, Floats]:
    """The locally averaged magnetisation, as angles and lengths.

    With open boundaries it has only the places where the whole mask fits, and `Average.TRIANGLE`
    and `Average.HEXAGON` keep every other row and column.

    Returns
    -------
    angles : numpy.ndarray
        From 0 to 2π [rad], and NaN where the mean vanishes. Out of plane, 0 is up and π is down.
    magnitudes : numpy.ndarray
        From 0 to 1.
    """
    average, spins = Average.resolve(avg, mm), state_grid(mm, m)
    vectors = spins * (mm.orientation @ (1, 1j) if mm.in_plane else 1 + 0j)
    sums, counts = (
        _weighted_sums(grid, average.mask, "wrap" if mm.PBC else None)
        for grid in (vectors, np.abs(spins))
    )
    mean = np.divide(sums, counts, out=np.zeros_like(sums), where=counts > 0)
    vanishes = (np.abs(mean.real) <= _ZERO) & (np.abs(mean.imag) <= _ZERO)
    # The second remainder is for angles just below 0, which the first rounds to 2 pi.
    polar = np.array(
        [np.where(vanishes, np.nan, np.angle(mean) % (2 * np.pi) % (2 * np.pi)), np.abs(mean)]
    )
    if average is Average.TRIANGLE:
        polar = polar[:, 1::2, 1::2]
    elif average is Average.HEXAGON:
        polar = polar[:, ::2, ::2]
        polar[:, np.indices(polar.shape[1:]).sum(axis=0) % 2 == 1] = np.nan
    return polar[0], polar[1]


@of_pictures
def get_hsv(
    mm: Any,
    angles: Any = None,
    magnitudes: Any = None,
    m: Any = None,
    avg: Any = True,
    fill: bool = False,
    autoscale: bool = True,
) -> Floats:
    """The averaged magnetisation as an HSV image: the hue is its angle, and the value its length.

    It is black where the mean vanishes. In plane, `autoscale` makes it white where no magnet
    counts.

    Returns
    -------
    numpy.ndarray
        (rows, columns, 3), from 0 to 1, with the rows and columns of `get_m_polar`.
    """
    if angles is None or magnitudes is None:
        angles, magnitudes = get_m_polar(mm, m, avg)
    if autoscale and mm.in_plane:
        full = get_m_polar(mm, np.sign(np.cos(mm.angles)) * mm.occupation, avg)[1]
        magnitudes = 0.9999 * magnitudes / np.where(full > _ZERO, full, np.nan)
    hsv = np.stack(
        [angles / (2 * np.pi), np.ones(np.shape(angles)), np.minimum(magnitudes, 1)], axis=-1
    )
    white = np.isnan(magnitudes)
    hsv[np.isnan(angles)], hsv[white] = _BLACK, _WHITE
    return fill_neighbors(hsv, white) if fill else hsv


@of_pictures
def get_rgb(
    mm: Any,
    angles: Any = None,
    magnitudes: Any = None,
    m: Any = None,
    avg: Any = True,
    fill: bool = False,
    autoscale: bool = True,
) -> Floats:
    """The image of `get_hsv` in RGB, for `imshow` with `origin="lower"`.

    Unlike `hotspice_core.plottools.get_rgb`, it averages under the masks of `Average`.

    Returns
    -------
    numpy.ndarray
        (rows, columns, 3), from 0 to 1.
    """
    return np.asarray(hsv_to_rgb(get_hsv(mm, angles, magnitudes, m, avg, fill, autoscale)))


def fill_neighbors(
    hsv: Any, replaceable: Any, mm: Any = None, fillblack: bool = False, fillwhite: bool = False
) -> Any:
    """Closes the gaps in an image: a cell takes the colour of its four neighbours, if they agree.

    Parameters
    ----------
    hsv : array_like
        An image from `get_hsv`.
    replaceable : array_like of bool
        The cells that may change.
    mm : Magnets, optional
        The simulation, which `fillwhite` needs.
    fillblack : bool, default False
        Whether replaceable cells beside a black one become black.
    fillwhite : bool, default False
        Whether cells that are still white take their colour under `Average.SQUAREFOUR`.

    Returns
    -------
    numpy.ndarray
        The filled image.
    """
    if min(np.shape(hsv)[:2]) < 2:
        return hsv
    filled, replaceable = np.array(hsv, float), np.asarray(replaceable, bool)
    padded = np.pad(filled, ((1, 1), (1, 1), (0, 0)), "reflect")
    around = np.array([padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]])
    agreed = replaceable & np.isclose(around, around[0]).all(axis=(0, 3))
    filled[agreed] = around[0][agreed]
    if fillblack:
        filled[replaceable & (around[..., 2] <= _ZERO).any(axis=0)] = _BLACK
    if fillwhite:
        if mm is None:
            raise ValueError("fillwhite needs the simulation, as mm=")
        wide = get_hsv(mm, avg=Average.SQUAREFOUR)
        rows, columns = (
            np.clip(np.arange(size) + (other - size) // 2, 0, other - 1)
            for size, other in zip(filled.shape[:2], wide.shape[:2], strict=True)
        )
        white = (filled[..., 1:] == _WHITE[1:]).all(axis=-1)
        filled[white] = wide[np.ix_(rows, columns)][white]
    return filled


@of_pictures
def averaged_extent(mm: Any, avg: Any) -> Any:
    """Where an averaged image lies, for the `extent` of `imshow`.

    Parameters
    ----------
    avg : Average or str or bool
        The mask that it was averaged under.

    Returns
    -------
    numpy.ndarray
        Left, right, bottom and top [m].
    """
    rows, columns = (1, 1) if mm.PBC else Average.resolve(avg, mm).mask.shape
    x, y = mm.dx[-1] * (1 - columns / 2), mm.dy[-1] * (1 - rows / 2)
    return np.array([mm.x_min - x, mm.x_max + x, mm.y_min - y, mm.y_max + y])


@of_pictures
def get_AFMness(mm: Any, AFM_mask: Any = None) -> float:
    """How antiferromagnetic the state is, by its convolution with a mask.

    Parameters
    ----------
    AFM_mask : array_like, optional
        Weights over grid cells, not all zero. By default they are the lattice's own.

    Returns
    -------
    float
        The summed size of the convolution, per magnet and per unit of the mask's summed size.
    """
    mask = checks.numbers(
        "AFM_mask", np.atleast_2d(mm._get_AFMmask() if AFM_mask is None else AFM_mask)
    )
    if not mask.any():
        raise ValueError("AFM_mask must not be all zero")
    sums = _weighted_sums(mm.m, mask[::-1, ::-1], "wrap" if mm.PBC else "constant")
    return float(np.abs(sums).sum() / (np.abs(mask).sum() * mm.n))
