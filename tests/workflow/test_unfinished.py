"""Runs that end early keep their points, and changes that are interrupted leave a whole state."""

import copy
import os
import sys

import brute_force as bf
import numpy as np
import pytest
import xarray as xr
from brute_force import KT, A

import hotspice_core as hs
from hotspice_core import experiments, observables, protocols, sweeps


def warm(scheme="Neel", **keywords):
    defaults = {"moment": bf.moment_for(0.05), "E_B": 3 * KT, "pattern": "random", "seed": 1}
    return hs.ASI.IP_Square(A, 6, params=hs.SimParams(UPDATE_SCHEME=scheme), **defaults | keywords)


def failing_after(calls, error):
    left = iter(range(calls))

    def probe(mm):
        if next(left, None) is None:
            raise error
        return mm.t

    return probe


PROTOCOLS = {
    "hysteresis": lambda **k: protocols.hysteresis(warm(), 1e-3, points=5, **k),
    "temperature_sweep": lambda **k: protocols.temperature_sweep(
        warm("Metropolis"), [900, 800, 700], 4, snapshots=2, **k
    ),
    "zfc_fc": lambda **k: protocols.zfc_fc(warm(), 1e-4, 200, 300, 1e11, points=4, **k),
    "ac": lambda **k: protocols.ac_susceptibility(warm(), 1e-4, 1e8, 300, cycles=2, settle=0, **k),
    "forc": lambda **k: protocols.forc(warm(), 1e-3, points=4, **k),
}


@pytest.mark.parametrize("name", PROTOCOLS)
@pytest.mark.parametrize("calls", [0, 7])
def test_an_error_names_its_observable_and_carries_the_points_so_far(name, calls):
    whole = PROTOCOLS[name](observables={"probe": lambda mm: mm.t})
    with pytest.raises(ZeroDivisionError, match=f"no luck.*'probe'.*the {calls} of") as caught:
        PROTOCOLS[name](observables=[failing_after(calls, ZeroDivisionError("no luck"))])
    part = caught.value.results
    assert part.attrs["interrupted"] == 1 and part["probe"].dims == whole["probe"].dims
    known = part["probe"].values[np.isfinite(part["probe"].values)]
    assert np.isin(known, whole["probe"].values).all() and bool(len(known)) == bool(calls)


def test_an_error_whose_arguments_are_data_keeps_them():
    with pytest.raises(KeyError) as caught:
        PROTOCOLS["hysteresis"](observables=[failing_after(2, KeyError("a"))])
    assert caught.value.args == ("a",) and "probe" in caught.value.__notes__[0]


def test_an_energy_that_raises_leaves_the_points_so_far():
    class Fragile(hs.Energy):
        def update(self):
            if self.mm.switches > 150:
                raise OverflowError

    with pytest.raises(OverflowError) as caught:
        protocols.record(warm(energies=[Fragile()]), 100)
    assert caught.value.results["switches"].values.tolist() == list(range(18, 150, 18))


@pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit -v")
def test_events_beyond_the_memory_end_the_run_with_what_fits():
    code = """
    import resource, numpy as np, hotspice_core as hs
    mm = hs.ASI.OOP_Square(1, 4, moment=0, E_B=0, attempt_freq=1, threads=1, seed=1)
    hs.protocols.record(mm, 1)
    pages = int(open("/proc/self/statm").read().split()[0])
    resource.setrlimit(resource.RLIMIT_AS, (pages * resource.getpagesize() + 10**8, -1))
    try:
        hs.protocols.record(mm, 10**4, t_max=1000, events=True)
    except MemoryError as error:
        run = error.results
        listed = np.bincount(run["event_step"])[1 : run.sizes["step"]]
        assert len(listed) > 5 and np.array_equal(listed, np.diff(run["switches"]))
        print(error)
    """
    assert "list of events" in bf.python(code)


@pytest.mark.parametrize("name", PROTOCOLS)
def test_ctrl_c_ends_a_sweep_and_stores_no_part_of_a_point(name, tmp_path):
    def job(x):
        return PROTOCOLS[name](observables=[failing_after(3 if x else 999, KeyboardInterrupt)])

    with pytest.raises(KeyboardInterrupt):
        sweeps.run(job, {"x": [0, 1, 0]}, folder=tmp_path, workers=1, name="job")
    assert [path.name for path in tmp_path.glob("point*")] == ["point_000000.npz"]


def test_ctrl_c_within_an_observables_own_protocol_ends_the_outer_one():
    probe = failing_after(5, KeyboardInterrupt)

    def inner(mm):
        return protocols.record(copy.copy(mm), 2, observables=[probe]).sizes["step"]

    with pytest.warns(UserWarning, match="interrupted after 2 of 9"):
        assert protocols.record(warm(), 9, observables=[inner])["inner"].values.tolist() == [2, 2]


@pytest.mark.parametrize(("name", "value"), [("z", 1e-8), ("dx", A), ("dy", A), ("PBC", True)])
def test_the_geometry_is_fixed_during_a_run(name, value):
    class Restless(hs.Energy):
        def update(self):
            pass

        def update_single(self, idx):
            setattr(self.mm, name, value)

    mm = warm()
    energy = mm.E_tot
    with pytest.raises(ValueError, match="cannot change within a run"):
        protocols.record(mm, 3, t_max=0, observables=[lambda mm: setattr(mm, name, value)])
    assert mm.E_tot == energy
    setattr(mm, name, value)
    with pytest.raises(ValueError, match="cannot change within a run"):
        warm(energies=[Restless()]).progress()


def test_a_run_follows_what_an_observable_changes():
    def change(mm):
        mm.params.UPDATE_SCHEME = "Metropolis" if mm.MCsteps > 1.5 else "Neel"
        mm.m_perp_factor = 0.3
        mm.occupation[mm.nonzero[0][0], mm.nonzero[1][0]] = 0
        return mm.n

    mm, twin = warm(), warm()
    run = protocols.field_sweep(
        mm, [1e-5] * 4, 0, t_max=np.inf, MCsteps_max=1, observables=[change]
    )
    twin.add_energy(hs.ZeemanEnergy(1e-5))
    for point in range(4):
        twin.progress(np.inf, 1)
        moment = (twin.m * twin.moment * twin.orientation[..., 0]).sum() / twin.n
        found = run.isel(step=point)
        assert (found["switches"], found["n_magnets"]) == (twin.switches, twin.n)
        assert found["MCsteps"] == twin.MCsteps and abs(found["M"] - moment) < 1e-9 * mm.moment_avg
        change(twin)


def test_an_observables_own_rule_does_not_replace_the_protocols():
    def loop(*functions):
        rule = hs.StonerWohlfarth(np.full((6, 6), 0.1))
        return protocols.hysteresis(warm(), 0.1, 0.5, 30, rule=rule, observables=functions)["M"]

    assert loop(lambda mm: mm.relax(rule=hs.StonerWohlfarth(50))).equals(loop())


def test_changes_that_a_protocol_cannot_follow_are_refused():
    def soften(mm):
        mm.E_B *= 0.5

    def etch(mm):
        mm.occupation[mm.nonzero[0][0], mm.nonzero[1][0]] = 0

    with pytest.raises(ValueError, match="moment_scale would overwrite"):
        protocols.anneal(warm(), 400, 300, 3, moment_scale=lambda T: 0.9, observables=[soften])
    with pytest.raises(ValueError, match="order= cannot follow"):
        protocols.temperature_sweep(warm("Metropolis"), 900, 4, order="staggered", observables=etch)
    with pytest.warns(UserWarning, match="number of magnets changed"):
        protocols.temperature_sweep(warm("Metropolis"), 900, 4, observables=etch)


def test_whatever_an_observable_returns_can_be_saved(tmp_path):
    wanted = {
        "table": lambda mm: {"n": mm.n, "inner": {"row": mm.m[0]}},
        "v": observables.vertices,
        "maybe": lambda mm: mm.MCsteps if mm.MCsteps > 1 else None,
        "mixed": lambda mm: mm.MCsteps if mm.MCsteps > 1 else "early",
        "thing": lambda mm: mm.params,
    }
    run = protocols.record(warm(), 2, observables=wanted, snapshots=1)
    with pytest.warns(UserWarning, match="objects in 'thing'"):
        run.to_netcdf(tmp_path / "run.nc")
    saved = xr.load_dataset(tmp_path / "run.nc")
    assert np.array_equal(saved["table_inner_row"], run["m"][:, 0])
    assert np.array_equal(saved["v_charge"][1], run["v"].values[1].item().charge)
    np.testing.assert_array_equal([saved["maybe"], saved["mixed"]], [[np.nan, 2]] * 2)
    assert saved["mixed_text"][0] == "early" and "SimParams" in saved["thing"].values[0]


def test_results_save_where_xarray_would_choose_scipy(tmp_path, monkeypatch):
    monkeypatch.setattr("hotspice_core._results.netcdf._defaults_to_netcdf_3", lambda: True)
    run, old = protocols.record(warm(seed=2**63 + 1), 2), {"netcdf_engine_order": ["scipy"]}
    with xr.set_options(**old if old.keys() <= xr.get_options().keys() else {}):
        run.isel(step=[1]).to_netcdf(tmp_path / "run.nc")
    assert xr.load_dataset(tmp_path / "run.nc").attrs["seed"] == 2**63 + 1


def test_saving_waits_for_a_file_that_windows_holds(tmp_path, monkeypatch):
    replace, attempts = os.replace, []

    def reluctant(source, target):
        attempts.append(error := PermissionError())
        error.winerror = 32
        if len(attempts) < 3:
            raise error
        replace(source, target)

    monkeypatch.setattr(os, "replace", reluctant)
    warm().save(tmp_path / "a.npz")
    assert len(attempts) == 3 and hs.load(tmp_path / "a.npz").n == 18


def interrupted_at_each_line(build, change):
    """Yields simulations in which `change` met Ctrl-C, at each line of the model in turn."""
    for countdown in range(1, 10**4):
        mm, held = build()

        def trace(frame, event, _):
            nonlocal countdown
            countdown -= event == "line"
            if countdown == 0:
                countdown = -1
                raise KeyboardInterrupt
            return trace if "_model" in frame.f_code.co_filename else None

        # A real signal cannot come between a `with` block's end and its lock's release.
        with mm._model.handle:
            sys.settrace(trace)
            try:
                change(mm)
                mm.n  # noqa: B018  (This applies an edit in place.)
                return
            except KeyboardInterrupt:
                pass
            finally:
                sys.settrace(None)
        yield mm
        del held


def facts(mm):
    field = mm.get_energy("Zeeman").magnitude
    names = "m", "occupation", "unreadable", "T", "E_B", "z", "dx", "pinned", "xx", "E", "n", "PBC"
    return [np.array(value, float) for value in (*(getattr(mm, name) for name in names), field)]


def alike(a, b):
    return all(np.allclose(x, y, rtol=1e-9, atol=1e-35) for x, y in zip(a, b, strict=True))


ROW = np.arange(6)[:, None] == np.ones(6)
CHANGES = {
    "unreadable": lambda mm: setattr(mm, "unreadable", ROW),
    "occupation": lambda mm: setattr(mm, "occupation", mm._model.geometry.present & ~ROW),
    "occupation in place": lambda mm: mm.occupation.__setitem__(1, 0),
    "m": lambda mm: setattr(mm, "m", np.ones((6, 6))),
    "T in place": lambda mm: mm.T.__setitem__(1, 7),
    "E_B": lambda mm: setattr(mm, "E_B", ROW * KT),
    "z": lambda mm: setattr(mm, "z", ROW * A),
    "dx": lambda mm: setattr(mm, "dx", A),
    "PBC": lambda mm: setattr(mm, "PBC", True),
    "field": lambda mm: setattr(mm.get_energy("Zeeman"), "magnitude", ROW * 1.0),
}


@pytest.mark.parametrize("name", CHANGES)
def test_ctrl_c_at_any_line_of_a_change_leaves_the_old_state_or_the_new(name):
    def build():
        mm = warm(energies=[hs.DipolarEnergy(), hs.ZeemanEnergy(np.eye(6) * 1e-3)])
        mm.unreadable[0, 1] = True
        return mm, (mm.m, mm.T, mm.E_B, mm.z, mm.occupation, mm.get_energy("Zeeman").magnitude)

    old, changed = facts(build()[0]), build()[0]
    CHANGES[name](changed)
    new, count = facts(changed), 0
    for mm in interrupted_at_each_line(build, CHANGES[name]):
        count += 1
        assert alike(facts(mm), old) or alike(facts(mm), new), count
    assert count > 20 and not alike(old, new)


def test_absurd_experiments_are_refused_at_once():
    mm = warm()
    inputter = hs.io.FieldInputter(hs.io.RandomBinaryDatastream(seed=1))
    parts = inputter, hs.io.FullOutputReader(), mm
    for absurd in (
        lambda: experiments.IODistanceExperiment(*parts).run(10**7, 2),
        lambda: experiments.KernelQualityExperiment(*parts).run(10**13),
        lambda: experiments.TaskAgnosticExperiment(*parts).run(10**13),
        lambda: hs.io.RegionalOutputReader(10**7, 10**7, mm),
    ):
        with pytest.raises(MemoryError, match="needs about"):
            absurd()
    assert mm.switches == 0
