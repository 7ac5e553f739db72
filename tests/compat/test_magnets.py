"""Hotspice's `Magnets`, lattices and energies, against their definitions written out plainly."""

import copy
import dataclasses
import itertools
import pickle

import brute_force as bf
import numpy as np
import pytest
from brute_force import KT, A
from scipy import signal

import hotspice_core as ours
import hotspice_core.compat as hs

pytestmark = pytest.mark.filterwarnings("error")
ASI = hs.ASI


def ising(**keywords):
    return ASI.OOP_Square(A, 8, energies=[hs.ExchangeEnergy(0.4 * KT)], seed=1, **keywords)


@pytest.mark.parametrize("name", bf.LATTICES)
@pytest.mark.parametrize("periodic", [False, True])
def test_the_physics_and_the_files_are_ours(name, periodic, tmp_path):
    plain = bf.by_cells(name, 3, 2, PBC=periodic, E_B=KT, E_B_std=0.1, seed=1)
    mm = getattr(ASI, name)(A, nx=plain.nx, ny=plain.ny, PBC=periodic, E_B=KT, E_B_std=0.1, seed=1)
    for each in (plain, mm):
        each.add_energy(ours.ExchangeEnergy(KT))
    mm.save(tmp_path / "run.npz")
    twins = [mm, copy.copy(mm), hs.load(tmp_path / "run.npz"), ours.load(tmp_path / "run.npz")]
    expected = ours.protocols.hysteresis(copy.copy(plain), 1e-3, points=5)["m_avg"]
    for twin in twins:
        assert hs.protocols.hysteresis(twin, 1e-3, points=5)["m_avg"].equals(expected)
    assert [isinstance(twin, hs.Magnets) for twin in twins] == [True, True, True, False]
    assert (
        type(twins[-1]) is type(plain) and twins[2].get_energy("exchange").shortname == "exchange"
    )
    assert mm._get_groundstate() == plain._get_groundstate().lower()
    assert mm.get_energy("exchange").local_interaction.sum() in (4, 6, 12)
    assert np.array_equal(mm.original_angles * mm.occupation, mm.angles)
    assert mm.get_appropriate_avg(99) == mm.get_appropriate_avg(None)[-1]
    np.testing.assert_allclose(mm.beta * KT, np.ones(mm.shape))


def test_sizes_and_classes():
    assert ASI.IP_Square(A, 24.5).shape == (24, 24) and ASI.IP_Kagome(A, 13.9).shape == (7, 13)
    assert ASI.OOP_Triangle(A, 5, nx=21).shape == ASI.OOP_Honeycomb(A, nx=21).shape == (11, 21)
    assert ASI.IP_Triangle(A, 12, dx=1e-7).dy[0] / 1e-7 == pytest.approx(3**0.5)
    mm = ASI.OOP_Square(A, 4, dx=[A, 2 * A, 3 * A], E_B_std=None)
    mm.dy = np.arange(1, 9) * A
    assert (mm.dx / A).round().tolist() == [1, 2, 3, 1]
    assert mm._get_closest_dist() / A == pytest.approx(1, rel=1e-12)
    assert ASI.IP_Shakti(A, 9).a == A / 4 and ASI.OOP_Cairo(A, 8, offset_factor=2).n == 12
    assert np.isfinite(ASI.IP_Cairo(A, 10, beta=np.pi / 2).E_tot)
    chain = [kind.__name__ for kind in ASI.IP_Pinwheel.__mro__]
    assert chain[:2] == ["IP_Pinwheel", "IP_Pinwheel_Diamond"] and "IP_Square_Closed" in chain
    assert issubclass(ASI.IP_Triangle, ASI.IP_Kagome) and issubclass(ASI.IP_Kagome, ASI.IP_ASI)
    with pytest.warns(UserWarning, match="stay open"):
        mm = ASI.OOP_Honeycomb(A, 7, PBC=True)
    with pytest.warns(UserWarning, match="stay open"):
        mm.PBC = True
    assert mm.PBC is False and hs.core.Unitcell(2, 6) == mm.unitcell


def test_a_users_lattice_with_all_its_hooks():
    class Rows(ASI.IP_ASI):
        def __init__(self, a, n, **kwargs):
            super().__init__(n, n, a, a, in_plane=True, **kwargs)

        def _get_occupation(self):
            return hs.xp.where(self.iyy % 2, 0, 1)

        def _get_angles(self):
            return hs.xp.ones_like(self.xx) * self.occupation

        def _set_m(self, pattern):
            if pattern == "stripes":
                self.m = hs.xp.zeros_like(self.xx)
                self.m[:] = (self.ixx % 2 - 0.5) * self.occupation
            else:
                super()._set_m(pattern)

        def _get_groundstate(self):
            return "stripes"

        def _get_appropriate_avg(self):
            return "square"

        def _get_nearest_neighbors(self):
            return hs.xp.array([[1, 0, 1]])

    mm = Rows(A, 6.7)
    assert (mm.n, mm.correlation_NN(), mm.get_appropriate_avg(None)) == (
        18,
        -1,
        ["point", "square"],
    )


@pytest.mark.parametrize("with_occupation", [False, True])
def test_zeros_in_m(with_occupation):
    mm = ASI.OOP_Square(A, 3, moment=1, pattern="uniform", energies=[hs.ZeemanEnergy(1)])
    mm.m[1] = 0
    if with_occupation:
        mm.occupation[1] = 0
    mm = pickle.loads(pickle.dumps(mm))
    mm.progress()
    assert (mm.E_tot, mm.occupation.sum()) == (-6, 6 if with_occupation else 9)
    mm.initialize_m("uniform", angle=np.pi, update_energy=False)
    assert mm.E_tot == (6 if with_occupation else 9)
    mm.initialize_m(np.array([[5, -0.1, 0]] * 3))
    assert mm.m[0].tolist() == [1, -1, 0]


def test_parameters_as_hotspice_has_them():
    mm = ASI.IP_Square(A, nx=4, ny=2, E_B=np.arange(-2.0, 6), moment=[2e-16], T=np.full((4, 2), 9))
    assert mm.E_B.ravel().tolist() == list(range(-2, 6)) and mm.moment.min() == 2e-16
    mm.E_B[0, 0] = 7
    assert copy.copy(mm).E_B[0, :2].tolist() == [7, -1]
    assert np.array_equal(np.isnan(mm.E_barrier(min_only=True)), mm.occupation == 0)
    mm.switches, mm.attempted_switches, mm.major_axis, mm.minor_axis = 3, 8, 0.3 * A, 0.1 * A
    twin = ours.ASI.IP_Square(A, nx=4, ny=2, moment=2e-16, major_axis=0.3 * A, minor_axis=0.1 * A)
    assert (mm.switches, mm.MCsteps, mm.E_tot) == (3, 2, twin.E_tot) and mm.USE_PERP_ENERGY
    assert mm.switch_energy(indices2D=(-1, -2)) == -2 * mm.E[1, 2] != 0
    assert mm.perp_energy([[0, 1], [1, 0]]).tolist() == [mm.E_perp[0, 1], mm.E_perp[1, 0]]
    np.testing.assert_allclose(
        mm.calc_r(1e9, as_scalar=False), np.cbrt(8e-7 * 4e-32 / (1e9 * 9 * hs.kB))
    )
    assert mm.calc_r(1e-9) == 2 * A and 0 <= mm.rng.random() < 1
    down = ising(pattern=-np.ones((8, 8)))
    assert down.m_avg_angle == np.pi and not np.any(down.B_eff) and down.domain_size() == 1


def test_schemes_and_their_private_updates():
    params = hs.SimParams(5, 7, "Glauber", "cluster")
    assert (
        params.UPDATE_SCHEME is hs.Scheme.METROPOLIS != "Metropolis" and hs.Scheme(1).name == "NEEL"
    )
    assert dataclasses.replace(params, METROPOLIS_TIME=True).REDUCED_KERNEL_SIZE == 7
    assert hs.SimParams().SIMULTANEOUS_SWITCHES_CONVOLUTION_OR_SUM_CUTOFF == 20
    mm = copy.copy(ising(params=params, moment=1e-20, pattern="uniform"))
    assert mm.select().shape[1] >= 1 and (mm.m_avg, mm.switches) == (1, 0)
    assert mm._select_single().shape == (
        2,
        1,
    ) and mm._select_grid().shape == mm._select_Poisson().shape == (2, 4)
    assert len(mm._update_Néel(1, 1e9)) == 2 and mm.t > 0
    assert mm._update_Wolff().shape[1] == mm.switches - 1
    assert mm._update_Metropolis(None, 0.1, 0, 1e9).ndim == mm.update(None, 0.1, 0, 1e9).ndim == 2
    assert mm.params == params and mm.params.MULTISAMPLING_SCHEME == "cluster"
    for descend in (lambda: mm.relax(True), lambda: mm.minimize(verbose=True)):
        mm.initialize_m()
        mm.reset_stats()
        assert descend() == mm.switches == mm.attempted_switches > 0
    assert hs.protocols.temperature_sweep(mm, [300], 5)["energy"].item() < 0


def test_history():
    mm = ising()
    mm.switches = 4
    mm.history_save(E_tot=1, m_avg=2)
    mm.t = 0.5
    mm.history.entry(mm)
    assert dataclasses.asdict(copy.copy(mm).history) == {
        "E": [1, mm.E_tot],
        "T": [300] * 2,
        "t": [4, 0.5],
        "m": [2, mm.m_avg],
    }


@pytest.mark.parametrize("periodic", [False, True])
def test_correlations(periodic):
    mm = ASI.IP_Kagome(A, nx=8, ny=4, PBC=periodic, pattern="random")
    v, sums, pairs = mm.m[..., None] * mm.orientation, np.zeros(mm.shape), np.zeros(mm.shape)
    for (dy, dx), (y, x) in itertools.product(np.ndindex(4, 8), repeat=2):
        if periodic or (y + dy < 4 and x + dx < 8):
            sums[dy, dx] += v[y, x] @ v[(y + dy) % 4, (x + dx) % 8]
            pairs[dy, dx] += 1
    np.testing.assert_allclose(mm.autocorrelation(normalize=False), sums**2, atol=1e-10)
    expected = (sums * 32 / mm.n / pairs) ** 2
    np.testing.assert_allclose(mm.autocorrelation(), expected, atol=1e-10)
    assert mm.correlation_length() / mm.correlation_length(
        correlation=-3 * expected
    ) == pytest.approx(1)
    assert mm.correlation_length(mm.ixx + mm.iyy == 1) == pytest.approx(A**2 / 4, rel=1e-12, abs=0)
    mask = np.array([[1, -2], [0, 3]])
    convolved = signal.convolve2d(mm.m, mask, "same", "wrap" if periodic else "fill")
    assert hs.plottools.get_AFMness(mm, mask) == pytest.approx(np.abs(convolved).sum() / 6 / mm.n)
    stripes = ASI.OOP_Triangle(A, nx=8, ny=4, PBC=periodic)
    assert stripes.correlation_NN(NN=[[1, 0, 0, 0, 1]]) == -1


def test_adding_and_removing_terms():
    mm = ASI.OOP_Square(A, 3, moment=2)
    field = mm.add_energy(hs.ZeemanEnergy(1))
    assert mm.add_energy(hs.ZeemanEnergy(5), exist_ok=True) is field
    with pytest.warns(UserWarning, match="replaces"):
        dipolar = mm.add_energy(hs.DipolarEnergy(2))
    assert mm._energies == [dipolar, field] and mm.add_energy(hs.DipolarEnergy(), verbose=False)
    for absent in (mm.get_energy, mm.remove_energy):
        assert absent("exchange", verbose=False) is None
        with pytest.warns(UserWarning, match="no energy term"):
            absent("exchange")
    field.magnitude[0, 0] = 3
    field.E = np.zeros(mm.shape)
    assert field.angle.shape == (3, 3) and field.E_factor[0, :2].tolist() == [-6, -2]
    assert field.energy_switch((0, 0)) == 12 * mm.m[0, 0] and not field.E_factor_perp.any()
    field.set_field(np.arange(9))
    assert field.magnitude[1, 0] == 3 and isinstance(field, hs.Energy)


def test_a_users_term_hears_of_switches_as_columns():
    class Pinning(hs.Energy):
        def update(self):
            self.E = KT * self.mm.m

        def update_single(self, index2D):
            self.E[index2D[0, 0], index2D[1, 0]] *= -1

    mm = ASI.OOP_Square(A, 3, energies=[term := Pinning()])
    mm.progress()
    assert mm.switches and np.array_equal(term.E, KT * mm.m) and term.shortname == "pinning"


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(
    "term", [hs.DipolarEnergy(3), hs.energies.DiMonopolarEnergy(3, 0.2 * A, 0.2 * A)]
)
def test_kernels_are_pair_energies(periodic, term):
    mm = ASI.IP_Kagome(
        A,
        nx=8,
        ny=8,
        PBC=periodic,
        moment=1,
        major_axis=0.2 * A,
        energies=[term := copy.copy(term)],
    )
    law = bf.dumbbell_law if term.shortname == "dimonopolar" else bf.dipole_law
    along, across = (
        sum(law(mm, term, r, turned) * counts for r, counts in bf.separations(mm)) / 3
        for turned in (False, True)
    )
    if law is bf.dumbbell_law:
        assert mm.get_energy("dipolar", verbose=False) is None and not hasattr(term, "cutoff_range")
        assert term.charge[0, 1] == 1 / (0.2 * A)
    y, x = mm.nonzero
    q = term.kernel_unitcell_indices[y % term.unitcell.y, x % term.unitcell.x]
    for table, expected in (("", along), ("perpself_", across), ("perpother_", across.T)):
        found = getattr(term, f"kernel_{table}unitcell")[
            q[:, None], 7 + y - y[:, None], 7 + x - x[:, None]
        ]
        np.testing.assert_allclose(found, expected, atol=1e-12 * np.abs(along).max())


def test_what_is_left_out_says_so(tmp_path):
    with pytest.raises(NotImplementedError, match=r"left out.*mm\.select"):
        hs.poisson.PoissonGrid(3, 3)
    with pytest.raises(NotImplementedError, match=r"left out.*breakpoint"):
        hs.utils.shell()
    with pytest.raises(AttributeError, match=r"hotspice\.io has no 'Other'.*migration"):
        _ = hs.io.Other
    with pytest.raises(ValueError, match="pickled by Hotspice"):
        object.__new__(ASI.IP_Square).__setstate__({"m": 1})
    (tmp_path / "data.pkl").write_bytes(b"chotspice.core\nAbsent\n.")
    with pytest.raises(ValueError, match="Hotspice itself pickled"):
        hs.utils.load_results(tmp_path)
