"""Fields that are zero by symmetry, and parameters that vary widely or at each step."""

import brute_force as bf
import numpy as np
import pytest
from brute_force import KT, A

import hotspice_core as hs
from hotspice_core import ASI, protocols

RULE = hs.StonerWohlfarth(0.1)


@pytest.mark.parametrize("axis", np.pi * np.array([0, 1 / 6, 1, 7 / 4]))
@pytest.mark.parametrize("turn", np.pi * np.array([0.5, -0.5, 1.5, 20.5]))
@pytest.mark.parametrize("per_magnet", [False, True])
def test_rounding_decides_no_switch_in_a_hard_axis_field(axis, turn, per_magnet):
    size = np.array([[1, 2]]) if per_magnet else 1
    field = hs.ZeemanEnergy(size, axis + turn)
    mm = ASI.FreeForm([0, A], [0, 0], axis, pattern=[1, -1], energies=[field])
    assert not mm.E.any() and (mm.relax(rule=RULE), mm.minimize()) == (0, 0)
    field.angle = axis + turn + 1e-9
    assert mm.relax(rule=RULE) == 1


@pytest.mark.parametrize("side", [21, 57])
@pytest.mark.parametrize("state", [1, -1])
def test_the_error_of_a_mesh_decides_no_switch(side, state):
    """With 21² magnets, a mesh fills the table."""
    x, y = A * (np.indices((side, side)).reshape(2, -1) - side // 2)
    centre = (x == 0) & (y == 0)
    mm = ASI.FreeForm(
        x, y, np.pi / 2 * centre, z=np.abs(y) % (2 * A), PBC="ewald", box=side * A, T=0, seed=1
    )
    mm.m = np.where(centre, state, 1)
    mm.add_energy(hs.ZeemanEnergy(1))
    assert mm.relax(rule=RULE) == 0


def arrays():
    keywords = {"moment": bf.moment_for(0.4), "E_B": 4 * KT, "pattern": "random", "seed": 1}
    lattice = ASI.IP_Pinwheel(A, 41, E_B_std=0.1, **keywords)
    return {"lattice": lattice, "scattered": bf.scattered(lattice)}


@pytest.mark.parametrize("kind", ["lattice", "scattered"])
@pytest.mark.parametrize("path", ["eager", "deferred", "ranked"])
def test_scaled_moments_scale_the_fields_that_are_pending(kind, path):
    mm = arrays()[kind]
    mm.moment *= np.random.uniform(0.9, 1.1, mm.shape)
    bf.force_path(mm, path)
    for factor in (0.7, 1.3, 1e-3, 1e3, 1.01):
        mm.progress(np.inf, 0.02)
        mm.moment *= factor
    mm.progress(np.inf, 0.02)
    assert np.abs(mm.E[mm.nonzero] - bf.energies(mm)).max() < 1e-6 * KT


@pytest.mark.parametrize("kind", ["lattice", "scattered"])
def test_a_large_pinned_moment_changes_no_descent(kind):
    """Also when it is reversed by hand, or pinned while its switch is still pending."""
    states = []
    for path in ("eager", "ranked"):
        mm = arrays()[kind]
        bf.force_path(mm, path)
        place = tuple(index[mm.n // 2] for index in mm.nonzero)
        B_k = 60 * KT / mm.moment_avg * np.random.default_rng(1).normal(1, 0.05, mm.shape)
        mm.moment[place] *= 300
        rule, found = hs.StonerWohlfarth(B_k), []
        for step, B in enumerate(np.linspace(0.2, 0.4, 9) * B_k.mean()):
            mm.pinned[place] = step % 3 > 0
            mm.m[place] *= -1
            protocols.field_sweep(mm, [B], 0.5, rule=rule)
            found.append(mm.m.copy())
        states.append(found)
    assert np.array_equal(*states) and mm.switches > 300


def test_a_pinned_moment_does_not_widen_the_distance_of_a_batch():
    mm = arrays()["lattice"]
    before = mm.calc_r(0.05)
    mm.moment[0, 1] *= 8
    assert mm.calc_r(0.05) / before == pytest.approx(4)
    mm.pinned[0, 1] = True
    assert mm.calc_r(0.05) == before


def test_a_slow_ramp_keeps_what_a_time_resolution_has_learnt():
    """Among disordered magnets, some neighbour's effect crosses the threshold at every step."""
    lattice = ASI.IP_Square(A, 21, moment=bf.moment_for(0.02), E_B=8 * KT, seed=1)
    mm = ASI.FreeForm.from_magnets(lattice, position_std=A / 20, seed=1)
    choices = set()
    for T in np.linspace(300, 290, 30):
        mm.T = T
        mm.progress(1e-9, np.inf, time_resolution=1e-6)
        choices.add(mm._model.handle.engine.rate_scaling[0])
    assert len(choices) <= 2
