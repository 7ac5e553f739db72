"""`time_resolution`."""

import copy
import pickle

import brute_force as bf
import numpy as np
import pytest
from brute_force import KT, A

import hotspice_core as hs
from hotspice_core import compat, io, protocols

FOREVER = {"MCsteps_max": np.inf}


def generator(mm):
    numbers, matrix = np.arange(2**mm.n), np.zeros((2**mm.n, 2**mm.n))
    for magnet, rate in enumerate(bf.rates(mm, bf.all_states(mm.n)).T):
        matrix[numbers, numbers ^ 1 << magnet] += rate
        matrix[numbers, numbers] -= rate
    return matrix


def exact_spins(mm, duration):
    """The mean spins after that time, and about the events that it takes."""
    matrix = generator(mm)
    # Squaring adds only positive numbers. An ordinary expm loses the slow rates beside the quick.
    doublings = int(np.log2(-duration * matrix.min())) + 24
    step = np.eye(len(matrix)) + matrix * (duration / 2.0**doublings)
    for _ in range(doublings):
        step = step @ step
        step /= step.sum(axis=1, keepdims=True)
    chances = step[bf.state_numbers(mm, mm.m)]
    return chances @ bf.all_states(mm.n), -duration * chances @ matrix.diagonal()


def sampled_spins(mm, duration, resolution, runs, prepare=None):
    start, ends, events = mm.m.copy(), [], 0
    for run in range(runs):
        # Another resolution makes it forget, so that the runs are independent.
        keywords = {"time_resolution": resolution * (1 + 1e-9 * (run % 2))}
        if prepare is not None:
            prepare(keywords)
        mm.m = start
        events += mm.progress(duration, np.inf, **keywords)[1] * mm.n
        ends.append(mm.m[mm.nonzero])
    mm.m = start
    return np.mean(ends, axis=0), events / runs


def assert_follows_the_master_equation(mm, duration, runs=1500, prepare=None):
    exact, exact_events = exact_spins(mm, duration)
    spins, events = sampled_spins(mm, duration, duration / 100, runs, prepare)
    assert np.all(np.abs(spins - exact) < 4 * np.sqrt((1 - exact**2 + 4 / runs) / runs))
    assert 30 * events < exact_events
    return exact


def stiff(seed, free_form=False):
    """Eight magnets, with barriers from 9 to 30 kT."""
    mm = hs.ASI.IP_Square(A, nx=4, ny=4, moment=bf.moment_for(0.15), pattern="random", seed=seed)
    barriers = np.zeros(mm.shape)
    barriers[mm.nonzero] = np.random.default_rng(seed).permutation([9, 12, 16, 22, 24, 25, 26, 30])
    mm.E_B = barriers * KT
    return hs.ASI.FreeForm.from_magnets(mm, position_std=0.02 * A, seed=1) if free_form else mm


@pytest.mark.parametrize("seed", range(4))
def test_stiff_arrays_follow_the_master_equation(seed):
    exact = assert_follows_the_master_equation(stiff(seed, seed == 3), 5)
    assert np.sum(np.abs(exact) < 0.9) > 3


def chain(J, ends, middle):
    """Six magnets that reverse only when a wall, made at one end, crosses them all. A seventh
    flickers beyond a gap. All is in kT.
    """
    terms = [hs.ExchangeEnergy(J * KT), hs.ZeemanEnergy()]
    mm = hs.ASI.OOP_Square(A, nx=8, ny=1, moment=1, energies=terms, pattern="uniform", seed=1)
    mm.E_B = np.array([[ends, *[middle] * 4, ends, 1, 9]]) * KT
    mm.occupation[0, 6] = 0
    return mm


def test_a_rare_excitation_still_opens_the_way():
    """The wall's steps are all quick both ways, so a plain cap on such rates would hold it back."""
    assert 0.2 < assert_follows_the_master_equation(chain(9, 14, 5), 1.5)[3] < 0.6


@pytest.mark.parametrize("change", ["T", "local T", "field"])
def test_a_way_that_was_busy_is_not_held_shut_under_new_conditions(change):
    mm = chain(9, 14, 5)
    field = mm.get_energy("zeeman")

    def make_busy(keywords):
        mm.T = {"T": 500, "local T": np.where(mm.ixx < 7, 500, 300), "field": 300}[change]
        field.magnitude = (mm.ixx == 0) * -8 * KT * (change == "field")
        mm.initialize_m("uniform")
        mm.progress(0.5, np.inf, **keywords)
        mm.T, field.magnitude = 300, 0

    assert 0.2 < assert_follows_the_master_equation(mm, 1.5, 1000, make_busy)[3] < 0.6


def test_a_way_that_was_busy_is_not_held_shut_after_a_ramp():
    """Each step is too small to make it drop the factors."""
    mm = chain(9, 14, 5)

    def cool(keywords):
        for T in 1 / np.linspace(1 / 500, 1 / 300, 12):
            mm.T = T
            mm.progress(0.18, np.inf, **keywords)

    assert 0.2 < assert_follows_the_master_equation(mm, 1.5, 1000, cool)[3] < 0.6


def test_first_factors_do_not_hold_back_a_collective_reversal():
    """All nine magnets are quick in every environment, but some environments are rare."""
    terms = [hs.ExchangeEnergy(3 * KT)]
    mm = hs.ASI.OOP_Square(A, 3, E_B=2 * KT, energies=terms, pattern="uniform", seed=1)
    mm.params.VANISHED_BARRIER = "balanced"
    assert 0.2 < assert_follows_the_master_equation(mm, 0.7, 600)[4] < 0.8


@pytest.mark.parametrize("name", ["T", "E_B", "moment", "magnitude"])
@pytest.mark.parametrize(("share", "kept"), [(0.01, True), (0.5, False)])
def test_a_change_at_any_one_magnet_counts(name, share, kept):
    """That magnet has neither the largest nor the smallest value."""
    field = hs.ZeemanEnergy(1e-3)
    mm = hs.ASI.OOP_Square(A, 4, moment=KT / 2e-4, E_B=10 * KT, energies=[field], seed=1)
    values = np.array(getattr(field if name == "magnitude" else mm, name)) * np.ones(mm.shape)
    values[0, 1:3] *= 0.2, 3
    setattr(field if name == "magnitude" else mm, name, values)
    mm.progress(1, np.inf, time_resolution=0.1)
    values[2, 2] *= 1 - share
    setattr(field if name == "magnitude" else mm, name, values)
    mm.update(time_resolution=0.1)
    assert (len(mm._model.handle.engine.rate_scaling[2]) > 1) == kept


def test_a_magnet_at_zero_kelvin_does_not_make_a_creeping_field_dear():
    counts = []
    for T in (300, 0):
        mm = hs.ASI.OOP_Square(A, 4, moment=1e-16, E_B=10 * KT, energies=[], seed=1)
        mm.T[1, 1] = T
        protocols.field_sweep(mm, np.linspace(0, 1e-6, 300), t_max=1, time_resolution=1, **FOREVER)
        counts.append(mm.switches)
    assert counts[1] < 1.2 * counts[0]


def test_the_error_falls_with_the_resolution():
    """A wall that walks far is pushed on by the slowed steps behind it. Its exact variance is
    the number of its steps.
    """
    mm = hs.ASI.OOP_Square(
        A, nx=2000, ny=1, E_B=10 * KT, energies=[hs.ExchangeEnergy(30 * KT)], seed=1
    )
    steps, runs, shares = 30_000, 300, []
    duration = steps / (2e10 * np.exp(-10))
    for resolution in duration / np.array([100, 1000, 10_000]):
        places = []
        for run in range(runs):
            mm.m = np.where(mm.ixx < 1000, 1, -1)
            mm.progress(duration, np.inf, time_resolution=resolution * (1 + 1e-9 * (run % 2)))
            places.append(mm.m.sum() / 2)
        shares.append(np.mean(np.square(places)) / steps)
    noise = 4 * np.sqrt(2 / runs)
    assert shares[0] > shares[1] * (1 + noise) and shares[1] > 1 + noise > shares[2] > 1 - noise


def test_rate_scaled_dynamics_reaches_boltzmann_weights():
    mm = stiff(1)
    mm.E_B = np.minimum(mm.E_B, 17 * KT)
    mm.params.VANISHED_BARRIER = "balanced"
    mm.add_energy(hs.ZeemanEnergy(0.4 * KT / mm.moment_avg, 1))
    run = protocols.record(mm, 2000, t_max=20, time_resolution=1, snapshots=1)
    counts = np.bincount(bf.state_numbers(mm, run["m"].values), minlength=2**mm.n)
    bf.assert_counts(counts, 2000 * bf.boltzmann(mm)[2])
    assert mm.switches < 1e-3 * mm.t * bf.rates(mm).sum()


def islands(size=61, seed=1, **keywords):
    """470 x 170 x 3 nm, on a 600 nm square lattice."""
    settings = {
        "moment": 1.44e-16,
        "E_B": hs.utils.eV_to_J(1),
        "E_B_std": 0.1,
        "pattern": "uniform",
    }
    return hs.ASI.IP_Square(600e-9, size, seed=seed, **settings | keywords)


@pytest.mark.filterwarnings("ignore:.*flicker")
def test_a_mid_sized_array_relaxes_as_in_exact_runs():
    start, fields = islands(21, E_B_std=0.12), 2e-5 * np.sin(np.arange(10))

    def runs(path, **keywords):
        results, events = [], 0
        for seed in range(60):
            mm = bf.force_path(copy.copy(start), path)
            mm.reseed(seed + 100 * len(keywords))
            run = protocols.drive(
                mm,
                0.8 * np.arange(1, 11),
                fields,
                0.3,
                observables="E_tot",
                attempt_freq=1e12,
                **keywords,
            )
            results.append([run[name][[1, 9]] for name in ("m_avg_x", "m_avg_y", "E_tot")])
            events += mm.switches
        return np.mean(results, axis=0), np.var(results, axis=0) / 59, events

    exact, exact_variance, exact_events = runs("automatic")
    assert exact[0, 0] - exact[0, 1] > 5 * np.sqrt(exact_variance[0].sum())
    for path in ("eager", "deferred", "ranked"):
        means, variance, events = runs(path, time_resolution=0.03)
        assert np.all(np.abs(means - exact) < 4 * np.sqrt(variance + exact_variance))
        assert 5 * events < exact_events


@pytest.mark.parametrize("path", ["eager", "deferred", "ranked"])
@pytest.mark.parametrize(
    ("vanished", "mean"), [("continue", np.tanh(1)), ("balanced", np.tanh(0.5))]
)
def test_magnets_without_a_barrier_keep_their_ratio_and_the_floor(path, vanished, mean, simd):
    """The field across them removes the barrier, and that along them makes a reversal cost kT."""
    field = hs.ZeemanEnergy(50 * KT / 1e-19, np.pi / 2 - 0.01)
    params = hs.SimParams(VANISHED_BARRIER=vanished)
    mm = hs.ASI.IP_Ising(
        A, 12, moment=1e-19, E_B=5 * KT, energies=[hs.DipolarEnergy(), field], params=params, seed=1
    )
    bf.force_path(mm, path).progress(20, np.inf, time_resolution=1)
    before = mm.switches
    run = protocols.record(mm, 400, t_max=1, time_resolution=1)
    bf.assert_mean(run["m_avg_x"], mean, resolves=0.01)
    expected = 400 * mm.n * (1 + mean)
    assert 0.98 * expected < mm.switches - before < 1.1 * expected


def test_a_resolution_that_nothing_reaches_changes_nothing():
    exact, fine = (bf.force_path(islands(15), "eager") for _ in range(2))
    exact.progress(1, 50, attempt_freq=1e12)
    fine.progress(1, 50, attempt_freq=1e12, time_resolution=1e-30)
    assert np.array_equal(exact.m, fine.m) and exact.t == fine.t and exact.switches > 5


LAB = {"attempt_freq": 1e12, "time_resolution": 10}


@pytest.mark.parametrize("field", [0, 0.01])
def test_an_hour_takes_few_events(field):
    mm = islands(31, energies=[hs.DipolarEnergy(), hs.ZeemanEnergy(field)])
    assert mm.progress(3600, 1500 if field else 100, **LAB)[0] == 3600


@pytest.mark.parametrize("free_form", [False, True])
def test_a_checkpoint_and_a_pickle_go_on_exactly(free_form, tmp_path):
    mm = islands(31)
    mm = hs.ASI.FreeForm.from_magnets(mm, position_std=5e-9, seed=2) if free_form else mm
    mm.progress(1000, np.inf, **LAB)
    mm.save(tmp_path / "hot.npz")
    twins = [hs.load(tmp_path / "hot.npz"), pickle.loads(pickle.dumps(mm)), copy.copy(mm)]
    twins[2].threads = 3
    assert mm._model.handle.engine.rate_scaling[2][:, 4].min() < -3
    for each in (mm, *twins):
        protocols.anneal(each, 300, 320, 20, t_max=100, **FOREVER, **LAB)
    for twin in twins:
        assert np.array_equal(twin.m, mm.m) and twin.switches == mm.switches


@pytest.mark.parametrize("name", ["transitions", "energies", "fields"])
def test_a_checkpoint_with_an_impossible_rate_scaling_is_refused(name):
    mm = islands(15)
    mm.progress(100, np.inf, **LAB)
    state = mm.__getstate__()
    stored = state["arrays"][f"throttle_{name}"]
    state["arrays"][f"throttle_{name}"] = stored[1:] + 10**6
    with pytest.raises(ValueError, match=r"transitions are out of range|do not fit the array"):
        object.__new__(type(mm)).__setstate__(state)


@pytest.mark.parametrize("path", ["automatic", "ranked"])
def test_updates_and_steps_are_the_same_run(path):
    whole, stepped, updated = (bf.force_path(islands(21), path) for _ in range(3))
    whole.progress(np.inf, 10, **LAB)
    list(stepped.progress(np.inf, 10, stepwise=True, **LAB))
    for _ in range(whole.switches):
        updated.update(np.inf, **LAB)
    for mm in (stepped, updated):
        assert np.array_equal(mm.m, whole.m) and mm.t == pytest.approx(whole.t, rel=1e-9)


def test_leaving_the_keyword_out_is_exact_again():
    mm = hs.ASI.OOP_Square(A, 4, E_B=5 * KT, energies=[], seed=1)
    mm.progress(100, np.inf, time_resolution=1)
    elapsed, steps = mm.progress(np.inf, 500)
    assert steps / elapsed == pytest.approx(1e10 * np.exp(-5), rel=4 / np.sqrt(8000))


@pytest.mark.parametrize("package", [hs, compat])
@pytest.mark.parametrize("count", [1, 10])
@pytest.mark.parametrize("sine", [False, True])
def test_inputters_take_a_resolution(package, count, sine):
    mm = package.ASI.OOP_Square(A, 3, E_B=5 * KT, energies=[], seed=1)
    stream = package.io.ConstantDatastream(1)
    inputter = package.io.FieldInputter(stream, 1e-9, n=1e4, sine=sine, time_resolution=0.1)
    inputter.input(mm, np.ones(count))
    assert mm.t == pytest.approx(count)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda mm: mm.progress(time_resolution=0), "time_resolution must be"),
        (lambda mm: mm.update(time_resolution=np.inf), "time_resolution must be"),
        (lambda mm: protocols.record(mm, 3, time_resolution=[1, 2]), "one value or 3"),
        (
            lambda mm: protocols.field_sweep(
                mm, [0], rule=hs.StonerWohlfarth(1), time_resolution=1
            ),
            "without time",
        ),
        (
            lambda mm: io.PerpFieldInputter(io.ConstantDatastream(), time_resolution=1).input(mm),
            "without time",
        ),
        (
            lambda mm: (setattr(mm, "params", bf.metropolis()), mm.progress(time_resolution=1)),
            "for the Néel scheme",
        ),
    ],
)
def test_a_resolution_without_meaning_is_refused(call, cause):
    mm = islands(5)
    with pytest.raises(ValueError, match=cause):
        call(mm)
    assert mm.attempted_switches == 0
