"""OVF files, as an independent reader sees them."""

import numpy as np
import ovf2io
import pytest

import hotspice_core as hs

A, MSAT = 400e-9, 800e3
STADIUM = hs.Islands(220e-9, 80e-9, 10e-9, Msat=MSAT)
ARRAYS = {
    "square": lambda: hs.ASI.IP_Square(A, 5, islands=STADIUM, pattern="random"),
    "periodic": lambda: hs.ASI.IP_Pinwheel(A, 4, islands=STADIUM, PBC=True, pattern="random"),
    "upright": lambda: hs.ASI.OOP_Square(
        A, 3, islands=hs.Islands(170e-9, 170e-9, 8e-9, "ellipse"), pattern="random"
    ),
    "stacked and tilted": lambda: hs.ASI.FreeForm(
        [0, 0, A], [0, 0, 0], [0, 1, 2], z=[0, 50e-9, 0], tilt=[0, 0, 0.4], islands=STADIUM
    ),
    "network": lambda: hs.ASI.IP_Brickwork(A, 1, pattern="random"),
}


def read(path):
    """M as (x, y, z, component) [A/m], the centres of the cells per axis [m], and their size."""
    file = ovf2io.read_ovf(path)
    header = file["metadata"]
    assert (header["meshunit"], header["valueunits"]) == ("m", ["A/m"] * 3)
    steps = np.array([header[f"{axis}stepsize"] for axis in "xyz"])
    centres = [
        header[f"{axis}base"] + step * np.arange(header[f"{axis}nodes"])
        for axis, step in zip("xyz", steps, strict=True)
    ]
    return np.stack([file["data"][f"M_{axis}"] for axis in "xyz"], axis=-1), centres, steps


@pytest.mark.parametrize("name", ARRAYS)
def test_each_island_is_in_its_place_and_the_moments_add_up(name, tmp_path):
    mm = ARRAYS[name]()
    mm.write_ovf(tmp_path / "state.ovf")
    M, centres, steps = read(tmp_path / "state.ovf")
    tilt = mm.tilt if mm.in_plane else np.full(mm.shape, np.pi / 2)
    level = np.cos(tilt)
    axes = np.stack([level * np.cos(mm.angles), level * np.sin(mm.angles), np.sin(tilt)], axis=-1)
    moments = ((mm.m * mm.moment)[..., None] * axes)[mm.nonzero] / mm.moment_avg
    per_cell = M.astype(float) * steps.prod() / mm.moment_avg
    np.testing.assert_allclose(per_cell.sum(axis=(0, 1, 2)), moments.sum(axis=0), atol=1e-5)
    assert np.linalg.norm(per_cell, axis=-1).sum() == pytest.approx(mm.n, rel=1e-6)
    places = np.stack([mm.xx, mm.yy, mm.z], axis=-1)[mm.nonzero]
    for place, moment in zip(places, moments, strict=True):
        cell = tuple(np.abs(own - at).argmin() for own, at in zip(centres, place, strict=True))
        np.testing.assert_allclose(M[cell] / MSAT, moment / np.linalg.norm(moment), atol=0.06)
    if mm.PBC:
        np.testing.assert_allclose(M.shape[:2] * steps[:2], 2 * A)


@pytest.mark.parametrize(
    ("shape", "area"),
    [("rectangle", 1), ("ellipse", np.pi / 4), ("stadium", 1 - (1 - np.pi / 4) * 80 / 220)],
)
def test_an_island_has_its_outline(shape, area, tmp_path):
    islands = hs.Islands(220e-9, 80e-9, 10e-9, shape)
    hs.ASI.FreeForm([0], [0], [0.5], islands=islands).write_ovf(tmp_path / "one.ovf", cell=1e-9)
    M, (x, y, z), _ = read(tmp_path / "one.ovf")
    inside = np.add.outer(x, 1j * y)[M[..., 0, 0] != 0] * np.exp(-0.5j) * 1e9
    assert len(inside) == pytest.approx(area * 220 * 80, rel=0.005) and len(z) == 1
    assert (np.ptp(inside.real), np.ptp(inside.imag)) == pytest.approx((220, 80), abs=1.5)


def test_another_state_with_unreadable_islands(tmp_path):
    mm = hs.ASI.IP_Ising(A, nx=3, ny=1, moment=MSAT * STADIUM.volume)
    mm.write_ovf(tmp_path / "state.ovf", [[-1, 0, -1]], islands=STADIUM, cell=(4e-9, 4e-9, 5e-9))
    M, _, steps = read(tmp_path / "state.ovf")
    assert M[..., 0].sum(dtype=float) * steps.prod() / mm.moment_avg == pytest.approx(-2)
    assert M.shape[2] == 2 and not M[len(M) // 2].any()


def test_what_a_mesh_cannot_hold_is_named_and_leaves_no_file(tmp_path):
    mm, path = ARRAYS["square"](), tmp_path / "state.ovf"
    with pytest.raises(ValueError, match="no shape"):
        hs.ASI.IP_Square(A, 3).write_ovf(path)
    with pytest.raises(ValueError, match="too coarse"):
        mm.write_ovf(path, cell=300e-9)
    with pytest.raises(MemoryError, match="larger cell"):
        mm.write_ovf(path, cell=1e-12)
    assert not list(tmp_path.iterdir())
    with pytest.warns(UserWarning, match="misses an island's volume"):
        mm.write_ovf(path, cell=60e-9)
    with pytest.warns(UserWarning, match="overlap"):
        hs.ASI.IP_Square(A / 2, 3, moment=MSAT * STADIUM.volume).write_ovf(path, islands=STADIUM)
    with pytest.warns(UserWarning, match="keep their moments"):
        hs.ASI.IP_Square(A, 3, moment=1e-15).write_ovf(path, islands=STADIUM)
