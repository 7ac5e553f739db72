"""Patterns of local fields, and the lower field of demagnetize, against loops in Python."""

import copy

import numpy as np
import pytest
import xarray as xr
from brute_force import KT, A
from ensemble_cases import COMMON, FIELD, LATTICES, MU, ensemble_of, ice, metropolis

import hotspice_core as hs
from hotspice_core import protocols

pytestmark = pytest.mark.filterwarnings("ignore:(the moment never|a rule switches by its own)")
SAMPLES = {name: LATTICES[name] for name in ("uneven", "exchange", "free-form", "mesh")} | {
    "metropolis": lambda: metropolis(ice()),
    "tilted": lambda: hs.ASI.Tiling([0, A / 2], [0, 0], tilt=[0, 1], period=A, n=4, **COMMON),
}
B, ANGLES = FIELD * np.array([1, -2, 0, 0.5, 2, -1]), np.linspace(0, 2, 6)
RULE = {"rule": hs.StonerWohlfarth(6 * KT / MU)}


def patterns_for(mm):
    """Of both signs, with a row of zeros, and with NaN in the empty cells."""
    factors, offsets = np.random.default_rng(3).normal(size=(2, *mm.shape))
    factors.flat[:5] = 0
    given = {"field_pattern": factors} | ({"angle_pattern": offsets} if mm.in_plane else {})
    return {name: np.where(mm.occupation != 0, grid, np.nan) for name, grid in given.items()}


def field_of(mm):
    if mm.get_energy("zeeman", verbose=False) is None:
        mm.add_energy(hs.ZeemanEnergy())
    return mm.get_energy("zeeman")


def by_hand(mm, B, angles, field_pattern=1, angle_pattern=0, tilt=0, rule=None):
    """The state and the energy after each point."""
    states, energies = [], []
    for size, angle in zip(B, angles, strict=True):
        field_of(mm).set_field(size * field_pattern, angle + angle_pattern, tilt)
        mm.relax(rule=rule) if rule else mm.progress(1, 1)
        states.append(mm.m.copy())
        energies.append(mm.E_tot)
    return np.array(states), np.array(energies)


@pytest.mark.parametrize("in_python", [False, True])
@pytest.mark.parametrize("rule", [{}, RULE], ids=["thermal", "rule"])
@pytest.mark.parametrize("sample", SAMPLES)
def test_a_pattern_is_a_loop_over_local_fields(sample, rule, in_python):
    mm, twin = SAMPLES[sample](), SAMPLES[sample]()
    given = patterns_for(mm) | rule | ({"tilt": 0.4} if sample == "tilted" else {})
    wanted = ["E_tot", *[lambda mm: np.nansum(field_of(mm).magnitude)] * in_python]
    run = protocols.field_sweep(
        mm, B, ANGLES, snapshots=1, MCsteps_max=1, observables=wanted, **given
    )
    states, energies = by_hand(twin, B, ANGLES, **given)
    assert mm.switches == twin.switches > 10
    np.testing.assert_array_equal(run["m"], states)
    np.testing.assert_allclose(run["E_tot"], energies, rtol=0, atol=1e-5 * KT)
    for name in ("magnitude", "angle")[: 1 + mm.in_plane]:
        left, expected = (getattr(field_of(one), name)[mm.nonzero] for one in (mm, twin))
        np.testing.assert_array_equal(left, expected)
    if in_python:
        np.testing.assert_allclose(run["lambda"], B * np.nansum(given["field_pattern"]))


@pytest.mark.parametrize("rule", [{}, RULE], ids=["thermal", "rule"])
@pytest.mark.parametrize("sample", ["uneven", "exchange", "mesh"])
def test_the_members_of_an_ensemble_share_the_pattern(sample, rule):
    ensemble = ensemble_of(mm := SAMPLES[sample]())
    twins, given = [ensemble[index] for index in range(3)], patterns_for(mm) | rule
    run = protocols.field_sweep(ensemble, B, ANGLES, snapshots=1, MCsteps_max=1, **given)
    for index, twin in enumerate(twins):
        np.testing.assert_array_equal(run["m"][index], by_hand(twin, B, ANGLES, **given)[0])
        assert ensemble.E_tot[index] == pytest.approx(twin.E_tot, abs=1e-5 * KT)
    assert hs.observables.ensemble_mean(run)["field_pattern"].dims == ("iy", "ix")


FIELD_PROTOCOLS = {
    "hysteresis": lambda s, f, **k: protocols.hysteresis(s, f, 0.4, 6, **k),
    "demagnetize": lambda s, f, **k: protocols.demagnetize(s, f, 2, 3, B_min=f / 2, **k),
    "drive": lambda s, f, **k: protocols.drive(s, [1e-10, 1e-9], [f, -f], 0.4, **k),
    "zfc_fc": lambda s, f, **k: protocols.zfc_fc(s, f / 8, 100, 400, 1e11, 0.4, 3, **k),
    "ac": lambda s, f, **k: protocols.ac_susceptibility(s, f / 8, 1e9, 300, 0.4, 2, bias=f, **k),
    "forc": lambda s, f, **k: protocols.forc(s, f, 0.4, 4, **k),
}


@pytest.mark.parametrize("members", [False, True])
@pytest.mark.parametrize("protocol", FIELD_PROTOCOLS.values(), ids=FIELD_PROTOCOLS)
def test_every_protocol_scales_its_field_and_saves_the_pattern(protocol, members, tmp_path):
    scaled, plain, local = (ensemble_of(ice()) if members else ice() for _ in range(3))
    found = protocol(scaled, FIELD / 2, field_pattern=np.full((7, 7), 2))
    np.testing.assert_array_equal(found["M"], protocol(plain, FIELD)["M"])
    np.testing.assert_allclose(scaled.E_tot, plain.E_tot, rtol=1e-12)

    run = protocol(local, FIELD, **(given := patterns_for(ice())))
    run.to_netcdf(tmp_path / "run.nc")
    saved = xr.load_dataset(tmp_path / "run.nc")
    for name, grid in given.items():
        np.testing.assert_array_equal(saved.coords[name], np.nan_to_num(grid))
    assert saved["angle_pattern"].attrs["units"] == "rad" and "x" in saved.coords
    field = field_of(local[0] if members else local)
    last = run.attrs.get("bias", FIELD if "B_reversal" in run.dims else run["B"].values.flat[-1])
    np.testing.assert_allclose(field.magnitude, last * saved["field_pattern"])


def test_a_loop_is_in_units_of_the_signal_and_weighs_all_magnets():
    def loop(factors):
        mm = hs.ASI.OOP_Square(A, 4, energies=[], **COMMON)
        rule = hs.StonerWohlfarth(0.1, b=1)
        return protocols.hysteresis(mm, 0.3, points=600, field_pattern=factors, rule=rule)

    run = loop(np.outer([0.5, 0.5, 0.5, 0], np.ones(4)))
    assert hs.observables.coercive_field(run) == pytest.approx(0.2, abs=2e-3)
    assert (run["M"].min(), run["M"].max()) == pytest.approx((-MU / 2, MU), rel=1e-9, abs=0)


def test_a_pattern_is_copied_and_ends_with_its_protocol():
    given = patterns_for(mm := ice())
    run = protocols.field_sweep(mm, B, 0, **given)
    kept = copy.deepcopy(run)
    given["field_pattern"][:] = 7
    xr.testing.assert_identical(run, kept)
    with pytest.raises(TypeError, match="give the protocol its angle="):
        protocols.field_sweep(mm, B)
    assert "field_pattern" not in protocols.field_sweep(mm, B, 0).coords
    assert (field_of(mm).magnitude, field_of(mm).angle) == (B[-1], 0)


@pytest.mark.parametrize("name", ["field_pattern", "angle_pattern"])
def test_bad_patterns_are_refused_before_anything_runs(name):
    mm, good = ice(), np.ones((7, 7))
    for bad in (2, np.ones(7), np.ones((3, 7, 7)), good * np.nan, good * 1j, "stripes"):
        with pytest.raises((TypeError, ValueError), match=name):
            protocols.field_sweep(mm, B, **{name: bad})
    with pytest.raises(TypeError, match=f"{name} is for protocols that set the field"):
        protocols.anneal(mm, 300, 200, **{name: good})
    with pytest.raises(ValueError, match="no observable can be called"):
        protocols.field_sweep(mm, B, observables={name: lambda mm: 1}, **{name: good})
    with pytest.raises(ValueError, match="angle_pattern has no meaning"):
        protocols.field_sweep(hs.ASI.OOP_Square(A, 7), B, angle_pattern=good)
    assert mm.switches == 0


@pytest.mark.parametrize("share", [0, 0.4, 1])
@pytest.mark.parametrize("sample", ["uneven", "exchange"])
def test_demagnetize_falls_to_its_lower_field(sample, share):
    mm, twin = SAMPLES[sample](), SAMPLES[sample]()
    run = protocols.demagnetize(mm, FIELD, 2, 5, B_min=share * FIELD, snapshots=1, MCsteps_max=1)
    sizes = np.array([FIELD * (1 - (1 - share) * point / 10) for point in range(11)])
    angles = 2 * np.pi * np.arange(11) / 5
    if not mm.in_plane:
        sizes, angles = sizes * np.cos(angles), 0 * angles
    np.testing.assert_allclose(run["B"], sizes, atol=1e-12 * FIELD)
    np.testing.assert_array_equal(run["m"], by_hand(twin, sizes, angles)[0])
    assert field_of(mm).magnitude == share * FIELD


@pytest.mark.parametrize("B_min", [-FIELD, 2 * FIELD, np.nan, "low"])
def test_a_bad_lower_field_is_refused(B_min):
    with pytest.raises((TypeError, ValueError), match="B_min"):
        protocols.demagnetize(ice(), FIELD, B_min=B_min)
