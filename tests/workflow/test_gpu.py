"""Ensembles and small simulations on a GPU, or on its host emulation, against the CPU."""

import copy
import pickle
import signal
import threading

import brute_force as bf
import numpy as np
import pytest
import xarray as xr
from brute_force import KT, A
from ensemble_cases import COMMON, FIELD, LATTICES, PROTOCOLS, ensemble_of, ice, metropolis
from user_classes import RowCoupling

import hotspice_core as hs
from hotspice_core import _core, protocols

pytestmark = [
    pytest.mark.gpu,
    pytest.mark.filterwarnings("ignore:the (array is frozen|samples at|moment never)"),
]
COVERED = PROTOCOLS.keys() - {"rule", "drive"}


@pytest.fixture(autouse=True)
def needs_a_gpu():
    if obstacle := _core.cuda_obstacle():
        pytest.skip(obstacle)


def without_blanks(run):
    return run.isel(event=run["event_iy"].values >= 0) if "event" in run.dims else run


def assert_alike(found, expected):
    """The devices choose the same switches, after waits that differ by some 1e-5."""
    assert found.variables.keys() == expected.variables.keys()
    for name, variable in expected.variables.items():
        if variable.dtype.kind != "f":
            xr.testing.assert_equal(found.variables[name], variable)
            continue
        timed = name in ("t", "event_t", "snapshot_t", "M") or name.startswith("chi")
        size = np.nanmax(np.abs(variable.values), initial=0)
        np.testing.assert_allclose(
            found[name], variable, rtol=0, atol=size * (2e-3 if timed else 1e-9), err_msg=name
        )


@pytest.mark.parametrize("protocol", sorted(COVERED))
@pytest.mark.parametrize("lattice", ["pinwheel", "uneven", "free-form"])
def test_a_protocol_gives_the_members_of_the_cpu(lattice, protocol):
    cpu, gpu = (ensemble_of(LATTICES[lattice](), 3, device=name) for name in ("cpu", "cuda"))
    found, expected = PROTOCOLS[protocol](gpu), PROTOCOLS[protocol](cpu)
    assert gpu.last_path.name == "gpu-ensemble" and cpu.last_path.name != "gpu-ensemble"
    assert found.attrs["device"] == "cuda"
    # Once in some thousand events, a draw at the border between two magnets parts a pair.
    alike = np.flatnonzero((gpu.m == cpu.m).all(axis=(1, 2)) & np.isclose(gpu.t, cpu.t, 1e-3, 0))
    assert len(alike) >= 2
    for member in alike:
        assert_alike(*(without_blanks(run.isel(member=member)) for run in (found, expected)))
    for name in ("T", "E_B", "moment", "switches", "MCsteps"):
        np.testing.assert_array_equal(getattr(gpu, name)[alike], getattr(cpu, name)[alike], name)
    np.testing.assert_allclose(gpu.E_tot[alike], cpu.E_tot[alike], rtol=0, atol=1e-9 * KT)


@pytest.mark.parametrize("protocol", ["hysteresis", "anneal", "zfc_fc", "temperature_sweep"])
@pytest.mark.parametrize("lattice", ["uneven", "exchange", "mesh"])
def test_a_member_runs_alone_as_an_ensemble_of_one(lattice, protocol):
    ensemble = ensemble_of(LATTICES[lattice](), 2, device="cuda")
    alone = ensemble[1]
    together = without_blanks(PROTOCOLS[protocol](ensemble).isel(member=1, drop=True))
    xr.testing.assert_allclose(PROTOCOLS[protocol](alone), together, rtol=1e-9, atol=0)
    assert alone.device == "cuda" and alone.last_path.name == "gpu-ensemble"
    for name in ("m", "T", "E_B", "moment"):
        np.testing.assert_array_equal(getattr(alone, name), getattr(ensemble, name)[1], name)
    assert alone.t == ensemble.t[1]


def test_a_single_simulation_follows_edits_updates_and_observables():
    def script(mm):
        held, found = mm.m, [mm.update() for _ in range(5)]
        held *= -1
        mm.progress(np.inf, 1)
        mm.moment *= 1.2
        mm.occupation[0, 1] = 0
        found += [mm.update() for _ in range(5)]
        mm.minimize()
        run = protocols.anneal(
            mm, 900, 300, 3, MCsteps_max=1, observables={"mean": lambda mm: mm.m_avg}
        )
        return found, run["mean"].values.tolist(), held.tolist(), mm.switches

    assert script(ice(device="cuda")) == script(ice())


def test_members_scan_temperatures_down_to_zero():
    cpu, gpu = (
        metropolis(ensemble_of(ice(), 4, pattern="random", device=name)) for name in ("cpu", "cuda")
    )
    for ensemble in (cpu, gpu):
        ensemble.T = [3000, 300, 0.01, 0]
        ensemble.progress(np.inf, 3)
    np.testing.assert_array_equal(gpu.m, cpu.m)
    assert gpu.switches.min() > 0


REFUSED = {
    "time_resolution": lambda e: e.progress(1e-9, 1, time_resolution=1e-10),
    "METROPOLIS_TIME": lambda e: metropolis(e, METROPOLIS_TIME=True).progress(1e-9, 1),
    "minimize": lambda e: e.minimize(),
    "relax": lambda e: e.relax(),
    "Stoner-Wohlfarth": PROTOCOLS["rule"],
    "there is a time_resolution": PROTOCOLS["drive"],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_the_gpu_lacks_is_refused_by_name_or_left_to_the_cpu(cause):
    gpu, auto, cpu = (ensemble_of(ice(), device=name) for name in ("cuda", "auto", "cpu"))
    before = gpu.m.copy()
    with pytest.raises(ValueError, match=cause):
        REFUSED[cause](gpu)
    np.testing.assert_array_equal(gpu.m, before)
    REFUSED[cause](auto), REFUSED[cause](cpu)
    np.testing.assert_array_equal(auto.m, cpu.m)


def test_large_members_are_refused_at_once():
    mm = hs.ASI.OOP_Square(A, 65)
    with pytest.raises(ValueError, match="4096 sites, and this has 4225"):
        hs.Ensemble(mm, 2, device="cuda")
    ensemble = hs.Ensemble(mm, 2, device="auto")
    with pytest.raises(ValueError, match="4096 sites"):
        ensemble.device = "cuda"
    ensemble.progress(np.inf, 0.01)
    assert ensemble.device == "auto" and "more than 4,096 sites" in ensemble.last_path.reason


def test_the_environment_prefers_the_gpu_only_where_it_should_win(monkeypatch):
    monkeypatch.setenv("HOTSPICE_USE_GPU", "True")
    mm, twin = ice(), ice(device="cpu")
    assert hs.config.USE_GPU and mm.device == "auto"
    assert mm.progress(np.inf, 2) == twin.progress(np.inf, 2)
    assert "not gpu-ensemble, because it is estimated to be slower" in mm.last_path.reason
    few = hs.Ensemble(mm, 3)
    few.progress(np.inf, 1)
    assert "not gpu-ensemble, because it is estimated to be slower" in few.last_path.reason
    mm.add_energy(RowCoupling())
    mm.progress(np.inf, 1)
    assert "user-defined" in mm.last_path.reason


def test_the_device_is_saved_and_copied(tmp_path):
    ensemble = ensemble_of(ice(device="cuda"))
    ensemble.progress(np.inf, 1)
    ensemble.save(tmp_path / "ensemble.npz")
    twins = [
        hs.load(tmp_path / "ensemble.npz"),
        copy.copy(ensemble),
        pickle.loads(pickle.dumps(ensemble)),
    ]
    ensemble.progress(np.inf, 1)
    for twin in twins:
        twin.progress(np.inf, 1)
        assert twin.device == "cuda" and twin.t.tolist() == ensemble.t.tolist()
    assert hs.load(tmp_path / "ensemble.npz", device="cpu").device == "cpu"


def test_ctrl_c_keeps_what_the_gpu_has_done():
    ensemble = ensemble_of(ice(), 2, device="cuda")
    threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.warns(UserWarning, match="interrupted after 2 of 3"):
        run = protocols.field_sweep(
            ensemble,
            [0, FIELD / 9, 0],
            t_max=np.inf,
            MCsteps_max=[1, 1, 1e12],
            observables=["E_tot"],
            snapshots=1,
        )
    assert run["m"].shape[:2] == (2, 2) and (ensemble.switches > run["switches"].max("step")).all()
    for mm, energy in zip(ensemble, ensemble.E_tot, strict=True):
        assert energy / KT == pytest.approx(bf.total_energies(mm, mm.m[mm.nonzero]) / KT, abs=1e-9)


def square(size=4, **keywords):
    return hs.ASI.OOP_Square(A, size, **COMMON | {"threads": 1} | keywords)


def densely_coupled(mm):
    upper = np.triu(np.random.default_rng(0).normal(0, KT / 30, (mm.n, mm.n)), 1)
    mm.add_energy(hs.CouplingEnergy(upper + upper.T))
    return mm


@pytest.mark.parametrize("T", [300, 0])
@pytest.mark.parametrize("scheme", ["NEEL", "METROPOLIS"])
def test_switches_that_outlast_a_launch_are_those_of_the_cpu(scheme, T):
    mm = densely_coupled(
        square(16, T=T, E_B=KT / 100, params=hs.SimParams(UPDATE_SCHEME=hs.Scheme[scheme]))
    )
    cpu, gpu = (ensemble_of(mm, 2, device=name) for name in ("cpu", "cuda"))
    for ensemble in (cpu, gpu):
        ensemble.progress(np.inf, 0.2)
    assert gpu.switches.min() > 10
    np.testing.assert_array_equal(gpu.m, cpu.m)


@pytest.mark.parametrize("size", [4, 24])
@pytest.mark.parametrize("T", [0, 300])
def test_a_frozen_metropolis_ensemble_stops_without_limits(T, size):
    mm = metropolis(square(size, T=T, energies=[hs.ZeemanEnergy(-20 * FIELD), hs.DipolarEnergy()]))
    ensemble = ensemble_of(mm, 2, device="cuda")
    with pytest.warns(UserWarning, match="no magnet can ever switch"):
        ensemble.progress(np.inf, np.inf)
    assert ensemble.last_path.name == "gpu-ensemble"
    assert (ensemble.m == -1).all() and (ensemble.switches == mm.n).all() and not ensemble.t.any()


def auto_ensemble(mm):
    """So many members beat one thread on any GPU, given some hundred events each."""
    ensemble = ensemble_of(mm, 150, device="auto")
    ensemble.threads = 1
    return ensemble


def takes_the_gpu(ensemble, t_max=np.inf, steps=20):
    ensemble.progress(t_max, steps)
    return ensemble.last_path.name == "gpu-ensemble"


def test_auto_expects_the_events_that_fit_in_the_time():
    assert takes_the_gpu(auto_ensemble(square()), t_max=1)
    assert not takes_the_gpu(auto_ensemble(square()), t_max=1, steps=1)
    assert not takes_the_gpu(auto_ensemble(square()), t_max=1e-10, steps=1e6)
    cold = auto_ensemble(square(T=5, E_B=10 * KT))
    assert not takes_the_gpu(cold, t_max=1, steps=1e6)
    protocols.anneal(cold, 600, 300, 2, t_max=1, MCsteps_max=10)
    assert cold.last_path.name == "gpu-ensemble"


@pytest.mark.parametrize(("name", "factor"), [("T", 0), ("E_B", 1e6), ("moment", 1e3)])
def test_auto_heeds_any_member_that_needs_double_precision(name, factor):
    ensemble = auto_ensemble(square())
    getattr(ensemble, name)[70] *= factor
    assert not takes_the_gpu(ensemble, t_max=1)


def test_auto_leaves_dense_couplings_to_the_cpu():
    assert takes_the_gpu(auto_ensemble(square(11)), steps=4)
    assert not takes_the_gpu(auto_ensemble(densely_coupled(square(11))), steps=4)


def test_magnets_that_exchange_ties_go_first_equally_often():
    def first_switches(device):
        terms = [hs.ExchangeEnergy(-1e-21)]
        mm = hs.ASI.OOP_Square(A, 8, T=0, energies=terms, PBC=True, pattern="random", seed=6)
        ensemble = hs.Ensemble(mm, 300, seed=2, device=device)
        ensemble.progress(np.inf, 1 / mm.n)
        return (ensemble.m != mm.m).sum(axis=0)

    tied = first_switches("cpu") > 0
    bf.assert_counts(first_switches("cuda")[tied], np.full(tied.sum(), 300 / tied.sum()))


def test_one_simulation_cools_from_above_its_curie_point_under_a_rule():
    mm = hs.ASI.OOP_Square(200e-9, 5, moment=1.15e-17, device="cuda", seed=1)
    run = protocols.anneal(
        mm,
        600,
        200,
        4,
        moment_scale=lambda T: np.maximum(0, 1 - T / 450),
        rule=hs.StonerWohlfarth(2e-3, nucleation_moment=5e-18),
        MCsteps_max=1,
    )
    assert run["MCsteps"].values.tolist() == [1, 2, 3, 4] and mm.last_path.name == "gpu-ensemble"
