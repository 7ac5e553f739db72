"""From a measured table to a number."""

import brute_force as bf
import numpy as np
import pytest
from brute_force import KT, A

import hotspice_core as hs
from hotspice_core import compat, observables
from hotspice_core.ASI import FreeForm, IP_Kagome, IP_Square

UNITS = {"length_unit": "nm", "angle_unit": "deg"}


def table(tmp_path, text):
    (path := tmp_path / "image.csv").write_text(text)
    return path


def test_heights_tilts_sizes_and_unreadable_islands(tmp_path):
    text = "x,y,z,angle,tilt,length,width,state\n0,0,0,0,0,220,80,1\n0,0,90,90,30,300,80,-1\n"
    text += "".join(
        f"{500 * k},0,0,0,0,220,80,{mark}\n" for k, mark in enumerate(["", "?", "NaN", 0], 1)
    )
    with pytest.warns(UserWarning, match="4 of 6 islands are unreadable"):
        mm = FreeForm.from_csv(
            table(tmp_path, text), islands=hs.Islands(thickness=1e-8, shape="rectangle"), **UNITS
        )
    assert mm.n == 2 and mm.unreadable[0].tolist() == [False] * 2 + [True] * 4
    np.testing.assert_allclose(
        [mm.z[0, 1], mm.tilt[0, 1], mm.m_avg_z, mm.moment[0, 1]],
        [9e-8, np.pi / 6, -0.25, 800e3 * 300 * 80 * 10e-27],
    )
    mm.unreadable[0, 2] = False
    assert mm.n == 3 and mm.unreadable.sum() == 3


@pytest.mark.parametrize(("assigned", "taken"), [([2, 2, 2], 2), ([2, 0, 2], 3), ([2, 7, 1], 3)])
def test_an_unreadable_island_follows_a_uniform_height_or_keeps_its_own(assigned, taken):
    mm = FreeForm([0, 1e-6, 2e-6], [0, 0, 0], z=[0, 3e-8, 0])
    mm.unreadable[0, 1] = True
    mm.z = 1e-8 * np.array(assigned)
    mm.unreadable = False
    assert mm.z[0, 1] == pytest.approx(1e-8 * taken, rel=1e-12, abs=0)


def test_directions_in_three_dimensions(tmp_path):
    directions = [[1, 0, 0], [0, 0, -1], [0, -0.6, 0.8]]
    text = "x,y,mx,my,mz\n" + "".join(
        f"{k}00,0,{x},{y},{z}\n" for k, (x, y, z) in enumerate(directions)
    )
    mm = FreeForm.from_csv(table(tmp_path, text), length_unit="nm")
    np.testing.assert_allclose(mm.m[0, :, None] * bf.axes(mm), directions, atol=1e-15)


def image_of(mm, rng):
    """Shuffled and noisy rows, with the angle of the moment."""
    rows = np.column_stack(
        [
            1e9 * mm.xx[mm.nonzero] - 700,
            1e9 * mm.yy[mm.nonzero],
            np.degrees(mm.angles + np.pi * (mm.m < 0))[mm.nonzero],
        ]
    )
    return [f"{x},{y},{angle},1" for x, y, angle in rows + rng.normal(0, (20, 20, 3), rows.shape)]


def test_a_state_is_read_onto_a_lattice(tmp_path):
    rng = np.random.default_rng(1)
    truth, mm = (IP_Kagome(A, 13, pattern="random", seed=seed) for seed in (1, 2))
    rows = image_of(truth, rng)
    damaged = [rows[0][:-1] + "?", *rows[2:]]
    for lines, missing in ((damaged, 2), (rows, 0)):
        path = table(tmp_path, "\n".join(["x,y,angle,state", *rng.permutation(lines)]))
        assert mm.read_state(path, origin=(700e-9, 0), **UNITS) == missing == mm.unreadable.sum()
        np.testing.assert_array_equal(mm.m, truth.m * ~mm.unreadable)
        assert mm.n == truth.n - missing


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y,angle,state\n500,0,0,1\n500,500,0,1\n", "line 3: no magnet lies within"),
        ("x,y,angle,state\n500,0,0,1\n510,0,0,1\n", "line 3: .*same magnet"),
        ("x,y,angle,state\n500,0,90,1\n", "line 2: .*not parallel"),
        ("x,y,angle\n500,0,0\n", "no column with a state"),
    ],
)
def test_a_table_that_does_not_fit_changes_nothing(tmp_path, text, cause):
    mm = IP_Square(A, 5)
    before = mm.m.copy()
    with pytest.raises(ValueError, match=cause):
        mm.read_state(table(tmp_path, text), **UNITS)
    np.testing.assert_array_equal(mm.m, before)


def test_the_effective_temperature_maximises_the_pseudo_likelihood():
    mm = IP_Square(
        A, 12, moment=bf.moment_for(0.08), params=bf.metropolis(), pattern="random", seed=1
    )
    mm.add_energy(hs.ZeemanEnergy(1e-4))
    mm.progress(np.inf, 50)
    state, energies = mm.m.copy(), bf.energies(mm)
    mm.initialize_m("uniform")
    T = observables.effective_temperature(mm, state).value
    losses = [np.logaddexp(0, 2 * energies / (hs.kB * T * f)).sum() for f in (0.9999, 1, 1.0001)]
    assert losses[0] > losses[1] < losses[2] and mm.m_avg > 0.7


@pytest.mark.parametrize(
    ("lattice", "coupling", "unreadable"),
    [(IP_Square, 0.08, 0), (IP_Kagome, 0.04, 0), (IP_Square, 0.08, 0.03)],
)
def test_the_effective_temperature_is_right_within_its_error(lattice, coupling, unreadable):
    mm = lattice(
        A, 60, moment=bf.moment_for(coupling), params=bf.metropolis(), pattern="random", seed=1
    )
    states = hs.protocols.temperature_sweep(mm, [300], 200, MCsteps=20, snapshots=1)["m"].values[0]
    mm.unreadable = np.random.random(mm.shape) < unreadable
    values, errors, _ = np.transpose([observables.effective_temperature(mm, m) for m in states])
    assert abs(values.mean() - 300) < 0.5 * values.std() < 20
    assert errors.mean() / values.std() == pytest.approx(1, abs=4 / np.sqrt(2 * 200))


def test_states_that_tell_no_temperature():
    with pytest.raises(ValueError, match="colder than"):
        observables.effective_temperature(IP_Square(A, 8))
    with pytest.raises(ValueError, match="no temperature"):
        observables.effective_temperature(IP_Square(A, 8, energies=[]))
    assert (
        observables.effective_temperature(hs.ASI.OOP_Square(A, 4, pattern="uniform")).value
        == np.inf
    )


@pytest.mark.parametrize(
    "protocol", [hs.protocols.temperature_sweep, hs.protocols.parallel_tempering]
)
def test_sweeps_of_an_order_parameter_against_enumeration(protocol):
    mm = IP_Square(A, 4, PBC=True, moment=bf.moment_for(0.1), params=bf.metropolis(), seed=1)
    states, _, weights = bf.boltzmann(mm)
    order = states @ mm.m[mm.nonzero] / mm.n
    run = protocol(mm, [300, 400], 20_000, order="staggered", snapshots=5000).sel(T=300)
    np.testing.assert_allclose(
        run["order"][4999::5000], [observables.staggered_order(mm, m) for m in run["m"].values]
    )
    size, second, fourth = (weights @ np.abs(order) ** power for power in (1, 2, 4))
    for name, exact in {
        "order_parameter": size,
        "binder_cumulant": 1 - fourth / (3 * second**2),
        "susceptibility": mm.n * mm.moment_avg**2 * (second - size**2) / KT,
    }.items():
        assert abs(run[name] - exact) < 4 * run[f"{name}_error"] < 0.2 * exact


def test_charge_order():
    mm = IP_Kagome(A, nx=12, ny=8, PBC=True, pattern="uniform")
    assert abs(observables.charge_order(mm)) == pytest.approx(1)
    mm.initialize_m("random")
    found = observables.vertices(mm)
    sides = np.where(np.round(found.y / (A * 3**0.5 / 2) % 1 * 6) < 3, 1, -1)
    assert abs(observables.charge_order(mm)) == pytest.approx(abs(np.mean(sides * found.charge)))
    with pytest.raises(ValueError, match="odd number"):
        observables.charge_order(hs.ASI.IP_Triangle(A, 13))


@pytest.mark.parametrize("pins", [0, 2])
def test_entropy_against_enumeration(pins):
    mm = hs.ASI.IP_Ising(
        A, 3, moment=bf.moment_for(0.3), params=bf.metropolis(), pattern="uniform", seed=1
    )
    mm.pinned[0, :pins] = True
    T = np.geomspace(6000, 150, 16)
    run = observables.entropy(hs.protocols.temperature_sweep(mm, T, 40_000))
    for index in (0, 8, 15):
        states, _, weights = bf.boltzmann(mm, T[index])
        weights = weights[(states[:, :pins] > 0).all(axis=1)]
        weights /= weights.sum()
        exact, error = -weights @ np.log(weights) / mm.n, run["entropy_error"][index]
        assert abs(run["entropy"][index] - exact) < 4 * error + 1e-4 < 0.02
    with pytest.warns(UserWarning, match="far from random"):
        observables.entropy(run.isel(T=slice(12, None)))


def test_monopoles_over_time():
    mm = IP_Square(A, 9)
    states = np.array([mm.m] * 3)
    states[1:, 4, 3] *= -1
    states[2, 3, 4] *= -1
    found = observables.monopoles(mm, states)
    assert found.frame.tolist() == [1, 1, 2, 2] and found.t is None
    assert sorted(np.round(found.x[2:] / A + 1j * found.y[2:] / A).tolist(), key=abs) in (
        [1 + 2j, 2 + 1j],
        [2 + 1j, 1 + 2j],
    )
    assert found.charge[:2].sum() == 0 and set(np.abs(found.charge)) == {2}
    run = hs.protocols.record(IP_Square(A, 9, T=3e4, pattern="random"), 3, snapshots=1)
    found = observables.monopoles(mm, run)
    assert found.t.tolist() == run["t"].values[found.frame].tolist() != []


def direct_structure_factor(mm, qx, qy):
    q = np.stack(np.broadcast_arrays(qx, qy[:, None], 0), axis=-1)
    places = np.column_stack([mm.xx[mm.nonzero], mm.yy[mm.nonzero], mm.z[mm.nonzero]])
    amplitudes = np.exp(1j * q @ places.T) @ (mm.m[mm.nonzero][:, None] * bf.axes(mm))
    along = np.abs((amplitudes * q).sum(-1)) ** 2 / (q**2).sum(-1)
    return ((np.abs(amplitudes) ** 2).sum(-1) - along) / mm.n


@pytest.mark.parametrize(
    "make",
    [
        lambda: IP_Kagome(A, nx=12, ny=8, PBC=True),
        lambda: hs.ASI.IP_Cairo(A, 17),
        lambda: hs.ASI.OOP_Triangle(A, 9),
        lambda: hs.ASI.Tiling([0, A / 2], [0, 0], tilt=[0.5, np.pi / 2], z=[0, A], period=A, n=5),
        lambda: FreeForm(
            *np.random.uniform(0, 20 * A, (2, 600)),
            np.random.random(600),
            box=(20 * A, 23 * A),
            PBC=True,
        ),
        lambda: hs.ASI.IP_Penrose(A, 19),
    ],
)
def test_the_structure_factor_is_its_direct_sum(make):
    mm = make()
    mm.initialize_m("random")
    q, S = observables.structure_factor(mm)
    rows, columns = (np.random.choice(np.flatnonzero(q), 25) for _ in "yx")
    np.testing.assert_allclose(
        S[np.ix_(rows, columns)], direct_structure_factor(mm, q[columns], q[rows]), atol=1e-6
    )


@pytest.mark.parametrize(("periodic", "ny"), [(True, 48), (False, 43)])
def test_the_default_grid_holds_the_bragg_peaks_of_kagome(periodic, ny):
    mm = IP_Kagome(A, nx=84, ny=ny, PBC=periodic)
    # The ground state has vortices on two of every three hexagons.
    corners = 4 * np.pi / (3 * A) * np.exp(2j * np.pi * np.arange(3) / 3)
    places, axes = mm.xx + 1j * mm.yy, np.exp(1j * mm.angles)
    waves = sum(
        (axes / (1j * k)).real
        * np.sin(((places - A / 2 - 1j * A * 3**0.5 / 4) * k.conjugate()).real)
        for k in corners
    )
    mm.m = np.where(waves > 1e-12, 1, -1)
    q, S = observables.structure_factor(mm)
    for k in corners:
        peak = direct_structure_factor(mm, np.array([k.real]), np.array([k.imag])).item()
        assert peak > 0.03 * mm.n
        assert S[np.abs(q - k.imag).argmin(), np.abs(q - k.real).argmin()] == pytest.approx(peak)


def partly_read(package=hs):
    mm = package.ASI.IP_Square(A, 9, pattern="random", E_B=KT, seed=2)
    mm.unreadable[2, 3] = True
    return mm


def test_a_free_form_copy_keeps_its_unreadable_islands():
    mm = partly_read()
    free = hs.ASI.FreeForm.from_magnets(mm)
    assert free.n == mm.n == 39 and free.xx[free.unreadable] == mm.xx[2, 3]
    assert observables.effective_temperature(free).value == pytest.approx(
        observables.effective_temperature(mm).value
    )


@pytest.mark.parametrize("package", [hs, compat])
def test_unreadable_islands_take_the_values_that_they_are_given(package):
    mm, grid = partly_read(package), KT * np.arange(1, 82).reshape(9, 9)
    mm.E_B = grid
    mm.moment = mm.moment * 1
    mm.unreadable = False
    assert mm.E_B[2, 3] == grid[2, 3] and mm.moment[2, 3] == mm.moment[0, 1]


def test_a_frame_may_have_its_own_unreadable_islands():
    mm = hs.ASI.IP_Square(A, 9, pattern="AFM")
    mm.m[4, 3] *= -1
    frames = np.stack([mm.m, mm.m])
    frames[1, 4, 1] = 0
    assert observables.monopoles(mm, frames).frame.tolist() == [0, 0, 1]


def test_a_part_of_a_run_keeps_the_times_of_its_monopoles():
    mm = hs.ASI.IP_Square(A, 15, T=1e6, pattern="random", seed=1)
    run = hs.protocols.record(mm, 8, MCsteps_max=1, snapshots=[1, 2, 5])
    for part, steps in ((slice(1, None), [1, 2, 5]), (slice(2, 4), [2])):
        times = np.unique(observables.monopoles(mm, run.isel(step=part)).t)
        assert np.array_equal(times, run["t"][steps])


def test_a_keyword_does_not_hide_a_column(tmp_path):
    (tmp_path / "a.csv").write_text("x,y,z\n0,0,1\n1,0,2\n")
    with pytest.raises(ValueError, match="z is both in the file and a keyword"):
        hs.ASI.FreeForm.from_csv(tmp_path / "a.csv", length_unit="um", z=0)
