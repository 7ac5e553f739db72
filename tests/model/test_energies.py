import brute_force as bf
import numpy as np
import pytest
from brute_force import KT, A
from hypothesis import given, settings
from hypothesis import strategies as st
from user_classes import RowCoupling

import hotspice_core as hs


def assert_matches_direct_sums(mm):
    E = bf.energies(mm)
    tolerance = 1e-11 * max(np.abs(E).max(), KT)
    np.testing.assert_allclose(mm.E[mm.nonzero], E, rtol=0, atol=tolerance)
    np.testing.assert_allclose(
        mm.E_perp[mm.nonzero],
        mm.m_perp_factor * bf.energies(mm, across=True),
        rtol=0,
        atol=tolerance,
    )
    assert mm.E_tot == pytest.approx(bf.total_energies(mm, mm.m[mm.nonzero]), abs=tolerance * mm.n)
    assert not mm.E[mm.occupation == 0].any()


@settings(max_examples=60)
@given(data=st.data())
def test_energies_equal_pair_sums_after_random_dynamics(simd, data):
    name, periodic = data.draw(st.sampled_from(bf.LATTICES)), data.draw(st.booleans())
    rng = np.random.default_rng(data.draw(st.integers(0, 1000)))
    cell = bf.by_cells(name, 1, 1, energies=[])
    most = int(np.sqrt(200 / cell.n))
    ny, nx = (
        size * data.draw(st.integers(1, most)) + (0 if periodic else int(rng.integers(size)))
        for size in cell.shape
    )
    models = [
        hs.DipolarEnergy(),
        hs.DipolarEnergy(1.5, cutoff_range=2.3 * A),
        hs.DipolarEnergy(A**-0.5, -2.5),
    ]
    terms = [
        data.draw(
            st.sampled_from(
                models + [hs.DiMonopolarEnergy(d=0.2 * A, small_d=0.1 * A)] * cell.in_plane
            )
        )
    ]
    terms.append(
        hs.ZeemanEnergy(
            rng.normal(0, 2e-5, (ny, nx)) if rng.integers(2) else 2e-5,
            rng.uniform(0, 7, (ny, nx)) if rng.integers(2) else 1,
        )
    )
    if name not in ("IP_Cairo", "IP_Shakti") and data.draw(st.booleans()):
        terms.append(hs.ExchangeEnergy(0.2 * KT))
    mm = getattr(hs.ASI, name)(
        A,
        nx=nx,
        ny=ny,
        PBC=periodic,
        energies=terms,
        angle=rng.normal(),
        pattern="random",
        m_perp_factor=0.4,
        E_B=3 * KT,
        E_B_std=0.1,
        moment=bf.moment_for(0.05) * rng.uniform(0.5, 1.5, (ny, nx)),
        T=rng.uniform(200, 400, (ny, nx)),
        major_axis=0.2 * A * rng.integers(2),
        seed=1,
    )
    bf.force_path(mm, data.draw(st.sampled_from(["eager", "deferred", "automatic"])))
    for action in data.draw(
        st.lists(
            st.sampled_from(["Neel", "Metropolis", "relax", "flip", "vacancy"]),
            min_size=1,
            max_size=5,
        )
    ):
        place = tuple(np.transpose(mm.nonzero)[rng.integers(mm.n)])
        if action == "relax":
            mm.relax()
        elif action == "flip" or (action == "vacancy" and mm.n == 1):
            mm.m[place] *= -1
        elif action == "vacancy":
            mm.occupation[place] = 0
        else:
            mm.params.UPDATE_SCHEME = action
            mm.progress(np.inf, 1.5)
    assert_matches_direct_sums(mm)


@pytest.mark.parametrize("periodic", [False, True])
def test_uneven_spacings_and_later_changes_of_geometry(periodic):
    mm = hs.ASI.IP_Square(A, nx=12, ny=8, pattern="random", dx=np.linspace(0.4, 0.9, 12) * A)
    mm.progress(MCsteps_max=1)
    state, time = mm.m.copy(), mm.t
    mm.PBC = periodic
    mm.dy[3] *= 2
    mm.dx *= 1.1
    assert mm.y[4] == pytest.approx(2.5 * A) and mm.x[1] == pytest.approx(0.44 * A)
    assert mm.t == time and np.array_equal(mm.m, state)
    assert_matches_direct_sums(mm)


def test_terms_add_up_and_follow_their_parameters():
    terms = dipolar, dumbbell, zeeman, exchange = (
        hs.DipolarEnergy(),
        hs.DiMonopolarEnergy(),
        hs.ZeemanEnergy(),
        hs.ExchangeEnergy(),
    )
    mm = hs.ASI.IP_Kagome(A, 15, energies=terms, pattern="random", m_perp_factor=0.3)
    dipolar.prefactor, dumbbell.d, zeeman.angle, zeeman.magnitude, exchange.J = (
        2,
        3e-7,
        1,
        1e-4,
        -KT,
    )
    assert_matches_direct_sums(mm)
    np.testing.assert_allclose(sum(term.E for term in terms), mm.E, atol=1e-10 * KT)
    np.testing.assert_allclose(0.3 * sum(term.E_perp for term in terms), mm.E_perp, atol=1e-10 * KT)
    assert sum(term.E_tot for term in terms) / mm.E_tot == pytest.approx(1)
    for name in ("DiMonopolarEnergy", "EXCHANGE", "zeeman energy"):
        mm.remove_energy(name)
        assert not mm.has_energy(name)
        assert_matches_direct_sums(mm)


def test_a_second_field_replaces_the_first_with_a_warning():
    first = hs.ZeemanEnergy(1.0)
    mm = hs.ASI.OOP_Square(A, 3, energies=[first], pattern="uniform", moment=1)
    with pytest.warns(UserWarning, match="replaces"):
        mm.add_energy(hs.ZeemanEnergy(2.0))
    first.magnitude = 5
    assert mm.E_tot == -18


def test_a_term_can_serve_several_simulations():
    field = hs.ZeemanEnergy()
    first, second = (
        hs.ASI.OOP_Square(A, n, energies=[field], pattern="uniform", moment=1) for n in (2, 3)
    )
    field.set_field(0.5)
    assert (first.E_tot, second.E_tot) == (-2, -4.5)


def test_dumbbell_lengths_may_differ_over_the_unit_cell():
    d = np.array([[0, 2e-7], [4e-7, 0]])
    mm = hs.ASI.IP_Square(A, 2, energies=[hs.DiMonopolarEnergy(d=d)], pattern="uniform", moment=1)
    charges = [
        (s * t, np.hypot(A / 2 + s * 1e-7, A / 2 + t * 2e-7)) for s in (1, -1) for t in (1, -1)
    ]
    assert mm.E_tot == pytest.approx(1e-7 / 8e-14 * sum(sign / r for sign, r in charges))


def test_neighbour_interaction_can_be_read_and_set():
    mm = hs.ASI.IP_Square(A, 8, moment=1e-16)
    dipolar = mm.get_energy("dipolar")
    assert dipolar.get_NN_interaction() / (1.5e-7 * 1e-32 / (A / np.sqrt(2)) ** 3) == pytest.approx(
        1
    )
    dipolar.set_NN_interaction(KT)
    assert dipolar.get_NN_interaction() / KT == pytest.approx(1)
    assert_matches_direct_sums(mm)


def test_effective_field_is_the_applied_one_without_interactions():
    mm = hs.ASI.IP_Kagome(A, 9, energies=[hs.ZeemanEnergy(0.3, 1.1)], pattern="random")
    np.testing.assert_allclose(
        mm.B_eff, [0.3 * np.cos(1.1) * mm.occupation, 0.3 * np.sin(1.1) * mm.occupation], atol=1e-14
    )


@pytest.mark.parametrize(
    ("method", "vanished", "expected"),
    [  # for switching energies of -6, -3, -1, 1, 3 and 6 times E_B
        ("simple", "continue", [-2, -0.5, 0.5, 1.5, 3, 6]),
        ("simple", "paper", [-6, -3, 0.5, 1.5, 3, 6]),
        ("simple", "balanced", [0, 0, 0.5, 1.5, 3, 6]),
        ("parabolic", "continue", [-2, 1 / 16, 9 / 16, 25 / 16, 49 / 16, 6]),
        ("parabolic", "paper", [-6, -3, 9 / 16, 25 / 16, 3, 6]),
        ("parabolic", "balanced", [0, 1 / 16, 9 / 16, 25 / 16, 49 / 16, 6]),
    ],
)
def test_barriers(method, vanished, expected):
    costs = np.array([[-6.0, -3, -1, 1, 3, 6]])
    mm = hs.ASI.OOP_Square(
        A, nx=6, ny=1, E_B=1, moment=1, pattern="uniform", energies=[hs.ZeemanEnergy(costs / 2)]
    )
    mm.params.ENERGY_BARRIER_METHOD, mm.params.VANISHED_BARRIER = method, vanished
    np.testing.assert_allclose(mm.switch_energy(), costs)
    np.testing.assert_allclose(mm.E_barrier(min_only=True)[0], expected)
    assert mm.E_barrier((0, 2)) == pytest.approx((expected[2], expected[2]))


@pytest.mark.parametrize("vanished", ["continue", "paper", "balanced"])
@pytest.mark.parametrize("method", hs._core.BARRIER_LAWS)
def test_every_barrier_law_has_its_formula(method, vanished):
    params = hs.SimParams(ENERGY_BARRIER_METHOD=method, VANISHED_BARRIER=vanished)
    mm = hs.ASI.IP_Square(
        A, 12, moment=bf.moment_for(0.5), E_B=2 * KT, E_B_std=0.2, pattern="random", seed=1
    )
    mm.params, mm.m_perp_factor = params, 0.6 * bf.takes_transverse_field(method)
    found = np.array(mm.E_barrier(mm.nonzero))
    np.testing.assert_allclose(found / KT, bf.barriers(mm) / KT, rtol=0, atol=1e-9)


def test_transverse_field_splits_the_two_channels():
    mm = hs.ASI.IP_Ising(
        A, 1, E_B=1, moment=1, m_perp_factor=0.4, energies=[hs.ZeemanEnergy(0.5, np.pi / 2)]
    )
    assert mm.E_barrier((0, 0)) == pytest.approx((0.8, 1.2))


@pytest.mark.parametrize("scheme", ["Neel", "Metropolis"])
def test_user_defined_energy_gives_the_run_of_its_built_in_twin(scheme):
    own, built_in = (
        bf.force_path(
            hs.ASI.OOP_Square(
                A, 12, dy=2 * A, PBC=True, energies=[term], E_B=KT, pattern="random", seed=3
            ),
            "eager",
        )
        for term in (RowCoupling(), hs.ExchangeEnergy(0.5 * KT))
    )
    for mm in (own, built_in):
        mm.params.UPDATE_SCHEME = scheme
        mm.m[2, 3] *= -1
        mm.progress(np.inf, 2, Q=np.inf)
        mm.minimize()
    assert own.switches == built_in.switches > 50 and np.array_equal(own.m, built_in.m)
    assert own.E_tot / built_in.E_tot == pytest.approx(1)


def test_an_error_in_a_user_defined_energy_leaves_a_usable_simulation():
    class Fragile(RowCoupling):
        def update_single(self, idx):
            raise KeyError("mine")

    mm = hs.ASI.OOP_Square(A, 4, energies=[hs.DipolarEnergy(), Fragile()])
    with pytest.raises(KeyError, match="mine"):
        mm.progress()
    mm.remove_energy("fragile")
    mm.progress()
    assert_matches_direct_sums(mm)


@pytest.mark.parametrize("shape", [(2, 2), (4, 6), (2, 40), (50, 34)])
def test_ewald_sums_of_the_square_lattice(shape):
    mm = hs.ASI.OOP_Square(1, nx=shape[0], ny=shape[1], PBC="ewald", moment=1, pattern="uniform")
    assert 2e7 * mm.E_tot / mm.n == pytest.approx(9.0336216831, abs=1e-9)
    mm.initialize_m("AFM")
    assert 2e7 * mm.E_tot / mm.n == pytest.approx(-2.6458865323, abs=1e-9)


def test_own_images_are_a_constant_of_the_total_energy():
    mm = hs.ASI.OOP_Square(1, 1, PBC="ewald", moment=1)
    assert 2e7 * mm.E_tot == pytest.approx(9.0336216831, abs=1e-9) and mm.switch_energy((0, 0)) == 0
    mm = bf.by_cells("IP_Kagome", 2, 1, PBC="ewald", pattern="random")
    before, cost = mm.E_tot, mm.switch_energy((0, 1))
    mm.m[0, 1] *= -1
    assert (mm.E_tot - before) / cost == pytest.approx(1)


@pytest.mark.parametrize("model", ["dipole", "second order", "dumbbell", "cut-off", "steep"])
def test_ewald_sums_equal_extrapolated_direct_sums_at_any_cell_size(model):
    def build(cells):
        terms = {
            "dumbbell": hs.DiMonopolarEnergy(d=0.5 * A, small_d=0.2 * A),
            "cut-off": hs.DipolarEnergy(cutoff_range=7.7 * A),
            "steep": hs.DipolarEnergy(A, -4),
        }
        return bf.by_cells(
            "IP_Pinwheel",
            cells,
            cells,
            PBC="ewald",
            angle=0.2,
            pattern="uniform",
            energies=[terms.get(model, hs.DipolarEnergy())],
            major_axis=0.4 * A * (model == "second order"),
        )

    mm, images = build(1), np.array([12, 16, 22, 30, 40])
    spins = mm.m[mm.nonzero]
    sums = [spins @ bf.pair_matrix(mm, images=count) @ spins / 2 / mm.E_tot for count in images]
    assert np.polyfit(1 / (images + 0.5), sums, 4)[-1] == pytest.approx(1, abs=1e-8)
    assert build(19).E_tot / 19**2 / mm.E_tot == pytest.approx(1, abs=1e-8)


class Pinning(hs.Energy):
    def _initialize(self):
        self.strength = self.mm.x_max / A / self.mm.n

    def update(self):
        self.E = -self.strength * self.mm.m

    def update_single(self, idx):
        if vars(self).pop("interrupt", False):
            raise KeyboardInterrupt
        self.E[idx] *= -1


def test_a_user_defined_term_follows_whichever_simulation_asks():
    term = Pinning()
    first, second = (hs.ASI.IP_Ising(A, n, energies=[term]) for n in (4, 3))
    second.initialize_m("uniform", angle=np.pi)
    assert [first.E_tot, second.E_tot, first.relax(), second.relax(), first.E_tot] == pytest.approx(
        [-3, 2, 0, 9, -3]
    )


def test_a_user_defined_term_survives_refusals_vacancies_and_ctrl_c():
    term = Pinning()
    mm = hs.ASI.IP_Ising(A, 4, energies=[term, hs.DiMonopolarEnergy()])
    with pytest.raises(ValueError, match="coincide"):
        mm.dx = 200e-9
    mm.occupation[0] = 0
    assert mm.E_tot == pytest.approx(-3)
    mm.m[1, 1], term.interrupt = -1, True
    with pytest.raises(KeyboardInterrupt):
        mm.relax()
    assert mm.E_tot == pytest.approx(-3) and mm.E[1, 1] == pytest.approx(-0.25)
