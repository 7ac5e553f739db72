"""Series of measured images: matching them to an array, and what is measured on such stacks."""

import warnings

import brute_force as bf
import numpy as np
import pandas as pd
import pytest
from brute_force import KT, A

import hotspice_core as hs
from hotspice_core import observables, plottools, protocols

ARRAYS = {
    "square": lambda: hs.ASI.IP_Square(A, 7),
    "kagome": lambda: hs.ASI.IP_Kagome(A, 9),
    "periodic": lambda: hs.ASI.IP_Square(A, 6, PBC=True),
    "free-form": lambda: hs.ASI.FreeForm.from_magnets(
        hs.ASI.IP_Pinwheel(A, 7), position_std=A / 99
    ),
    "network": lambda: hs.ASI.IP_Penrose(A, 5),
}


def frames_of(mm, count=6, unreadable=0.1):
    shares = [(1 - unreadable) / 2, unreadable, (1 - unreadable) / 2]
    return np.random.choice([-1, 0, 1], (count, *mm.shape), p=shares) * mm.occupation


@pytest.mark.parametrize("name", ARRAYS)
def test_a_table_with_a_column_per_frame(name, tmp_path):
    mm = ARRAYS[name]()
    frames, before = frames_of(mm), mm.m.copy()
    rows = tuple(np.array(mm.nonzero)[:, np.random.permutation(mm.n)])
    x, y = (1e9 * (place[rows] + np.random.normal(0, A / 100, mm.n)) for place in (mm.xx, mm.yy))
    turned = np.random.choice([-1, 1], mm.n)
    angles = mm.angles[rows] + np.pi * (turned < 0)
    table = pd.DataFrame(frames[:, rows[0], rows[1]].T * turned[:, None]).replace(0, np.nan)
    for states in (table, table.astype("Int64"), table.to_numpy().T):
        found = mm.match_states(x, y, states, length_unit="nm", angles=angles)
        assert np.array_equal(found, frames) and found.dtype == np.int8
    assert np.array_equal(mm.m, before)

    first = pd.DataFrame({"x": x, "y": y, "angle": angles, "state": table[0]})
    with np.errstate(invalid="ignore"):  # NumPy 1.24.0 warns as it turns NaN into text.
        first.to_csv(tmp_path / "first.csv", index=False)
    with warnings.catch_warnings(record=True):  # It counts the unreadable islands.
        own = hs.ASI.FreeForm.from_csv(
            tmp_path / "first.csv", length_unit="nm", angle_unit="rad", pattern=None
        )
    assert np.array_equal(own.m[0], table[0].fillna(0))
    mm.read_state(tmp_path / "first.csv", length_unit="nm", angle_unit="rad")
    assert np.array_equal(mm.m, frames[0])
    # Islands that one image could not read are still there for the next.
    assert np.array_equal(mm.match_states(x, y, table, length_unit="nm", angles=angles), frames)


def test_a_grid_of_states_in_image_coordinates():
    mm = hs.ASI.IP_Square(A, nx=7, ny=5)
    frames = frames_of(mm)
    column, row = np.meshgrid(np.arange(7), np.arange(5))
    place = {"length_unit": A / 2, "y_down": True}
    assert np.array_equal(mm.match_states(column, row, frames[:, ::-1], **place), frames)
    assert np.array_equal(mm.match_states(column, row, frames[0, ::-1], **place), frames[0])


def test_stacked_islands_are_told_apart_by_their_heights():
    mm = hs.ASI.FreeForm([0, 0], [0, 0], [0, 0], z=[0, A])
    assert mm.match_states([0, 0], [0, 0], [1, -1], z=[A, 0]).tolist() == [[-1, 1]]
    with pytest.raises(ValueError, match="need their z"):
        mm.match_states([0], [0], [1])


@pytest.mark.parametrize(
    ("changes", "error", "cause"),
    [
        ({"states": [[1, -1, 1]] * 3}, ValueError, "frame_axis=0 or -1"),
        ({"states": [1, -1]}, ValueError, "needs that of the positions"),
        ({"states": [0.4, -1, 1]}, ValueError, "np.sign"),
        ({"states": [True, False, True]}, TypeError, "np.where"),
        ({"states": [0, 1, 0]}, ValueError, "0 and 1"),
        ({"states": [np.nan] * 3}, ValueError, "no island is readable"),
        ({"x": [0, 1, 2]}, ValueError, r"island \[1\].*length_unit"),
        ({"x": [0, A, A]}, ValueError, r"island \[2\].*same magnet"),
        ({"x": [0, np.nan, A]}, ValueError, "x is not a number"),
        ({"y": [0, 0]}, ValueError, "shapes differ"),
        ({"angles": [0, 1.5, 0]}, ValueError, "not parallel"),
    ],
)
def test_what_cannot_be_matched_is_named(changes, error, cause):
    given = {"x": A * np.arange(3), "y": np.zeros(3), "states": [1, -1, 1]} | changes
    with pytest.raises(error, match=cause):
        hs.ASI.IP_Ising(A, nx=3, ny=1).match_states(**given)


@pytest.mark.filterwarnings("ignore:.*undone by the next frame")
def test_kinetics_equal_loops_over_the_frames():
    mm, t = hs.ASI.IP_Kagome(A, 9), np.cumsum(np.random.uniform(1, 2, 5))
    series = frames_of(mm, 10, 0.3).reshape(2, 5, *mm.shape)
    rates, lasting = np.full((2, 2, *mm.shape), np.nan)
    for k, iy, ix in np.ndindex(rates.shape):
        own = series[k, :, iy, ix]
        if pairs := [f for f in range(4) if own[f] and own[f + 1]]:
            flips = sum(own[f] != own[f + 1] for f in pairs)
            rates[k, iy, ix] = flips / sum(t[f + 1] - t[f] for f in pairs)
        if len(seen := np.flatnonzero(own)) > 1:
            later = [t[f] - t[seen[0]] for f in seen if own[f] != own[seen[0]]]
            lasting[k, iy, ix] = min(later, default=np.inf)
    np.testing.assert_allclose(observables.flip_rates(mm, series, t), rates)
    np.testing.assert_allclose(observables.persistence_times(mm, series, t), lasting)
    overlaps = [[(m * own[2])[m * own[2] != 0].mean() for m in own] for own in series]
    np.testing.assert_allclose(observables.overlap(mm, series, reference=2), overlaps)


def test_free_islands_show_their_arrhenius_rate():
    mm = hs.ASI.OOP_Square(A, 20, E_B=np.log(1e10) * KT, energies=[], pattern="random", seed=1)
    run = protocols.drive(hs.Ensemble(mm, 5, seed=1), 0.02 * np.arange(1, 401), snapshots=1)
    seen = (1 - np.exp(-2 * 0.02)) / 2 / 0.02  # at 1 Hz, less the pairs within one interval
    rates = observables.flip_rates(mm, run)
    bf.assert_mean(rates.values.ravel(), seen, 0.02)
    lasting = observables.persistence_times(mm, run)
    bf.assert_mean(lasting.values.ravel() > 1.01, (1 - 0.02 * seen) ** 50, 0.02)
    overlap = observables.overlap(mm, run)
    assert abs(overlap[:, 25].mean() - np.exp(-1)) < 4 / np.sqrt(2000)
    assert (rates.dims, rates.units, lasting.units) == (("member", "iy", "ix"), "1/s", "s")
    np.testing.assert_array_equal(overlap["t"], run["t"])
    turned = run["m"].transpose("snapshot", "member", ...)
    np.testing.assert_allclose(observables.flip_rates(mm, turned, 0.02), rates)
    for last in (run.isel(snapshot=-1), turned[-1], turned[-1].rename(member="sample")):
        with pytest.raises(ValueError, match="needs a series"):
            observables.overlap(mm, last)
    with pytest.warns(UserWarning, match="flip and return unseen"):
        observables.flip_rates(mm, run.isel(snapshot=slice(0, None, 50)))


@pytest.mark.parametrize(
    ("frames", "t", "cause"),
    [(1, 1, "two or more"), (3, None, "give t"), (3, [0, 1], "shape"), (3, [0, 2, 1], "must rise")],
)
def test_kinetics_need_a_series_with_times(frames, t, cause):
    mm = hs.ASI.OOP_Square(A, 3)
    with pytest.raises(ValueError, match=cause):
        observables.flip_rates(mm, np.ones((frames, 3, 3)), t)


@pytest.mark.parametrize("name", ARRAYS)
@pytest.mark.parametrize("unreadable", [0, 0.2])
def test_the_magnets_of_a_vertex_give_its_charge(name, unreadable):
    mm = ARRAYS[name]()
    frames = frames_of(mm, 2, unreadable)
    iy, ix, inward = observables.vertex_magnets(mm, frames)
    found = observables.vertices(mm, frames)
    assert np.array_equal((frames[:, iy, ix] * inward).sum(axis=-1), found.charge)
    assert np.array_equal(np.abs(frames[:, iy, ix] * inward).sum(axis=-1), found.coordination)
    if name in ("square", "kagome", "network"):
        arms = (mm.xx + 1j * mm.yy)[iy, ix] - (found.x + 1j * found.y)[:, None]
        assert np.allclose(
            (arms / np.abs(arms) + inward * np.exp(1j * mm.angles[iy, ix]))[iy >= 0], 0
        )
        turns = np.where(iy >= 0, (np.angle(arms) + 0.01) % (2 * np.pi), 7)
        assert (np.diff(turns) >= 0).all()


LABELLED = {
    "correlation_NN": (),
    "staggered_order": (),
    "correlation_length": (),
    "vertex_populations": ("type",),
    "domain_labels": ("iy", "ix"),
    "autocorrelation": ("offset_y", "offset_x"),
}


@pytest.mark.parametrize("members", [0, 3])
def test_a_dataset_gives_labelled_results(members, tmp_path):
    mm = hs.ASI.IP_Square(A, 11, moment=bf.moment_for(0.05), E_B=23 * KT, pattern="random", seed=1)
    subject = hs.Ensemble(mm, members, seed=1) if members else mm
    run = protocols.drive(subject, [1, 2, 3, 4], B=[1e-6, 2e-6, 3e-6, 4e-6], snapshots=[1, 3])
    leading, plain = run["m"].dims[:-2], run["m"].values
    for name, axes in LABELLED.items():
        found = getattr(observables, name)(subject, run)
        np.testing.assert_array_equal(found, getattr(observables, name)(mm, plain))
        assert found.dims == (*leading, *axes) and found["B"].values.tolist() == [2e-6, 4e-6]
        assert (found["t"].units, found["t"].values.ravel()[-1]) == ("s", 4)
        found.to_netcdf(tmp_path / f"{name}.nc")
    shares = observables.vertex_populations(mm, run)
    assert shares["type"].values.tolist() == ["I", "II", "III", "IV"]
    np.testing.assert_array_equal(
        observables.vertex_populations(mm, run.sel(step=3)).squeeze(), shares[..., 1, :]
    )
    assert observables.vertices(mm, run).charge.dims == (*leading, "vertex")
    assert observables.correlation_function(mm, run)[1].dims == (*leading, "distance")
    assert observables.structure_factor(mm, run)[1].dims == ("qy", "qx")
    assert plottools.show_structure_factor(mm, run, show=False).axes[0].collections
    assert observables.effective_temperature(mm, run).value.units == "K"


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_tempering_keeps_the_ground_state():
    mm = hs.ASI.IP_Square(A, 5, moment=bf.moment_for(0.1), pattern="uniform", seed=1)
    mm.params = bf.metropolis()
    mm.add_energy(hs.ZeemanEnergy(0.2 * KT / mm.moment_avg, 0.3))
    _, energies, _ = bf.boltzmann(mm)
    result = protocols.parallel_tempering(mm, np.geomspace(300, 2000, 5), samples=2000)
    assert result["E_lowest"] / KT == pytest.approx(energies.min() / KT)
    assert result["E_lowest"] / KT <= result["E_tot"].min() / KT + 1e-9
    mm.m = result["m_lowest"].values
    assert mm.E_tot / KT == pytest.approx(energies.min() / KT)
