import signal
import threading

import brute_force as bf
import numpy as np
import pytest
import xarray as xr
from brute_force import KT, A
from user_classes import RowCoupling

import hotspice_core as hs
from hotspice_core import observables, protocols


def ice(scheme="Neel", **keywords):
    settings = {
        "E_B": 20 * KT,
        "E_B_std": 0.05,
        "moment": bf.moment_for(0.2),
        "pattern": "random",
        "seed": 1,
    }
    return hs.ASI.IP_Pinwheel(
        A, 12, params=hs.SimParams(UPDATE_SCHEME=scheme), **settings | keywords
    )


@pytest.mark.parametrize("scheme", ["Neel", "Metropolis"])
@pytest.mark.parametrize("measure", [["E_tot"], ["E_tot", lambda mm: mm.T_avg]])
def test_a_protocol_equals_the_loop_that_a_user_would_write(scheme, measure, device):
    mm, twin = ice(scheme, device=device), ice(scheme, device=device)
    t, T = np.linspace(0.1, 3, 30), np.linspace(400, 200, 30)
    run = protocols.drive(
        mm,
        t,
        B=lambda t: 3e-4 * np.sin(t),
        angle=t,
        T=T,
        MCsteps_max=2,
        observables=measure,
        snapshots=10,
    )
    twin.add_energy(field := hs.ZeemanEnergy())
    for step, duration in enumerate(np.diff(t, prepend=0)):
        field.set_field(3e-4 * np.sin(t[step]), t[step])
        twin.T = T[step]
        twin.progress(duration, 2)
        at = run.isel(step=step)
        expected = [
            twin.t,
            twin.m_avg_x,
            twin.m_avg * np.cos(twin.m_avg_angle - t[step]),
            twin.E_tot / KT,
            twin.switches,
        ]
        assert [
            at["t"],
            at["m_avg_x"],
            at["m_parallel"],
            at["E_tot"] / KT,
            at["switches"],
        ] == pytest.approx(expected)
    assert run["m"].dtype == np.int8 and run["snapshot"].values.tolist() == [9, 19, 29]
    assert np.array_equal(run["m"][-1], twin.m) and np.array_equal(mm.m, twin.m)
    assert (mm.T_avg, mm.get_energy("zeeman").angle) == (200, 3)
    assert len(measure) == 1 or np.array_equal(run["lambda"], T)


@pytest.mark.parametrize("rule", [None, hs.StonerWohlfarth(0.05, b=0.4)])
def test_hysteresis_of_free_magnets_switches_at_their_critical_field(rule):
    mm = hs.ASI.OOP_Square(A, 3, T=0, E_B=0.02e-16, moment=1e-16, energies=[])
    loop = protocols.hysteresis(mm, 0.05, points=1000, cycles=2, rule=rule)
    assert loop.sizes["step"] == 4000 and observables.coercive_field(loop) == pytest.approx(
        0.02, abs=1e-4
    )


@pytest.mark.parametrize("name", ["IP_Square", "OOP_Square"])
def test_demagnetisation_removes_the_moment(name):
    mm = getattr(hs.ASI, name)(A, 40, E_B=300 * KT, E_B_std=0.1, pattern="uniform", seed=1)
    before = mm.E_tot
    run = protocols.demagnetize(mm, 0.02, turns=80, points_per_turn=8)
    assert abs(mm.m_avg) < 0.1 and mm.E_tot < before and run["B"][-1] == 0


def test_annealing_finds_the_ground_state():
    mm = bf.by_cells(
        "IP_Square",
        6,
        6,
        PBC=True,
        pattern="random",
        moment=bf.moment_for(1),
        params=bf.metropolis(),
        seed=1,
    )
    run = protocols.anneal(mm, 6000, 600, points=500, MCsteps_max=10)
    assert observables.vertex_populations(mm)[0] == 1 and np.allclose(
        np.diff(np.log(run["T"]), 2), 0
    )


def test_temperature_sweep_of_free_spins():
    mm = hs.ASI.OOP_Square(
        1, 20, moment=1e-20, energies=[hs.ZeemanEnergy(KT / 1e-20)], params=bf.metropolis(), seed=1
    )
    sweep = protocols.temperature_sweep(mm, [200, 300, 600], 4000, snapshots=1000)
    x = 300 / sweep["T"]
    exact = {
        "magnetization": np.tanh(x),
        "energy": -KT * np.tanh(x),
        "heat_capacity": (x / np.cosh(x)) ** 2,
        "susceptibility": 1e-40 * x / KT / np.cosh(x) ** 2,
    }
    for name, value in exact.items():
        assert np.all(
            (abs(sweep[name] - value) < 4 * sweep[f"{name}_error"])
            & (sweep[f"{name}_error"] < 0.05 * abs(value))
        ), name
    assert sweep["m"].shape == (3, 4, 20, 20)


@pytest.mark.parametrize("scheme", ["Neel", "Metropolis", "Wolff"])
def test_events_replay_the_run(scheme):
    mm = hs.ASI.OOP_Square(
        1,
        30,
        energies=[hs.ExchangeEnergy(0.3 * KT)],
        params=hs.SimParams(UPDATE_SCHEME=scheme),
        seed=1,
    )
    run = protocols.record(mm, 3, events=True)
    state = run["m_initial"].values.copy()
    np.multiply.at(state, (run["event_iy"].values, run["event_ix"].values), -1)
    assert (
        run.sizes["event"] == mm.switches > 100
        and np.array_equal(state, mm.m)
        and np.all(np.diff(run["event_t"]) >= 0)
    )


def test_user_defined_energies_count_in_a_record():
    mm = hs.ASI.OOP_Square(A, 4, energies=[RowCoupling(), hs.DipolarEnergy()])
    assert protocols.record(mm, 3, observables="E_tot")["E_tot"][-1] / mm.E_tot == pytest.approx(1)


PROTOCOLS = {
    "hysteresis": lambda mm, n: protocols.hysteresis(
        mm, 1e-4, points=n, snapshots=2, observables=["E_tot", "correlation_NN"]
    ),
    "record": lambda mm, n: protocols.record(
        mm, n, events=n < 100, observables={"top": lambda mm: mm.m[0].copy()}
    ),
    "temperature_sweep": lambda mm, n: protocols.temperature_sweep(
        mm, [300, 400], n, equilibrate=1, snapshots=2
    ),
    "parallel_tempering": lambda mm, n: protocols.parallel_tempering(
        mm, [300, 400], n, equilibrate=1, snapshots=2
    ),
}


@pytest.mark.parametrize("name", PROTOCOLS)
def test_datasets_have_units_and_survive_netcdf(name, tmp_path):
    dataset = PROTOCOLS[name](ice("Metropolis", seed=2**64 - 1), 4)
    dataset.to_netcdf(tmp_path / "run.nc", engine="h5netcdf")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "run.nc", engine="h5netcdf"), dataset)
    assert (
        dataset.attrs["seed"],
        dataset.attrs["hotspice_core_version"],
        dataset.attrs["protocol"],
    ) == (2**64 - 1, hs.__version__, name)
    assert dataset["m_avg"].attrs["units"] == "1" and dataset.attrs["interrupted"] == 0


@pytest.mark.parametrize("name", PROTOCOLS)
def test_ctrl_c_keeps_what_was_recorded(name):
    mm = ice("Metropolis")
    PROTOCOLS[name](mm, 4)
    start = mm._model.handle.engine.step

    def interrupt():
        while mm._model.handle.engine.step == start:
            threading.Event().wait(0.01)
        threading.Event().wait(0.3)
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.warns(UserWarning, match="interrupted after"):
        dataset = PROTOCOLS[name](mm, 10**6)
    assert dataset.attrs["interrupted"] == 1 and 10 < dataset["m_avg"].count() < 10**6


def test_tempering_does_not_depend_on_threads():
    first, second = (
        protocols.parallel_tempering(
            ice("Metropolis", threads=threads), [200, 300, 400], 50, MCsteps=20, loops=2
        )
        for threads in (1, 3)
    )
    xr.testing.assert_identical(first, second)


@pytest.mark.parametrize(
    ("run", "cause"),
    [
        (lambda mm: protocols.field_sweep(mm, []), "non-empty"),
        (lambda mm: protocols.field_sweep(mm, [0, np.nan]), "B must be finite"),
        (lambda mm: protocols.field_sweep(mm, [0, 1, 2], [0, 1]), "angle needs one value or 3"),
        (lambda mm: protocols.field_sweep(mm, [1], t_max=np.inf, MCsteps_max=np.inf), "limit"),
        (lambda mm: protocols.drive(mm, [2, 1], B=1), "must not fall"),
        (lambda mm: protocols.drive(mm, [1, 2], T=[1, -1]), "T must be non-negative"),
        (lambda mm: protocols.record(mm, 2, observables="energy"), "unknown observable"),
        (lambda mm: protocols.record(mm, 2, snapshots=[2]), "out of range"),
        (lambda mm: protocols.record(mm, 10**13), "GB"),
        (lambda mm: protocols.temperature_sweep(mm, [300]), "Néel events are not"),
    ],
)
def test_bad_protocols_do_not_start(run, cause):
    mm = ice()
    with pytest.raises((ValueError, IndexError, MemoryError), match=cause):
        run(mm)
    assert mm.attempted_switches == 0 and not mm.has_energy("zeeman")


def test_a_long_run_shows_a_bar_in_a_terminal_only():
    code = """
        import io, sys, time, hotspice_core as hs
        for terminal in (True, False):
            sys.stderr = io.StringIO()
            sys.stderr.isatty = lambda: terminal
            slow = {"slow": lambda mm: time.sleep(0.3) or 0}
            hs.protocols.record(hs.ASI.OOP_Square(1e-6, 2), 5, observables=slow)
            print("point" in sys.stderr.getvalue())
    """
    assert bf.python(code).split() == ["True", "False"]


def test_observables_may_share_a_name_and_vary_in_length():
    run = protocols.record(
        ice(), 3, observables=[lambda mm: 1, lambda mm: np.ones(round(mm.MCsteps))]
    )
    assert run["lambda"].values.tolist() == [1, 1, 1] and run["lambda_1"].count() == 6


def test_a_rule_gives_no_equilibrium():
    mm = hs.ASI.IP_Square(A, 5, params=bf.metropolis())
    with pytest.warns(UserWarning, match="not equilibrium ones"):
        protocols.temperature_sweep(mm, [300], 4, rule=hs.StonerWohlfarth(0.1))


def test_datasets_are_those_that_xarray_would_build(monkeypatch):
    from hotspice_core._results import assembly

    def run():
        return protocols.field_sweep(ice("Neel"), [0, 1e-3, 2e-3], snapshots=[0, 2], events=True)

    assert assembly._direct_works()
    quick = run()
    run()["step"].attrs["mine"] = 1
    monkeypatch.setattr(assembly, "_direct_works", lambda: False)
    assert run().identical(quick) and list(run().variables) == list(quick.variables)
    assert quick.sel(step=2, snapshot=2)["m"].ndim == 2
