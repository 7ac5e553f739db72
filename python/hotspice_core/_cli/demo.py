"""The pinwheel hysteresis loop of the Hotspice paper (its Fig. 5)."""

from __future__ import annotations

import math
import time

import matplotlib.pyplot as plt
import numpy as np

from .. import ASI, observables, plottools, protocols
from .._base.files import PathLike
from .._geometry.islands.properties import Islands
from ..utils import eV_to_J

_FIELD_ANGLE = math.radians(30)
_LEVELS = (-0.58, 0, 0.58)


def pinwheel(rho: float, size: int = 50) -> ASI.IP_Pinwheel:
    """Permalloy stadiums of 470 x 170 x 10 nm, 420 nm apart, saturated against the field."""
    mm = ASI.IP_Pinwheel(
        420e-9 * math.sqrt(2),
        size,
        V=Islands(470e-9, 170e-9, 10e-9).volume,
        E_B=eV_to_J(71),
        E_B_std=0.07,
        m_perp_factor=rho,
        seed=1,
    )
    mm.initialize_m("uniform", angle=_FIELD_ANGLE + math.pi)
    return mm


def run(path: PathLike, size: int = 50, points: int = 20_000) -> None:
    """Sweeps the field for three values of rho, and saves the picture."""
    figure = plt.figure(figsize=(11, 6), layout="constrained")
    left, right = np.ravel(np.array(figure.subfigures(1, 2)))
    curves, pictures = left.subplots(), right.subplots(3, len(_LEVELS))
    for rho, row in zip((0, 0.4, 1), pictures, strict=True):
        mm = pinwheel(rho, size)
        start = time.perf_counter()
        loop = protocols.hysteresis(mm, 0.1, _FIELD_ANGLE, points, snapshots=range(points))
        seconds = time.perf_counter() - start
        B, along = (
            1e3 * loop["B"].values,
            loop["m_parallel"].values / np.abs(loop["m_parallel"].values).max(),
        )
        print(
            f"rho = {rho}: {mm.n} magnets, {2 * points} fields, {seconds:.2f} s; coercive field "
            f"{1e3 * observables.coercive_field(loop):.1f} mT, 80% reversed at "
            f"{B[np.argmax(along > 0.8)]:.1f} mT"
        )
        curves.plot(B, along, label=f"$\\rho$ = {rho}")
        for level, ax in zip(_LEVELS, row, strict=True):
            point = int(np.argmax(along >= level))
            plottools.show_m(
                mm, loop["m"].values[point], arrows=False, wheel=ax is pictures[0, -1], ax=ax
            )
            ax.set(
                xticks=[],
                yticks=[],
                xlabel="",
                ylabel=f"$\\rho$ = {rho}" if ax is row[0] else "",
                title=f"{B[point]:.1f} mT",
            )
    curves.set(
        xlabel="applied field (mT)",
        ylabel="magnetisation along the field, over saturation",
        title="Pinwheel ice in a field at 30°",
    )
    curves.grid(alpha=0.3)
    curves.legend()
    figure.savefig(path, dpi=100)
    plt.close(figure)
    print(f"wrote {path}")
