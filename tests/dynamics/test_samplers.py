"""Every sampler, in every combination, against enumeration or the master equation.

The parameters are uneven, and runs are cut into pieces of about one attempt.
"""

import itertools

import brute_force as bf
import numpy as np
import pytest
from brute_force import KT, A
from scipy.linalg import expm

import hotspice_core as hs
from hotspice_core import _core, protocols

MU = bf.moment_for(0.12)


def uneven(PBC=False, exchange_alone=False, spread=False, **keywords):
    """Seven magnets and a vacancy. `spread` parts them by more than the window of a switch."""
    size = (10 if PBC else 6) if spread else 4
    ramp = np.resize(np.linspace(0, 1, 16), (size, size))
    terms = [hs.ExchangeEnergy(0.5 * KT)]
    if not exchange_alone:
        terms += [hs.DipolarEnergy(), hs.ZeemanEnergy((ramp - 0.3) * KT / MU, 0.4)]
    mm = hs.ASI.IP_Square(
        A,
        size,
        PBC=PBC,
        moment=MU * (0.6 + 0.6 * ramp),
        E_B=KT * (2 - ramp),
        energies=terms,
        seed=1,
        pattern="uniform",
        **keywords,
    )
    if spread:
        chain = np.zeros(mm.shape, int)
        chain[[0, 1, 1, 2, 2, 3, 4], [1, 0, 2, 1, 3, 4, 5]] = 1
        mm.occupation = chain
    else:
        mm.occupation[1, 2] = 0
    return mm


def magnetic_chain(J, PBC, **keywords):
    mm = hs.ASI.OOP_Square(
        A, nx=4, ny=2, PBC=PBC, energies=[hs.ExchangeEnergy(J * KT)], seed=1, **keywords
    )
    mm.occupation[1, 2] = 0
    return mm


def assert_equilibrium(mm, energies, T=300):
    _, E, probabilities = bf.boltzmann(mm, T)
    spread = np.sqrt(probabilities @ E**2 - (probabilities @ E) ** 2) / KT
    bf.assert_mean(np.asarray(energies) / KT, probabilities @ E / KT, resolves=0.03 * spread)


@pytest.mark.parametrize(
    ("selection", "timed", "path", "PBC"),
    list(
        itertools.product(["grid", "single"], [False, True], ["eager", "deferred"], [False, True])
    ),
)
def test_metropolis_in_short_pieces(selection, timed, path, PBC):
    params = bf.metropolis(MULTISAMPLING_SCHEME=selection, METROPOLIS_TIME=timed)
    mm = bf.force_path(uneven(PBC, spread=path == "deferred", params=params), path)
    run = protocols.record(mm, 150_000, MCsteps_max=0.1, observables="E_tot", Q=np.inf)
    assert_equilibrium(mm, run["E_tot"])


@pytest.mark.parametrize("steps", [0.01, 1, 2.5])
@pytest.mark.parametrize(("J", "PBC"), [(0.4, False), (-0.3, True)])
def test_wolff_in_short_pieces(steps, J, PBC):
    mm = magnetic_chain(J, PBC, params=hs.SimParams(UPDATE_SCHEME="Wolff"))
    assert_equilibrium(
        mm, protocols.record(mm, 60_000, MCsteps_max=steps, observables="E_tot")["E_tot"]
    )


@pytest.mark.parametrize(
    ("scheme", "timed", "loops"),
    [
        ("Wolff", False, 0),
        ("Metropolis", False, 0),
        ("Metropolis", True, 0),
        ("Metropolis", False, 2),
    ],
)
@pytest.mark.parametrize("steps", [0.2, 1])
def test_tempering(scheme, timed, loops, steps):
    params = hs.SimParams(UPDATE_SCHEME=scheme, METROPOLIS_TIME=timed)
    mm = (
        magnetic_chain(0.4, False, params=params)
        if scheme == "Wolff"
        else uneven(True, params=params)
    )
    run = protocols.parallel_tempering(mm, [250, 330, 450], 60_000, MCsteps=steps, loops=loops)
    for T in run["T"].values:
        assert_equilibrium(mm, run["E_tot"].sel(T=T), T)


@pytest.mark.parametrize("selection", ["grid", "single"])
@pytest.mark.parametrize("size", [1, 2])
def test_free_spins_change_their_parity(selection, size):
    params = bf.metropolis(MULTISAMPLING_SCHEME=selection)
    mm = hs.ASI.OOP_Square(A, size, energies=[], params=params, seed=1)
    states = protocols.record(mm, 100_000, MCsteps_max=2, snapshots=1)["m"].values
    bf.assert_mean(states.prod(axis=(1, 2)), 0, resolves=0.02)


@pytest.mark.parametrize("path", ["eager", "automatic", "deferred"])
@pytest.mark.parametrize("vanished", ["continue", "paper", "balanced"])
@pytest.mark.parametrize("method", _core.BARRIER_LAWS)
def test_neel_in_short_pieces_under_a_changing_field(method, vanished, path):
    size = 6 if path == "deferred" else 4
    mm = uneven(
        params=hs.SimParams(ENERGY_BARRIER_METHOD=method, VANISHED_BARRIER=vanished),
        m_perp_factor=0.5 * bf.takes_transverse_field(method),
        T=np.resize(np.linspace(380, 260, 16), (size, size)),
        spread=path == "deferred",
    )
    mm.progress(1e-30)
    if path == "deferred" and "not monotonic" in mm.last_path.reason:
        pytest.skip("a barrier that is not monotonic cannot be bounded")
    bf.force_path(mm, path)
    field, start, numbers = mm.get_energy("zeeman"), mm.m.copy(), np.arange(2**mm.n)
    fields = np.array([0.3, 0.3 + 1e-13, 0.301, -0.2, -0.2]) * KT / MU
    expected, piece = np.eye(2**mm.n)[bf.state_numbers(mm, start)], 5e-11
    for B in fields:
        field.magnitude, generator = B, np.zeros((len(numbers),) * 2)
        for magnet, rate in enumerate(bf.rates(mm, bf.all_states(mm.n)).T):
            generator[numbers, numbers ^ 1 << magnet] += rate
            generator[numbers, numbers] -= rate
        expected = expected @ expm(piece * generator)
    ends = []
    for _ in range(6000):
        mm.m = start
        for B in fields:
            field.magnitude = B
            mm.progress(piece, np.inf)
        ends.append(bf.state_numbers(mm, mm.m))
    bf.assert_counts(np.bincount(ends, minlength=len(numbers)), len(ends) * expected)


@pytest.mark.parametrize("tilt", [0.1, 0.18, 0.25])
def test_neel_rates_hold_after_a_switch_and_a_tiny_change_of_field(tilt):
    field, trials = hs.ZeemanEnergy(), 20_000
    mm = hs.ASI.OOP_Square(1, 6, moment=1, E_B=10 * KT, energies=[field], seed=2)
    mean_wait, switched = 1e-10 * np.exp(10) / (35 * np.exp(-tilt) + np.exp(tilt)), 0
    for _ in range(trials):
        mm.m = np.ones(mm.shape)
        field.magnitude = tilt * KT
        mm.update(np.inf)
        field.magnitude *= 1 + 1e-12
        switched += mm.update(mean_wait) is not None
    bf.assert_counts([switched, trials - switched], trials * np.array([1 - np.exp(-1), np.exp(-1)]))


@pytest.mark.parametrize("drive", [17, 17.55, 18, 19.5])
def test_deferred_neel_ends_beside_the_jump_of_the_paper_barrier(drive):
    moment, params = bf.moment_for(0.05), hs.SimParams(VANISHED_BARRIER="paper")
    mm = hs.ASI.OOP_Square(
        A, 24, moment=moment, E_B=20 * KT, E_B_std=0.05, pattern="uniform", params=params, seed=3
    )
    mm.add_energy(hs.ZeemanEnergy(-drive * KT / moment))
    bf.force_path(mm, "deferred").progress(1e-5)
    assert (mm.t, mm.m_avg) == (1e-5, -1)


@pytest.mark.parametrize("selection", ["grid", "single"])
def test_timed_metropolis_does_not_depend_on_how_it_is_cut(selection, tmp_path):
    def build():
        params = bf.metropolis(METROPOLIS_TIME=True, MULTISAMPLING_SCHEME=selection)
        return hs.ASI.OOP_Square(
            A, 30, E_B=3 * KT, moment=bf.moment_for(1e-3), pattern="uniform", params=params, seed=1
        )

    whole, cut = build(), build()
    whole.progress(2e-9, np.inf)
    for piece in range(400):
        cut.progress(5e-12, np.inf)
        if piece % 100 == 50:
            cut.save(tmp_path / "cut.npz")
            cut = hs.load(tmp_path / "cut.npz")
    assert np.array_equal(cut.m, whole.m) and (cut.m[-3:] < 0).mean() > 0.2


@pytest.mark.parametrize("protocol", [protocols.temperature_sweep, protocols.parallel_tempering])
def test_susceptibility_weighs_each_moment(protocol):
    mm = uneven(params=bf.metropolis())
    mm.moment[0] *= 1.5
    states, _, probabilities = bf.boltzmann(mm)
    total = np.linalg.norm((states * mm.moment[mm.nonzero]) @ bf.axes(mm), axis=1)
    exact = (probabilities @ total**2 - (probabilities @ total) ** 2) / (mm.n * KT)
    run = protocol(mm, [300, 400], 40_000).sel(T=300)
    assert abs(run["susceptibility"] - exact) < 4 * run["susceptibility_error"] < 0.1 * exact
    assert "|m|" in run["susceptibility"].long_name


def test_a_protocol_says_when_its_points_froze():
    mm = hs.ASI.OOP_Square(A, 3, T=0, E_B=KT, energies=[])
    with pytest.warns(UserWarning, match="at 3 of 3 points no magnet could ever switch"):
        protocols.record(mm, 3)
