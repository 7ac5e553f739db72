"""Sizes and shapes."""

import warnings

import brute_force as bf
import numpy as np
import pytest
from brute_force import A
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.path import Path

import hotspice_core as hs
from hotspice_core import Islands
from hotspice_core._geometry.islands import outlines
from hotspice_core.ASI import FreeForm, IP_Square

L, W, T = 220e-9, 80e-9, 20e-9
AREAS = {
    "rectangle": L * W,
    "ellipse": np.pi / 4 * L * W,
    "stadium": (L - W) * W + np.pi / 4 * W**2,
}


@pytest.mark.parametrize("shape", AREAS)
def test_islands_set_the_moment_and_the_dumbbell(shape):
    term = hs.DiMonopolarEnergy()
    mm = IP_Square(
        400e-9, 5, islands=Islands(L, W, T, shape, 860e3), energies=[term], pattern="random"
    )
    assert mm.moment_avg / (860e3 * AREAS[shape] * T) == pytest.approx(1)
    assert term.d / (AREAS[shape] / W) == pytest.approx(1) == term.small_d / term.d
    for across, found in ((False, mm.E), (True, mm.E_perp)):
        np.testing.assert_allclose(
            found[mm.nonzero], bf.energies(mm, across=across), atol=1e-9 * np.abs(mm.E).max()
        )
    before = mm.E_tot
    assert IP_Square(A, 3, energies=[term]) and term.d == 200e-9 and mm.E_tot == before


def test_sizes_per_magnet():
    rng = np.random.default_rng(1)
    islands = Islands(L * rng.uniform(1, 1.5, (5, 5)), W, T, rng.choice(list(AREAS), (5, 5)))
    mm = IP_Square(A, 5, islands=islands, Msat=1e6, E_B="shape")
    for iy, ix in np.transpose(mm.nonzero):
        one = Islands(islands.length[iy, ix], W, T, islands.shape[iy, ix], 1e6)
        np.testing.assert_allclose([mm.moment[iy, ix], mm.E_B[iy, ix]], [one.moment, one.barrier])
    with pytest.raises(ValueError, match="do not repeat"):
        mm.add_energy(hs.DiMonopolarEnergy())
    copy = FreeForm.from_magnets(mm, energies=[hs.DiMonopolarEnergy()], pattern="random")
    np.testing.assert_allclose(copy.E[0], bf.energies(copy), atol=1e-9 * np.abs(copy.E).max())
    np.testing.assert_allclose(copy.get_energy("dimonopolar").d[0], copy.moment[0] / (1e6 * W * T))


def anisotropy_by_fourier(shape, width, thickness, pixels=2048):
    """N_y - N_x from the transform of a picture of an island of length 1, in a box of 8."""
    line = (np.arange(pixels) + 0.5 - pixels / 2) * 8 / pixels
    x, y = np.abs(line), np.abs(line)[:, None]
    inside = {
        "rectangle": (x < 0.5) & (y < width / 2),
        "ellipse": np.hypot(x, y / width) < 0.5,
        "stadium": np.hypot(np.maximum(x - (1 - width) / 2, 0), y) < width / 2,
    }[shape]
    power, q = np.abs(np.fft.fft2(inside)) ** 2, 2 * np.pi * np.fft.fftfreq(pixels, 8 / pixels)
    k = np.maximum(np.hypot(q, q[:, None]), 1e-9)
    factor = (1 + np.expm1(-k * thickness) / (k * thickness)) * (q[:, None] ** 2 - q**2) / k**2
    return (power * factor).sum() / power.sum()


@pytest.mark.parametrize("shape", AREAS)
@pytest.mark.parametrize(("width", "thickness"), [(0.375, 0.1), (0.25, 0.5)])
def test_the_barrier_is_the_shape_energy(shape, width, thickness):
    islands = Islands(L, width * L, thickness * L, shape)
    expected = (
        2e-7 * np.pi * 800e3 * islands.moment * anisotropy_by_fourier(shape, width, thickness)
    )
    assert islands.barrier / expected == pytest.approx(1, abs=0.01)


def test_many_barriers_are_interpolated_closely():
    rng = np.random.default_rng(2)
    lengths, thicknesses = rng.uniform(100e-9, 900e-9, 500), rng.uniform(2e-9, 30e-9, 500)
    exact = [
        Islands(length, W, t).barrier for length, t in zip(lengths[:20], thicknesses, strict=False)
    ]
    np.testing.assert_allclose(Islands(lengths, W, thicknesses).barrier[:20], exact, rtol=1e-4)
    assert Islands(W, W, T).barrier == 0


def overlaps(make):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        make()
    return any("islands overlap" in str(warning.message) for warning in caught)


@settings(max_examples=100)
@given(st.integers(0, 10**6), st.sampled_from(list(AREAS)), st.sampled_from(list(AREAS)))
def test_overlaps_are_those_of_the_outlines(seed, first, second):
    rng = np.random.default_rng(seed)
    angles, place = rng.uniform(0, 7, 2), rng.uniform(0.2, 1.1) * L * np.exp(7j * rng.random())

    def meet(scale):
        rims = outlines.outline([first, second], L, W, 200) * scale * np.exp(1j * angles)[:, None]
        rims = np.column_stack([rims, rims[:, 0]])
        a, b = (Path(1e9 * np.column_stack([r.real, r.imag])) for r in (rims[0], rims[1] + place))
        return a.intersects_path(b)

    found = overlaps(
        lambda: FreeForm(
            [0, place.real], [0, place.imag], angles, islands=Islands(L, W, T, [first, second])
        )
    )
    assert meet(0.98) <= found <= meet(1.02)


def test_overlaps_on_lattices_and_between_layers():
    islands = Islands(L, W, T)
    assert not overlaps(lambda: IP_Square(255e-9, 9, islands=islands))
    assert overlaps(lambda: IP_Square(245e-9, 9, islands=islands))
    assert not overlaps(lambda: IP_Square(245e-9, 9, islands=islands, z=[[0, 0], [1.1 * T, 0]]))
    lengths = np.full((9, 9), L)
    lengths[4, 3] = 2 * L
    assert overlaps(lambda: IP_Square(300e-9, 9, islands=Islands(lengths, W, T)))
    ring = {"x": [0, 3 * L], "y": [0, 0], "angles": 0, "box": 3.5 * L, "islands": islands}
    assert overlaps(lambda: FreeForm(**ring, PBC=True)) and not overlaps(lambda: FreeForm(**ring))


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        (lambda: {"islands": Islands(L, W)}, "no thickness"),
        (lambda: {"islands": Islands(W, L, T)}, "wider than it is long"),
        (lambda: {"islands": Islands(L, -W, T)}, "width must be positive"),
        (lambda: {"islands": Islands(np.zeros((4, 4)), W, T)}, "length must be positive"),
        (lambda: {"islands": Islands(L, W, T, "oval")}, "unknown shape"),
        (lambda: {"islands": Islands(L, W, T, Msat=1), "Msat": 2}, "twice"),
        (lambda: {"islands": (L, W, T)}, "must be an Islands"),
        (lambda: {"E_B": "shape"}, "needs islands"),
    ],
)
def test_bad_islands(keywords, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        IP_Square(A, 4, **keywords())


def test_upright_islands_have_no_shape_barrier():
    with pytest.raises(ValueError, match="comes from its material"):
        hs.ASI.OOP_Square(A, 2, islands=Islands(L, L, T), E_B="shape")


def test_test_charges_follow_a_given_length():
    islands = hs.Islands(100e-9, 40e-9, 3e-9)
    mm = hs.ASI.IP_Square(
        160e-9, 7, islands=islands, energies=[hs.DiMonopolarEnergy()], pattern="random"
    )
    term, before = mm.get_energy("dimonopolar"), mm.E_perp
    term.d = term.d
    assert np.array_equal(mm.E_perp, before)
    term.d = 50e-9
    assert term.small_d == 50e-9
    np.testing.assert_allclose(mm.E_perp[mm.nonzero], bf.energies(mm, across=True), atol=1e-30)


@pytest.mark.parametrize("name", ["dx", "z", "PBC"])
def test_a_move_that_makes_islands_overlap_warns(name):
    islands, x = hs.Islands(0.4 * A, 0.1 * A, 0.01 * A), [0, 0.1 * A, 0.9 * A]
    mm = hs.ASI.IP_Square(A, 9, islands=islands)
    if name != "dx":
        mm = hs.ASI.FreeForm(x, [0] * 3, 0, z=[0, A, 0], box=A, islands=islands)
    with pytest.warns(UserWarning, match="overlap"):
        setattr(mm, name, {"dx": 0.1 * A, "z": 0, "PBC": True}[name])
