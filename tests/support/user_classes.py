"""An energy term and a lattice, as users write their own."""

import numpy as np
from brute_force import KT

import hotspice_core as hs


class RowCoupling(hs.Energy):
    """Exchange along x on a periodic array."""

    def update(self):
        m = self.mm.m
        self.E = -0.5 * KT * m * (np.roll(m, 1, axis=1) + np.roll(m, -1, axis=1))

    @property
    def E_tot(self):
        return self.E.sum() / 2


class Herringbone(hs.ASI.IP_ASI):
    def __init__(self, a, nx, ny, holes=0.0, **keywords):
        self.a, self.holes = a, holes
        super().__init__(nx, ny, a, 1.5 * a, in_plane=True, **keywords)

    def _get_occupation(self):
        return (self.ixx % 3 != 2) & (np.random.default_rng(0).random(self.xx.shape) >= self.holes)

    def _get_angles(self):
        return np.where(self.iyy % 2, 0.5, -0.5)

    def _get_groundstate(self):
        return "rows"

    def _set_m(self, pattern):
        if pattern == "rows":
            self.m = np.zeros_like(self.xx)
            self.m += 1 - 2 * (self.iyy % 2)
        else:
            super()._set_m(pattern)

    def _get_nearest_neighbors(self):
        return [[1], [0], [1]]
