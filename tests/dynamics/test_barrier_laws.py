"""Coherent rotation and the thermal astroid: their barriers, and their dynamics on every path."""

import copy
import json
import pickle
import warnings
from pathlib import Path

import barrier_laws
import brute_force as bf
import numpy as np
import pytest
import xarray as xr
from brute_force import KT, A
from scipy.linalg import expm

import hotspice_core as hs
from hotspice_core import io, protocols

pytestmark = pytest.mark.filterwarnings("ignore:.*time_resolution=")
MU = bf.moment_for(0.3)
LAWS = ["coherent", "astroid"]
FLATSPIN = json.loads((Path(__file__).parents[1] / "data/flatspin_thermal.json").read_text())


def coherent(**settings):
    return hs.SimParams(ENERGY_BARRIER_METHOD="coherent", **settings)


def lone(count, **keywords):
    """Magnets along +x that do not interact."""
    common = {"energies": [], "pattern": "uniform", "moment": MU, "seed": 1}
    return hs.ASI.IP_Ising(A, nx=count, ny=1, **common | keywords)


def in_fields(x, y, **keywords):
    """Lone magnets with B_k = 2 E_B/mu = 1 T, and the fields x against them and y across."""
    field = hs.ZeemanEnergy(np.hypot(x, y)[None], np.arctan2(y, -x)[None])
    return lone(len(x), energies=[field], **{"moment": 1, "E_B": 0.5} | keywords)


def under(law, mm, barrier, **rule):
    """Gives `mm` disordered barriers of about `barrier` [J]. Returns the keywords of its runs."""
    if law == "coherent":
        mm.params = coherent()
        mm.E_B = barrier * np.random.default_rng(1).normal(1, 0.05, mm.shape)
        return {}
    moment = 0.6 * mm.moment_avg
    settings = {"nucleation_moment": moment, "B_k_std": 0.05} | rule
    return {"rule": hs.StonerWohlfarth(barrier / (0.41 * moment), **settings)}


def test_coherent_barriers_are_the_numerical_maxima_less_the_nearest_minimum():
    x, y = np.random.default_rng(1).uniform(-1, 1, (2, 1500))
    inside = np.abs(x) ** (2 / 3) + np.abs(y) ** (2 / 3) < 0.99
    x, y = x[inside], y[inside]
    mm = in_fields(x, y, params=coherent(), m_perp_factor=1)
    theta = np.linspace(-np.pi / 2, 1.5 * np.pi, 20_001)
    for found, x_k, y_k in zip(np.transpose(mm.E_barrier(mm.nonzero)), x, y, strict=True):
        U = np.sin(theta) ** 2 / 2 + x_k * np.cos(theta) - abs(y_k) * np.sin(theta)
        minima = np.flatnonzero((U[1:-1] < U[:-2]) & (U[1:-1] <= U[2:])) + 1
        first, second = minima
        expected = U[first:second].max(), np.delete(U, np.s_[first:second]).max()
        np.testing.assert_allclose(np.sort(found), expected - U[first], rtol=0, atol=1e-7)


@pytest.mark.parametrize("vanished", ["continue", "balanced", "paper"])
def test_coherent_barriers_are_continued_as_documented(vanished):
    x, y = np.random.default_rng(2).normal(0, 1, (2, 3000))
    x[:100] = y[100:200] = 0
    mm = in_fields(x, y, params=coherent(VANISHED_BARRIER=vanished), m_perp_factor=0.8)
    np.testing.assert_allclose(mm.E_barrier(mm.nonzero), bf.barriers(mm), rtol=0, atol=1e-10)


@pytest.mark.parametrize("E_B", [0.5, 0])
def test_without_a_transverse_field_the_coherent_barrier_is_the_parabola(E_B):
    x = np.linspace(-3, 3, 61)
    mm = in_fields(x, 0 * x, params=coherent(), E_B=E_B, m_perp_factor=0)
    found = mm.E_barrier(min_only=True)
    mm.params.ENERGY_BARRIER_METHOD = "parabolic"
    np.testing.assert_allclose(found, mm.E_barrier(min_only=True), rtol=0, atol=1e-12)


@pytest.mark.parametrize("way", ["progress", "relax", "minimize", "rule"])
def test_at_zero_temperature_magnets_switch_outside_the_ideal_astroid(way, simd):
    angle = np.tile(np.linspace(0, np.pi / 2, 90, endpoint=False), 2)
    size = np.repeat([1 - 1e-7, 1 + 1e-7], 90)
    x, y = size * np.cos(angle) ** 3, size * np.sin(angle) ** 3
    mm = in_fields(x, y, params=coherent(), m_perp_factor=1, T=0, moment=MU, E_B=MU / 2)
    if way == "progress":
        mm.progress(1, np.inf)
    elif way == "rule":
        mm.progress(1, np.inf, rule=hs.StonerWohlfarth(1, 1, 1, 3, 3, nucleation_moment=MU))
    else:
        getattr(mm, way)(ignore_barrier=False)
    assert np.array_equal(mm.m[0] < 0, size > 1)


@pytest.mark.parametrize("law", LAWS)
def test_at_zero_temperature_the_furthest_outside_goes_first(law):
    size = np.random.default_rng(1).permutation(np.linspace(0.51, 0.9, 40))
    mm = in_fields(size * 0.8, size * 0.6, params=coherent(), T=0, moment=MU, E_B=MU / 2)
    rule = hs.StonerWohlfarth(1, 1, 1, 3, 3, nucleation_moment=MU) if law == "astroid" else None
    assert [mm.update(rule=rule)[1] for _ in size] == np.argsort(-size).tolist()
    assert mm.update(rule=rule) is None


@pytest.mark.parametrize("size", [1, 1.25])
@pytest.mark.parametrize("rule", [None, hs.StonerWohlfarth(1, nucleation_moment=1e-17)], ids=LAWS)
def test_at_zero_temperature_a_saturated_hard_axis_comes_to_rest(size, rule):
    mm = in_fields(np.geomspace(1e-17, 1e-9, 9), np.full(9, size), params=coherent(), T=0)
    assert mm.progress(1, 3, **({"rule": rule} if rule else {}))[0] == 1 and mm.switches <= mm.n


def test_a_shape_barrier_reverses_at_the_anisotropy_field_and_the_simple_law_at_half():
    found = {}
    for law in ("coherent", "simple"):
        islands = hs.Islands(220e-9, 80e-9, 25e-9, Msat=860e3)
        mm = hs.ASI.IP_Ising(A, 1, islands=islands, E_B="shape", T=0, pattern="uniform")
        mm.params.ENERGY_BARRIER_METHOD = law
        B = np.linspace(0.0005, 1.1005, 1101) * 2 * mm.E_B_avg / mm.moment_avg
        run = protocols.field_sweep(mm, -B, 0, t_max=1)
        found[law] = 0.0005 + 0.001 * np.argmax(run["m_parallel"].values < 0)
    assert found == pytest.approx({"coherent": 1.0005, "simple": 0.5005}, abs=1e-9)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(("degrees", "T", "hold"), [(0, 300, 1), (30, 300, 1e-6), (75, 30, 1e-3)])
def test_coercivity_follows_the_rate_equation(law, degrees, T, hold):
    mm, angle = lone(4000, E_B=60 * KT, T=T, m_perp_factor=1), np.radians(degrees)
    B_k, mm.params = 120 * KT / MU, coherent()
    rule = hs.StonerWohlfarth(B_k, nucleation_moment=0.7 * MU) if law == "astroid" else None
    size = np.linspace(0, 1, 300)
    x, y = size * np.cos(angle), size * np.sin(angle)
    if rule is None:
        barriers = barrier_laws.coherent(60 * KT, 120 * KT * x, 120 * KT * np.array([y, -y]))
    else:
        barriers = 0.7 * MU * B_k * barrier_laws.distance(rule, x, y)[None]
    rates = 1e10 * np.exp(np.minimum(-barriers / (hs.kB * T), 100)).mean(axis=0)
    survival = np.exp(-np.cumsum(rates * hold))
    points = np.argmax(survival < 1e-9) + 1
    run = protocols.field_sweep(
        mm, -B_k * size[:points], angle, t_max=hold, MCsteps_max=np.inf, rule=rule, snapshots=1
    )
    assert mm.switches == mm.n
    switched = np.diff((run["m"].values < 0).sum(axis=(1, 2)), prepend=0)
    bf.assert_counts(switched, -mm.n * np.diff(survival[:points], prepend=1))


@pytest.mark.parametrize("shape", [(0.38, 1, 1.3, 3.6), (1, 1, 3, 3), (0.3, 2, 0.5, 0.7)])
def test_the_rate_under_a_rule_is_set_by_the_distance_to_its_astroid(shape):
    rule = hs.StonerWohlfarth(1, *shape, nucleation_moment=100 * KT)
    for x, y in np.random.default_rng(3).normal(0, 0.7, (30, 2)):
        waits = []
        for moment in (100 * KT, 200 * KT):  # One seed draws the same variates.
            mm = in_fields(np.array([x]), np.array([y]), moment=MU)
            rule.nucleation_moment = moment
            ensemble = hs.Ensemble(mm, 400, seed=1)
            waits.append(ensemble.progress(np.inf, 1, rule=rule)[0].mean())
        expected = 100 * barrier_laws.distance(rule, x, y, nodes=20_000)
        assert abs(np.log(waits[0] * 1e10) - expected) < 4 / np.sqrt(400)
        assert abs(np.log(waits[1] * 1e10) - 2 * expected) < 4 / np.sqrt(400)


def flatspin_rule(settings):
    shape = [settings[f"sw_{name}"] for name in ("b", "c", "beta", "gamma")]
    return hs.StonerWohlfarth(settings["hc"], *shape, nucleation_moment=settings["m_therm"])


@pytest.mark.parametrize("case", FLATSPIN["single"]["cases"])
def test_the_chance_of_a_first_switch_is_flatspin_s(case):
    settings = FLATSPIN["single"] | case
    field = hs.ZeemanEnergy(case["B"], np.radians(case["angle"]))
    mm = lone(1, energies=[field], T=case["T"], attempt_freq=settings["attempt_freq"])
    ensemble = hs.Ensemble(mm, 10_000, seed=1)
    ensemble.progress(case["dt"], 1, rule=flatspin_rule(settings))
    error = np.hypot(case["se"], np.sqrt(case["p"] * (1 - case["p"]) / len(ensemble)))
    assert abs(ensemble.switches.mean() - case["p"]) <= 4 * error


@pytest.mark.parametrize(
    ("offset", "angle", "share", "error"),
    [((1, 0), 0, 0.87888, 0.00487), ((0.5, 0.5), np.pi / 2, 0.98362, 0.00118)],
    ids=["head to tail", "corner"],
)
def test_pairs_agree_as_often_as_flatspin_s(offset, angle, share, error):
    """The shares and their errors were measured with flatspin 2.6, at alpha = 0.25 mT."""
    x, y = A * np.transpose([(0, 0), offset])
    mm = hs.ASI.FreeForm(x, y, [0, angle], moment=1e7 * 2.5e-4 * A**3, T=680, attempt_freq=1e9)
    ensemble = hs.Ensemble(mm, 4000, pattern="random", seed=1)
    shape = {"sw_b": 0.38, "sw_c": 1, "sw_beta": 1.3, "sw_gamma": 3.6}
    ensemble.progress(200, np.inf, rule=flatspin_rule(FLATSPIN["single"] | shape))
    found = np.mean(ensemble.m[:, 0, 0] == ensemble.m[:, 0, 1])
    assert abs(found - share) < 4 * np.hypot(error, np.sqrt(share * (1 - share) / len(ensemble)))


def dense(size=3, coupling=0.3, **keywords):
    field = hs.ZeemanEnergy(coupling * 2 * KT / bf.moment_for(coupling), 0.5)
    terms = [hs.DipolarEnergy(), field, *keywords.pop("more", [])]
    mm = hs.ASI.IP_Square(
        A,
        size,
        moment=bf.moment_for(coupling),
        energies=terms,
        pattern="random",
        seed=1,
        **keywords,
    )
    mm.moment = mm.moment * np.random.default_rng(2).uniform(0.8, 1.2, mm.shape)
    return mm


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("scale", [1, 0.7])
def test_an_ensemble_follows_the_master_equation(law, scale, device):
    mm = dense(more=[hs.ExchangeEnergy(0.2 * KT)], T=np.linspace(250, 350, 9).reshape(3, 3))
    keywords = under(law, mm, 5 * KT, B_k_std=0)
    ensemble = hs.Ensemble(mm, 20_000 if device == "cpu" else 1500, seed=1, device=device)
    protocols.drive(ensemble, [2e-9], T=300, moment_scale=lambda T: scale, **keywords)

    mm.T, mm.moment, mm.E_B = 300, mm.moment * scale, mm.E_B * scale**2
    if rule := keywords.get("rule"):
        rule.B_k, rule.nucleation_moment = rule.B_k * scale, rule.nucleation_moment * scale
    numbers, rates = np.arange(2**mm.n), bf.rates(mm, bf.all_states(mm.n), **keywords)
    generator = np.diag(-rates.sum(axis=1))
    for magnet in range(mm.n):
        generator[numbers, numbers ^ 1 << magnet] = rates[:, magnet]
    expected = expm(2e-9 * generator)[bf.state_numbers(mm, mm.m)]
    found = np.bincount(bf.state_numbers(mm, ensemble.m), minlength=len(numbers))
    bf.assert_counts(found, len(ensemble) * expected)
    assert ensemble.last_path.name == ("small-array" if device == "cpu" else "gpu-ensemble")


@pytest.mark.parametrize("law", LAWS)
def test_a_large_array_on_any_device_switches_by_the_exact_rates(law, device):
    angle = np.linspace(0, 1.5, 8).repeat(600)
    field = 3 * KT / MU
    mm = in_fields(field * np.cos(angle), field * np.sin(angle), moment=MU, device=device)
    keywords = under(law, mm, 9 * KT)
    start, rates = mm.m.copy(), bf.rates(mm, **keywords)
    waits, groups = [], []
    for _ in range(300):
        waits.append(mm.progress(np.inf, 1 / mm.n, **keywords)[0])
        groups.append(np.argmax(mm.m != start) // 600)
        mm.m = start
    shares = rates.reshape(8, -1).sum(axis=1) / rates.sum()
    bf.assert_counts(np.bincount(groups, minlength=8), len(groups) * shares)
    assert abs(np.mean(waits) * rates.sum() - 1) < 4 / np.sqrt(len(waits))
    assert (mm.last_path.name == "gpu") == (device == "cuda")


def assert_exact_events(mm, keywords, events=1500):
    """Each wait, and each choice of a magnet, is uniform once it is mapped by the exact rates."""
    run = protocols.record(mm, 1, MCsteps_max=events / mm.n, events=True, **keywords)
    magnet = (np.cumsum(mm.occupation).reshape(mm.shape) - 1)[run["event_iy"], run["event_ix"]]
    flips = np.where(np.arange(mm.n) == magnet[:, None], -1.0, 1.0)
    states = run["m_initial"].values[mm.nonzero] * np.cumprod(flips, axis=0) * flips
    rates = bf.rates(mm, states, **keywords)
    total, own = rates.sum(axis=1), rates[np.arange(len(magnet)), magnet]
    below = (rates * (rates < own[:, None])).sum(axis=1)
    rank = (below + own * np.random.default_rng(1).random(len(own))) / total
    waits = np.diff(run["event_t"], prepend=0)
    resolved = 1 / total > 1e-12 * run["event_t"].values  # by the clock's 16 digits
    for uniform in (np.exp(-waits * total)[resolved], rank):
        bf.assert_counts(np.histogram(uniform, 10, (0, 1))[0], np.full(10, len(uniform) / 10))


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(
    "path", ["small-array", "eager", "deferred", "ranked", "mesh", "local", "out of plane"]
)
def test_every_event_has_its_exact_rate(law, path):
    mm = dense(13, 0.1 if path == "deferred" else 0.4, more=[hs.ExchangeEnergy(0.1 * KT)])
    if path == "mesh":
        mm = bf.force_path(bf.scattered(mm), "deferred")
    elif path == "out of plane":
        mm = hs.ASI.OOP_Square(A, 8, moment=MU, pattern="random", seed=1)
    elif path == "local":
        mm.remove_energy("dipolar")
        mm.attempt_freq = np.random.default_rng(1).uniform(1e9, 1e10, mm.shape)
    if path in ("eager", "deferred", "ranked", "local"):
        bf.force_path(mm, path)
    mm.pinned[tuple(index[5] for index in mm.nonzero)] = True
    assert_exact_events(mm, under(law, mm, 8 * KT))
    assert path != "small-array" or mm.last_path.name == path
    assert (path == "mesh") == (mm.last_path.field != "table" and path != "local")


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("path", ["automatic", "eager", "ranked"])
def test_first_events_are_exact_where_the_table_is_coarser_than_kT(law, path, simd):
    """Barriers of 5,000 kT, and a field that leaves a few magnets within some kT of switching."""
    mm = bf.force_path(dense(9, 0.3), path)
    keywords, field = under(law, mm, 5e3 * KT, B_k_std=0), mm.get_energy("zeeman")
    mm.moment, mm.E_B = MU, 5e3 * KT
    low, high = 0, 1.5e4 * KT / MU
    for _ in range(30):
        field.magnitude = middle = (low + high) / 2
        barriers = bf.rule_barriers(mm, **keywords) if keywords else bf.barriers(mm)
        low, high = (middle, high) if barriers.min() > 0 else (low, middle)
    with np.errstate(under="ignore"):
        rates = bf.rates(mm, **keywords)
    start, waits, counts = mm.m.copy(), [], np.zeros(mm.shape)
    for _ in range(3000):
        mm.m = start
        waits.append(mm.progress(np.inf, 1 / mm.n, **keywords)[0])
        counts += mm.m != start
    bf.assert_counts(counts[mm.nonzero], len(waits) * rates / rates.sum())
    assert abs(np.mean(waits) * rates.sum() - 1) < 4 / np.sqrt(len(waits))
    assert path != "automatic" or mm.last_path.name == "small-array"


def loop(subject, keywords, **more):
    field = 2 * 2000 * KT / bf.moment_for(30)
    return protocols.hysteresis(subject, field, 0.4, 12, t_max=1, MCsteps_max=3, **keywords, **more)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("uneven", [False, True])
def test_members_copies_and_checkpoints_go_on_alike(law, uneven, tmp_path):
    mm = dense(15, 30)
    mm.attempt_freq[0] = 1e9 if uneven else 1e10  # That rules out the small-array path.
    keywords = under(law, mm, 2000 * KT)
    ensemble = hs.Ensemble(mm, 2, seed=1)
    loop(ensemble, keywords)
    member = ensemble[1]
    member.save(tmp_path / "member.npz")
    copies = [hs.load(tmp_path / "member.npz"), pickle.loads(pickle.dumps(member))]
    keywords = pickle.loads(pickle.dumps(keywords))
    for _ in range(2):
        expected = loop(ensemble, keywords)["M"].isel(member=1, drop=True).variable
        assert np.ptp(expected.values) > 0
        for one in [member, *copies]:
            xr.testing.assert_identical(loop(one, keywords)["M"].variable, expected)


@pytest.mark.parametrize("law", LAWS)
def test_every_instruction_set_and_thread_count_gives_one_run(law, monkeypatch):
    ends = []
    for threads, name in enumerate(hs._core.instruction_sets(), 1):
        monkeypatch.setenv("HOTSPICE_SIMD", name)
        mm = dense(15, 30)
        mm.threads = threads
        loop(mm, under(law, mm, 2000 * KT))
        ends.append((mm.switches, mm.m.tolist()))
    assert all(end == ends[0] for end in ends) and ends[0][0] > 0


@pytest.mark.parametrize("law", LAWS)
def test_a_time_resolution_keeps_the_steady_state_of_a_lone_magnet(law):
    mm = lone(200, energies=[hs.ZeemanEnergy(0.8 * KT / MU, 0.9)], m_perp_factor=1)
    keywords = under(law, mm, 6 * KT)
    up, down = (bf.rates(mm, sign * np.ones(mm.n), **keywords) for sign in (-1, 1))
    run = protocols.record(mm, 440, t_max=1, time_resolution=0.5, snapshots=1, **keywords)
    assert mm.switches < 1e-6 * mm.t * up.sum()
    bf.assert_mean(run["m"][40:].mean(["iy", "ix"]), np.mean((up - down) / (up + down)), 0.01)


def test_a_sample_keeps_its_switching_fields_and_each_member_has_its_own():
    mm, rule = dense(61), hs.StonerWohlfarth(0.1, B_k_std=0.05)
    fields = rule.switching_fields(mm)
    values = fields[mm.nonzero] / 0.1
    assert not fields[mm.occupation == 0].any()
    assert abs(values.mean() - 1) < 4 * 0.05 / np.sqrt(mm.n)
    assert abs(values.std() / 0.05 - 1) < 4 / np.sqrt(2 * mm.n)
    mm.progress(1e-9)
    np.testing.assert_array_equal(copy.copy(rule).switching_fields(copy.deepcopy(mm)), fields)
    rule.B_k_std = 0.1
    np.testing.assert_allclose(rule.switching_fields(mm)[mm.nonzero] / 0.1 - 1, 2 * (values - 1))

    ensemble = hs.Ensemble(dense(9), 3, seed=1)
    members = list(ensemble)
    explicit = hs.StonerWohlfarth([rule.switching_fields(member) for member in members])
    assert np.all(np.diff(explicit.B_k[:, members[0].occupation != 0], axis=0) != 0)
    for one in (rule, explicit):
        np.testing.assert_array_equal(one.switching_fields(ensemble), explicit.B_k)
    twin = copy.deepcopy(ensemble)
    found, expected = (
        protocols.hysteresis(subject, 0.1, 0.4, 40, rule=own)["M"]
        for subject, own in ((ensemble, rule), (twin, explicit))
    )
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("members", [0, 2])
@pytest.mark.parametrize("thermal", [None, MU])
def test_a_spread_of_barriers_that_a_rule_ignores_is_reported(members, thermal):
    mm = hs.ASI.IP_Square(A, 5, moment=MU, E_B=40 * KT, E_B_std=0.1)
    subject = hs.Ensemble(mm, members) if members else mm
    with pytest.warns(UserWarning, match="E_B_std.*B_k_std"):
        protocols.record(subject, 1, t_max=1, rule=hs.StonerWohlfarth(1, nucleation_moment=thermal))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        rule = hs.StonerWohlfarth(2 * mm.E_B / MU, nucleation_moment=thermal)
        protocols.record(subject, 1, t_max=1e-9, rule=rule)


@pytest.mark.parametrize("kind", [io.FieldInputter, io.PerpFieldInputter])
@pytest.mark.parametrize("count", [3, 20])
def test_an_inputter_holds_each_stage_under_a_thermal_rule(kind, count):
    mm, twin = dense(7, params=bf.metropolis()), dense(7)
    rule, field = under("astroid", mm, 12 * KT)["rule"], 4 * KT / MU
    kind(io.RandomBinaryDatastream(), field, n=np.inf, frequency=1e6, rule=rule).input(
        mm, [1] * count
    )
    stages = [(field, 0)] if kind is io.FieldInputter else [(field, np.pi / 2), (-field, np.pi / 2)]
    for stage in stages * count:
        twin.get_energy("zeeman").set_field(*stage)
        twin.progress(1e-6 / len(stages), np.inf, rule=rule)
    assert mm.t == pytest.approx(count * 1e-6, rel=1e-9, abs=0) and mm.switches == twin.switches > 0
    np.testing.assert_array_equal(mm.m, twin.m)


def test_a_thermal_rule_gives_time_to_protocols_and_leaves_the_next_run_alone():
    mm, twin = dense(7, E_B=3 * KT, params=bf.metropolis()), dense(7, E_B=3 * KT)
    rule = under("astroid", mm, 12 * KT)["rule"]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        run = protocols.anneal(mm, 400, 100, 5, t_max=1e-6, MCsteps_max=np.inf, rule=rule)
    assert run["t"].values[-1] == pytest.approx(5e-6, rel=1e-9, abs=0)
    assert "nucleation_moment" in run.attrs["rule"] and mm.switches > 0
    assert protocols.zfc_fc(mm, 1e-5, 100, 300, 1e8, points=3, rule=rule)["M"].size == 6
    assert len(list(mm.progress(np.inf, 5 / mm.n, stepwise=True, rule=rule))) == 5
    twin.m = mm.m
    mm.get_energy("zeeman").set_field(0)
    twin.get_energy("zeeman").set_field(0)
    np.testing.assert_allclose(mm.E_barrier(min_only=True), twin.E_barrier(min_only=True), 1e-9)


def test_bad_use_of_a_rule_is_refused_by_name():
    mm, thermal = dense(), hs.StonerWohlfarth(0.1, nucleation_moment=MU)
    for name, value in [("nucleation_moment", 0), ("nucleation_moment", 0.2), ("B_k_std", -1)]:
        with pytest.raises(ValueError, match=name):
            hs.StonerWohlfarth(0.1, **{name: value})
    with pytest.warns(UserWarning, match="500%"):
        hs.StonerWohlfarth(0.1, B_k_std=5)
    with pytest.raises(TypeError, match=r"relax\(rule"):
        mm.progress(rule=hs.StonerWohlfarth(0.1))
    with pytest.raises(TypeError, match="StonerWohlfarth"):
        mm.progress(rule="astroid")
    mm.params = bf.metropolis()
    for protocol in (protocols.temperature_sweep, protocols.parallel_tempering):
        with pytest.raises(ValueError, match="equilibrium"):
            protocol(mm, [300, 400], rule=thermal)
    mm.moment[tuple(index[0] for index in mm.nonzero)] = 0
    with pytest.raises(ValueError, match="moment of 0"):
        mm.progress(rule=thermal)
