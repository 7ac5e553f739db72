"""Analysis gives what a physicist means, or says that it cannot."""

import itertools
import sys
import warnings

import brute_force as bf
import numpy as np
import pytest
import xarray as xr
from brute_force import KT, A

import hotspice_core as hs
from hotspice_core import experiments, io, observables, protocols

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
METROPOLIS = {"UPDATE_SCHEME": "Metropolis"}


def switches_at(fields, moments):
    x, fields = np.arange(len(fields)), np.asarray(fields)
    return hs.ASI.FreeForm(
        x, 0 * x, 0 * x, moment=moments, E_B=moments * fields, T=0, energies=[], seed=1
    )


def test_M_weighs_each_magnet_by_its_moment():
    mm = hs.ASI.IP_Pinwheel(A, 9, E_B=KT, seed=1)
    mm.moment = bf.moment_for(0.3) * np.random.uniform(0.2, 2, mm.shape)
    run = protocols.demagnetize(mm, 1e-3, 3, 7, snapshots=1)
    along = np.cos(mm.angles - run["angle"].values[:, None, None])
    expected = (run["m"].values * mm.moment * along).sum(axis=(1, 2)) / mm.n
    np.testing.assert_allclose(run["M"], expected, atol=1e-12 * mm.moment_avg)
    assert np.array_equal(run["snapshot_B"], run["B"]) and run["snapshot_t"].attrs["units"] == "s"
    with pytest.raises(ValueError, match="field turns"):
        observables.coercive_field(run)


def test_the_coercive_field_is_that_of_the_moment():
    mm = switches_at([0.02] * 3 + [0.06], np.array([1, 1, 1, 9]) * 1e-16)
    loop = protocols.hysteresis(mm, 0.1, 0, 401, observables={"M": lambda mm: 1})
    assert abs(observables.coercive_field(loop) - 0.02) < 6e-4  # Its M is the user's own.
    loop = protocols.hysteresis(mm, 0.1, 0, 401)
    assert abs(observables.coercive_field(loop) - 0.06) < 6e-4
    for plain in (loop.to_dataframe().to_xarray(), loop[["M"]]):
        assert observables.coercive_field(plain) == observables.coercive_field(loop)
    B = loop["B"].values
    flipped = protocols.field_sweep(mm, np.abs(B), np.pi * (B < 0))
    assert observables.coercive_field(flipped) == pytest.approx(observables.coercive_field(loop))


def measured_loop(*turns, start=0.0, up=0.03, down=-0.03):
    """A loop through these fields, whose first branch starts at the magnetisation `start`."""
    B, m = [], []
    for leg, (a, b) in enumerate(itertools.pairwise(turns)):
        B.append(fields := np.linspace(a, b, 400))
        virgin = np.sign(b) * np.tanh((np.abs(fields) - 0.001) / 0.02)
        branch = np.tanh((fields - (up if b > a else down)) / 0.005)
        m.append(virgin if leg == 0 and start == 0 else branch)
    return np.concatenate(B), np.concatenate(m)


@pytest.mark.parametrize(
    ("turns", "keywords", "expected"),
    [
        ((0, 0.1, -0.1, 0.1), {}, 0.03),
        ((0, -0.1, 0.1), {}, 0.03),
        ((0, 0.1, -0.1, 0.1, -0.1, 0.1), {"up": 0.05, "down": 0.04}, 0.005),
        ((0, 0.1, -0.1), {"start": -1, "up": 0.01, "down": -0.05}, 0.03),
        ((0.1, -0.1, 0.1), {"start": 1, "up": -0.02, "down": -0.06}, 0.02),
        ((0, 0.1), {"start": -1}, 0.03),
    ],
)
def test_the_coercive_field_is_half_the_width_without_the_virgin_curve(turns, keywords, expected):
    B, m = measured_loop(*turns, **keywords)
    assert observables.coercive_field(B, 1e-200 * m) == pytest.approx(expected, rel=1e-3)
    noise = np.random.normal(0, 1, (2, len(B))) * (np.arange(len(B)) > 0)
    found = observables.coercive_field(B + 5e-4 * noise[0], m + 0.05 * noise[1])
    assert abs(found - expected) < 2e-3


def test_curves_that_cannot_give_a_coercive_field_say_so():
    with pytest.warns(UserWarning, match="starts demagnetised"):
        observables.coercive_field(*measured_loop(0, 0.1))
    mm = switches_at([0.02] * 4, 1e-16)
    mm.pinned[0, 0] = True
    with pytest.warns(UserWarning, match="one branch"):
        observables.coercive_field(protocols.field_sweep(mm, np.linspace(-0.1, 0.1, 30), 0))


@pytest.mark.parametrize("field", [1e-5, 0.004, 0.02])
@pytest.mark.parametrize("smoothing", [1, 3])
def test_a_forc_distribution_holds_the_whole_moment(field, smoothing):
    curves = protocols.forc(switches_at([field] * 2, 1e-16), 0.05, 0, 30, smoothing=smoothing)
    assert curves["distribution"].sum() * (0.1 / 29) ** 2 / 1e-16 == pytest.approx(1)


def test_a_frozen_run_has_no_error_bar():
    mm = hs.ASI.IP_Square(A, 8, moment=bf.moment_for(1), params=bf.metropolis(), seed=1)
    with pytest.warns(UserWarning, match="frozen at 1 K"):
        run = protocols.temperature_sweep(mm, [1e4, 1], 500, order="staggered")
    for name in ("energy", "heat_capacity", "order_parameter", "binder_cumulant"):
        assert run[f"{name}_error"][0] > 0 and np.isnan(run[f"{name}_error"][1])
    with pytest.warns(UserWarning, match="never changes"):
        assert np.isnan(observables.mean(run["E_tot"][1]).error)
    with pytest.warns(UserWarning, match="too few autocorrelation times"):
        observables.mean(np.cumsum(np.random.normal(size=1000)))
    blocked = hs.ASI.OOP_Square(A, 3, E_B=200 * KT, energies=[], moment=1e-20, seed=1)
    with pytest.warns(UserWarning, match="never changed at 1 of 2"):
        run = protocols.ac_susceptibility(blocked, 1e-3, 1, [300, 3000], cycles=3)
    assert np.isnan(run["chi_real_error"].values[:, 0]).tolist() == [True, False]


def two_levels(T, gap=100):
    """The exact results of free spins, and their entropy."""
    x = gap / np.asarray(T, float)
    exact = {"energy": -gap * hs.kB * np.tanh(x), "heat_capacity": x**2 * (1 - np.tanh(x) ** 2)}
    variables = {k + end: ("T", v * (not end)) for k, v in exact.items() for end in ("", "_error")}
    results = xr.Dataset(variables, {"T": T}, {"n": 1})
    return results, np.logaddexp(x, -x) - x * np.tanh(x)


@pytest.mark.parametrize(
    ("T", "tolerance"),
    [
        (np.geomspace(3000, 5, 40), 1e-4),
        (np.linspace(2000, 3, 100), 2e-3),
        (np.linspace(1, 2000, 20), 0.06),
        (np.array([2000, 1]), 0.7),
    ],
)
def test_entropy_is_right_or_says_how_wrong(T, tolerance):
    results, exact = two_levels(T)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = observables.entropy(results)
    error = np.abs(found["entropy"].values - exact).max()
    assert error < tolerance or (caught and error < 3 * found["entropy_error"].max())
    assert bool(caught) == (tolerance > 0.01)


@pytest.mark.parametrize("protocol", [protocols.temperature_sweep, protocols.parallel_tempering])
@pytest.mark.parametrize("order", [None, "staggered"])
def test_a_constant_moment_scale_is_a_smaller_moment(protocol, order):
    def run(moment, **keywords):
        mm = hs.ASI.IP_Square(A, 6, moment=moment, params=bf.metropolis(), seed=1)
        return protocol(mm, [400, 300], 400, order=order, **keywords)

    moment = bf.moment_for(0.04)
    scaled, plain = run(4 * moment, moment_scale=lambda T: 0.25), run(moment)
    for name in ("susceptibility", "susceptibility_error", "heat_capacity", "energy"):
        np.testing.assert_allclose(scaled[name], plain[name], rtol=1e-9)


def test_temperatures_under_a_rule_warn():
    mm, rule = hs.ASI.IP_Square(A, 5, seed=1), hs.StonerWohlfarth(0.1)
    with pytest.warns(UserWarning, match="no effect"):
        protocols.drive(mm, [1, 2], 0.01, T=[300, 400], rule=rule)
    protocols.anneal(mm, 400, 300, 3, rule=rule, moment_scale=lambda T: 300 / T)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_units_mean_the_same_to_pint_and_udunits():
    import pint

    mm = hs.ASI.IP_Square(A, 4, z=1e-9, E_B=5 * KT, moment=bf.moment_for(0.01), seed=1)
    runs = [
        protocols.forc(mm, 1e-3, points=3, snapshots=1, events=True, observables="E_tot"),
        protocols.ac_susceptibility(mm, 1e-3, 1e8, 300, cycles=2),
    ]
    mm.params = bf.metropolis()
    runs.append(
        observables.entropy(protocols.parallel_tempering(mm, [300, 400], 9, order="charge"))
    )
    units = {v.attrs["units"] for run in runs for v in run.variables.values() if v.attrs}
    bases = {"1": "1", "rad": "1", "s": "s", "Hz": "1/s", "m": "m", "K": "K", "J": "kg m^2/s^2"}
    bases |= {"T": "kg/s^2/A", "A m^2": "A m^2", "A m^2/T": "A^2 m^2 s^2/kg"}
    bases |= {"A m^2/T^2": "A^3 m^2 s^4/kg^2"}
    assert units == bases.keys()
    for unit, base in bases.items():
        assert pint.get_application_registry().Quantity(1, unit).m_as(base) == pytest.approx(1)
        if sys.platform == "linux":
            import cf_units

            assert cf_units.Unit(unit).convert(1, cf_units.Unit(base)) == pytest.approx(1)


def recorded(u, y, kind=experiments.TaskAgnosticExperiment):
    experiment = kind(
        io.FieldInputter(io.RandomBinaryDatastream(seed=1)),
        io.FullOutputReader(),
        hs.ASI.OOP_Square(A, 2),
    )
    experiment.u, experiment.y = u, y
    return experiment


def delay_line(samples, nodes, noise):
    u = np.random.randint(2, size=samples).astype(float)
    y = np.column_stack([np.roll(u, 1 + node % 4) for node in range(nodes)])
    return u, y + np.random.normal(0, noise, y.shape)


@pytest.mark.parametrize("unit", [1e-200, 1e-16, 1e20, np.geomspace(1e-16, 1e6, 8)])
def test_scores_do_not_depend_on_units(unit):
    u, y = delay_line(600, 8, 0.2)
    plain, scaled = recorded(u, y), recorded(1e-15 * u, unit * (y + 100))
    assert plain.MC() > 3.5
    for score in ("MC", "PC", "NL"):
        assert getattr(scaled, score)() == pytest.approx(getattr(plain, score)())
    assert experiments.score_delayed_xor(u, y) == experiments.score_delayed_xor(u, unit * y)


@pytest.mark.parametrize("nodes", [200, 295, 600])
def test_more_nodes_do_not_lower_the_memory(nodes):
    from hotspice_core.compat.experiments import TaskAgnosticExperiment

    u, y = delay_line(400, nodes, 1)
    assert recorded(u, y).MC(4) > recorded(u, y[:, :40]).MC(4) > 2
    with pytest.warns(UserWarning, match="overfit"):
        recorded(u, y, TaskAgnosticExperiment).MC(4)


def test_a_run_too_short_to_test_on_warns():
    with pytest.warns(UserWarning, match="pure noise would score"):
        recorded(*delay_line(80, 2, 1)).PC()


@pytest.mark.parametrize("delay", [1, 3])
def test_no_linear_memory_beats_the_xor_baseline(delay):
    for _ in range(10):
        u = np.random.randint(2, size=800)
        score = experiments.score_delayed_xor(u, np.column_stack([u, np.roll(u, delay)]), delay)
        assert score.reservoir <= score.baseline and 0.75 <= score.baseline < 0.85


def test_an_experiment_relaxes_under_its_inputters_rule():
    mm = hs.ASI.IP_Square(A, 7, moment=bf.moment_for(1), pattern="random", seed=1)
    start = mm.m.copy()
    inputter = io.FieldInputter(io.ConstantDatastream(0), rule=hs.StonerWohlfarth(1))
    experiment = experiments.TaskAgnosticExperiment(inputter, io.FullOutputReader(), mm)
    experiment.run(2, start)
    assert np.array_equal(mm.m, start) and experiment.S() == 1 and mm.relax() > 0


@pytest.mark.parametrize("kind", ["TaskAgnostic", "KernelQuality", "IODistance"])
@pytest.mark.parametrize("pattern", [None, "uniform"])
def test_experiments_leave_pinned_magnets_as_they_were_set(kind, pattern):
    mm = hs.ASI.OOP_Square(A, 3, pattern=-np.ones((3, 3)), pinned=np.eye(3, k=1) + np.eye(3))
    inputter = io.FieldInputter(io.RandomBinaryDatastream(seed=1))
    experiment = getattr(experiments, f"{kind}Experiment")(inputter, io.FullOutputReader(), mm)
    experiment.run(3, pattern=pattern)
    assert (mm.m[mm.pinned] == -1).all()


@pytest.mark.parametrize("start", [1.5, -0.5])
def test_only_compat_divides_by_the_earlier_prefactor(start):
    from hotspice_core import compat

    ours, theirs = hs.DipolarEnergy(start), compat.DipolarEnergy(start)
    arrays = hs.ASI.OOP_Square(A, 4, energies=ours), compat.ASI.OOP_Square(A, 4, energies=[theirs])
    ours.set_NN_interaction(KT)
    with pytest.warns(UserWarning, match="earlier prefactor"):
        theirs.set_NN_interaction(KT)
    assert ours.get_NN_interaction() / KT == pytest.approx(1)
    assert theirs.prefactor / ours.prefactor == pytest.approx(1 / start)
    assert np.array_equal(arrays[1]._momentSq, arrays[1].moment ** 2)


@pytest.mark.parametrize("name", ["OOP_Square", "IP_Square"])
def test_compats_neighbour_interaction_is_the_largest_entry_of_its_kernel(name):
    from hotspice_core import compat

    mm = getattr(compat.ASI, name)(A, 6, PBC=True, moment=1)
    term = mm.get_energy("dipolar")
    assert term.get_NN_interaction() == pytest.approx(np.abs(term.kernel_unitcell).max())
