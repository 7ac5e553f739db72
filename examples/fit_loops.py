"""Recovers the barrier, its disorder and rho of a pinwheel ice from loops at two angles.

The "measurement" is one simulated sample with known parameters, plus the noise of a magnetometer.
"""

import time

import numpy as np
import xarray as xr
from _common import save, size

import hotspice_core as hotspice

MOMENT, NOISE, DEGREES = 5.9e-16, 0.01, [10, 35]  # A m²; of the saturation moment
TRUTH = {"barrier": 71.0, "disorder": 0.07, "rho": 0.4}  # the first in eV
BOUNDS = {"barrier": (40, 110), "disorder": (0.0, 0.25), "rho": (0.0, 1.0)}


def loops(
    barrier: float, disorder: float, rho: float, members: int = size(100, 40), seed: int = 1
) -> xr.DataArray:
    """M over the saturation moment, as (degrees, member, step)."""
    E_B = hotspice.utils.eV_to_J(barrier)
    mm = hotspice.ASI.IP_Pinwheel(600e-9, size(15, 11), moment=MOMENT, E_B=E_B, m_perp_factor=rho)
    ensemble = hotspice.Ensemble(mm, members, E_B_std=disorder, seed=seed)
    runs = [hotspice.protocols.hysteresis(ensemble, 0.05, a, 50) for a in np.radians(DEGREES)]
    both = xr.concat([run["M"].drop_vars(["t", "angle"]) for run in runs], "degrees") / MOMENT
    return both.assign_coords(degrees=DEGREES).assign_attrs(long_name="M / M_s", units="1")


measured = loops(**TRUTH, members=1, seed=2).isel(member=0, drop=True)
measured.values += np.random.default_rng(3).normal(0, NOISE, measured.shape)
began = time.perf_counter()
result = hotspice.fit(loops, measured, BOUNDS, errors=NOISE)
print(f"{result.evaluations} runs in {time.perf_counter() - began:.1f} s\n{result}\ntruth: {TRUTH}")
save(result.show(show=False))
