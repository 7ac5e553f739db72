"""Ensembles against their members run one by one."""

import copy
import pickle
import signal
import sys
import threading
from contextlib import nullcontext

import brute_force as bf
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from brute_force import KT, A
from ensemble_cases import (
    FIELD,
    LATTICES,
    MU,
    PROTOCOLS,
    ensemble_of,
    ice,
    metropolis,
    with_vacancy,
)
from user_classes import RowCoupling

import hotspice_core as hs
from hotspice_core import observables, plottools, protocols


def assert_same_members(ensemble, singles):
    for name in ("m", "T", "E_B", "moment", "t", "switches", "MCsteps", "m_avg", "m_avg_x"):
        np.testing.assert_array_equal(
            getattr(ensemble, name), [getattr(mm, name) for mm in singles], name
        )


RUNS = {
    "neel": lambda s: [s.progress(1e-8, 2) for _ in range(2)],
    "rate scaling": lambda s: [s.progress(3e-9, 3, time_resolution=1e-10) for _ in range(2)],
    "metropolis": lambda s: metropolis(s).progress(np.inf, 2, Q=1),
    "timed": lambda s: [metropolis(s, METROPOLIS_TIME=True).progress(1e-9, 1) for _ in range(2)],
    "descents": lambda s: [s.progress(np.inf, 0.5), s.relax(False), s.minimize(), s.relax()],
}


@pytest.mark.parametrize("run", RUNS)
@pytest.mark.parametrize("lattice", LATTICES)
def test_a_member_runs_as_it_does_alone(lattice, run):
    ensemble = ensemble_of(LATTICES[lattice](), pattern="random")
    singles = list(ensemble)
    together, alone = RUNS[run](ensemble), [RUNS[run](mm) for mm in singles]
    for step, found in enumerate(together if isinstance(together, list) else [together]):
        expected = [results[step] if isinstance(results, list) else results for results in alone]
        np.testing.assert_array_equal(np.transpose(found), expected)
    assert_same_members(ensemble, singles)
    np.testing.assert_array_equal(ensemble.E_tot, [mm.E_tot for mm in singles])
    assert ensemble.switches.min() > 0 and (ensemble.m[0] != ensemble.m[1]).any()


@pytest.mark.filterwarnings("ignore:the (array is frozen|samples at|moment never)")
@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("lattice", ["pinwheel", "uneven", "exchange", "mesh"])
def test_a_protocol_gives_each_members_own_results(lattice, protocol, tmp_path):
    ensemble = ensemble_of(LATTICES[lattice]())
    singles = list(ensemble)
    results = PROTOCOLS[protocol](ensemble)
    assert all(values.dims[0] == "member" for values in results.data_vars.values())
    for k, mm in enumerate(singles):
        alone, part = PROTOCOLS[protocol](mm), results.isel(member=k, drop=True)
        if "event" in part.dims:
            part = part.isel(event=part["event_iy"].values >= 0)
        if protocol in ("temperature_sweep", "ac"):  # NumPy sums rows of a stack in another order.
            xr.testing.assert_allclose(part, alone, rtol=1e-9, atol=0)
        else:
            xr.testing.assert_equal(part, alone)
    for subject in (ensemble, *singles):  # They are also left in the same conditions.
        subject.progress(np.inf, 1)
    assert_same_members(ensemble, singles)
    results.to_netcdf(tmp_path / "all.nc")
    observables.ensemble_mean(results).to_netcdf(tmp_path / "mean.nc")


def test_members_depend_on_the_seed_and_their_index_alone():
    def run(size, threads, **keywords):
        ensemble = ensemble_of(ice(threads=threads, **keywords), size, pattern="random")
        start = ensemble.m.copy()
        ensemble.progress(np.inf, 300)
        return start, ensemble.E_B, ensemble.moment, ensemble.m, ensemble.t

    few, many, other = run(3, 1), run(40, 4, seed=9), run(3, 1, E_B=6 * KT, moment=2 * MU, T=1)
    for a, b in zip(few, many, strict=True):
        np.testing.assert_array_equal(a, b[:3])
    np.testing.assert_array_equal(other[0], few[0])
    np.testing.assert_array_equal(other[1:3], 2 * np.array(few[1:3]))
    assert (few[1] != ensemble_of(ice(), seed=8).E_B)[:, ice().occupation == 1].all()


def test_taking_a_member_of_a_small_array_does_not_change_the_run():
    a, b = ensemble_of(ice()), ensemble_of(ice())
    for _ in range(3):
        a.progress(np.inf, 5), b.progress(np.inf, 5)
        a[1].progress(), a.E_tot
    assert_same_members(a, list(b))


def test_disorder_is_gaussian_independent_and_relative():
    mm = ice(21, E_B_std=0.3)
    ensemble = hs.Ensemble(mm, 400, E_B_std=0.1, moment_std=0.2, pattern="random", seed=1)
    magnets = mm.occupation == 1
    z = [
        (ensemble.E_B[:, magnets] / mm.E_B[magnets] - 1) / 0.1,
        (ensemble.moment[:, magnets] / MU - 1) / 0.2,
        ensemble.m[:, magnets],
    ]
    series = [values[1:, 1:] for values in z] + [z[0][:-1, 1:], z[0][1:, :-1]]
    error = series[0].size ** -0.5
    products = np.array([[np.mean(a * b) for a in series] for b in series])
    assert np.abs(products - np.eye(5)).max() < 4 * np.sqrt(2) * error
    assert np.abs(np.mean(series, axis=(1, 2))).max() < 4 * error
    assert abs(np.mean(series[0] ** 4) - 3) < 4 * np.sqrt(96) * error
    assert hs.Ensemble(mm, 5, E_B_std=3, seed=1).E_B.min() == 0


def test_free_spins_relax_at_each_members_own_rate():
    mm = hs.ASI.OOP_Square(A, 40, E_B=2 * KT, energies=[], pattern="uniform")
    ensemble = hs.Ensemble(mm, 30, seed=1)
    ensemble.T = T = np.linspace(200, 600, 30)
    ensemble.progress(4e-10, np.inf)
    expected = np.exp(-2 * 4e-10 * 1e10 * np.exp(-2 * 300 / T))
    z = (ensemble.m_avg - expected) / np.sqrt((1 - expected**2) / mm.n)
    assert np.abs(z).max() < 4 and 0.5 < z.std() < 1.5


def test_arrays_can_be_set_and_edited_in_place():
    mm = with_vacancy(ice())
    ensemble, grid = hs.Ensemble(mm, 4, seed=1), np.arange(49.0).reshape(7, 7) + 1
    for value, expected in [(3, 3), ([1, 2, 3, 4], np.arange(1, 5)[:, None, None]), (grid, grid)]:
        ensemble.T = ensemble.E_B = value
        np.testing.assert_array_equal(ensemble.T, np.ones((4, 7, 7)) * expected)
        np.testing.assert_array_equal(ensemble.E_B, ensemble.T * mm.occupation)
    ensemble.T, ensemble.E_B, held = 300, 3 * KT, ensemble.m
    ensemble.moment[2] *= 2
    ensemble.T *= 2
    held[1] *= -1
    assert (ensemble[2].moment_avg / MU, ensemble[0].T_avg) == pytest.approx((2, 600))
    np.testing.assert_array_equal(ensemble[1].m, -mm.m)
    ensemble.progress()
    np.testing.assert_array_equal(held, [member.m for member in ensemble])
    ensemble.initialize_m("random")
    assert (held != ensemble.m).any()  # As after an assignment, the old array is the script's.
    ensemble.set_field(30 * FIELD, 0.3)
    ensemble.relax()
    assert ensemble.m_avg_x.min() > 0.5 and ensemble[-1].get_energy("zeeman").angle == 0.3
    assert mm.switches == 0 and not mm.has_energy("zeeman")


def edit_badly(ensemble):
    ensemble.T[1] = -1
    ensemble.progress()


@pytest.mark.parametrize(
    ("action", "error", "words"),
    [
        (lambda e: hs.Ensemble(ice(), 10**9), MemoryError, "1000000000 members"),
        (lambda e: hs.Ensemble(ice(), 0), ValueError, "size"),
        (lambda e: hs.Ensemble(e, 2), TypeError, "no ensemble"),
        (lambda e: hs.Ensemble(ice(), 2, E_B_std=-1), ValueError, "E_B_std"),
        (lambda e: hs.Ensemble(ice(energies=[RowCoupling()]), 2), ValueError, "RowCoupling"),
        (lambda e: setattr(e, "T", [1, 2]), ValueError, "one per member"),
        (lambda e: setattr(e, "E_B", [1, np.nan, 2]), ValueError, "E_B"),
        (lambda e: setattr(e, "m", 0), ValueError, "member, iy, ix"),
        (lambda e: setattr(e, "pinned", True), AttributeError, "pinned"),
        (edit_badly, ValueError, "undone"),
        (lambda e: e.set_field([0, 1, 2]), ValueError, "common to all"),
        (lambda e: e[3], IndexError, "0..2"),
        (lambda e: e.progress(stepwise=True), TypeError, "stepwise"),
        (lambda e: metropolis(e).progress(1, np.inf), ValueError, "never end"),
        (lambda e: protocols.record(e, 2, observables={"own": len}), ValueError, "'own'"),
        (lambda e: protocols.parallel_tempering(e, [1, 2]), TypeError, "one simulation"),
        (lambda e: plottools.show_m(e), TypeError, "pick a member"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(action, error, words):
    ensemble, untouched = ensemble_of(ice()), ensemble_of(ice())
    with pytest.raises(error, match=words):
        action(ensemble)
    assert_same_members(ensemble, list(untouched))


def test_disorder_that_would_have_no_effect_is_reported():
    with pytest.warns(UserWarning, match="E_B is 0"):
        hs.Ensemble(ice(E_B=0), 2, E_B_std=0.1)
    with pytest.warns(UserWarning, match="B_k_std"):
        ensemble_of(ice()).relax(rule=hs.StonerWohlfarth(FIELD))


def saved(ensemble, tmp_path):
    ensemble.save(tmp_path / "ensemble.npz")
    return hs.load(tmp_path / "ensemble.npz")


@pytest.mark.parametrize(
    "store", [saved, lambda e, _: pickle.loads(pickle.dumps(e)), lambda e, _: copy.copy(e)]
)
@pytest.mark.parametrize("run", ["rate scaling", "timed"])
@pytest.mark.parametrize("lattice", ["uneven", "free-form", "mesh"])
def test_a_stored_ensemble_goes_on_alike(lattice, run, store, tmp_path):
    ensemble = ensemble_of(LATTICES[lattice]())
    ensemble.T = ensemble.T * np.array([1, 1.1, 1.2])[:, None, None]
    ensemble.set_field(FIELD / 9, 1)
    RUNS[run](ensemble)
    twin = store(ensemble, tmp_path)
    for each in (ensemble, twin):
        RUNS[run](each)
    assert_same_members(twin, list(ensemble))
    assert twin.seed == 7 and repr(twin) == repr(ensemble)


def test_a_damaged_or_newer_file_is_refused(tmp_path):
    ensemble_of(ice()).save(path := tmp_path / "ensemble.npz")
    arrays = dict(np.load(path))
    np.savez(path, **arrays | {"members_m": arrays["members_m"][:2]})
    with pytest.raises(ValueError, match="damaged ensemble"):
        hs.load(path)
    newer = arrays["header"].tobytes().replace(b'"version": 1,', b'"version": 2,')
    np.savez(path, **arrays | {"header": np.frombuffer(newer, np.uint8)})
    with pytest.raises(ValueError, match="version 2"):
        hs.load(path)


def test_ctrl_c_keeps_what_the_members_have_done():
    ensemble = ensemble_of(ice(21), 60)
    first = ensemble[0]
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    timer.start()
    with pytest.warns(UserWarning, match="interrupted"):
        run = protocols.record(ensemble, 5000, MCsteps_max=100, snapshots=1)
    timer.join()
    assert run.attrs["interrupted"] and 0 < run.sizes["step"] < 5000
    alone = protocols.record(first, run.sizes["step"], MCsteps_max=100)["m_avg"].values
    done = np.isfinite(run["m_avg"].values)
    np.testing.assert_array_equal(run["m_avg"][0][done[0]], alone[done[0]])
    np.testing.assert_array_equal(run["m"].values.any(axis=(2, 3)), done)
    np.testing.assert_array_equal(np.isfinite(observables.correlation_NN(first, run["m"])), done)
    np.testing.assert_array_equal(np.isfinite(observables.staggered_order(first, run["m"])), done)
    with pytest.warns(UserWarning, match="lack values") if not done.all() else nullcontext():
        mean = observables.ensemble_mean(run)
    for name in ("m_avg", "switches", "reached_t_max"):
        np.testing.assert_array_equal(np.isfinite(mean[name]), done.all(axis=0))
    ensemble.progress()


def test_members_with_different_clocks():
    ensemble = ensemble_of(ice())
    ensemble.T = [0, 300, 900]
    ensemble.progress(1e12, 1)
    with pytest.warns(UserWarning, match="cannot tell these times apart"):
        run = protocols.drive(copy.copy(ensemble), [1e-9, 2e-9])
    np.testing.assert_allclose((run["t"] + run["t_origin"])[:, -1], ensemble.t + 2e-9, rtol=1e-9)
    ensemble.reset_stats()
    times = np.geomspace(1e-13, 1e-8, 9)
    (axes,) = plottools.show_curve(protocols.drive(ensemble, times), show=False).axes
    np.testing.assert_allclose(axes.lines[0].get_xdata(), times, rtol=1e-9)
    assert axes.get_xscale() == "log"
    ensemble.T = [100, 300, 900]
    with pytest.warns(UserWarning, match="differ widely in t"):
        plottools.show_curve(protocols.record(ensemble, 40), show=False)
    plt.close("all")


def test_a_member_that_never_reverses_has_no_coercive_field():
    ensemble = ensemble_of(ice())
    ensemble.E_B = [3 * KT, 300 * KT, 3 * KT]
    with pytest.warns(UserWarning, match="1 of 3 members give NaN; in member 1"):
        fields = observables.coercive_field(
            protocols.hysteresis(ensemble, FIELD, 0.4, 8, MCsteps_max=3)
        )
    assert np.isnan(fields).tolist() == [False, True, False]


def test_unreadable_islands_stay_so_in_members():
    mm = ice()
    mm.unreadable[tuple(index[3] for index in mm.nonzero)] = True
    ensemble = ensemble_of(mm, pattern="random")
    member = ensemble[1]
    ensemble.progress(np.inf, 2), member.progress(np.inf, 2)
    np.testing.assert_array_equal([member.m, member.unreadable], [ensemble.m[1], mm.unreadable])
    member.unreadable = False
    assert member.moment[mm.unreadable] == MU


def relaxed(E_B, ensemble=None):
    ensemble = hs.Ensemble(ice(E_B=E_B * KT), 5, E_B_std=0.1) if ensemble is None else ensemble
    return protocols.record(ensemble, 3)[["m_avg"]].isel(step=-1, drop=True)


def test_ensembles_work_inside_sweeps(tmp_path):
    def sweep(workers, folder=None, **more):
        return hs.sweeps.run(
            relaxed, {"E_B": [2, 3], **more}, repeats=2, workers=workers, folder=folder, seed=1
        )

    here, spread = sweep(1), sweep(2)
    np.testing.assert_array_equal(here["m_avg"], spread["m_avg"])
    assert "member" in here["m_avg"].dims
    assert plottools.show_sweep(here, show=False).axes[0].collections
    given = sweep(1, tmp_path / "a", ensemble=ensemble_of(ice(21)))["m_avg"]
    assert (given.isel(repeat=0) != given.isel(repeat=1)).any()
    np.testing.assert_array_equal(
        sweep(1, tmp_path / "a", ensemble=ensemble_of(ice(21)))["m_avg"], given
    )
    with pytest.raises(ValueError, match="different sweep"):
        sweep(1, tmp_path / "a", ensemble=ensemble_of(ice(21), E_B_std=0.2))
    plt.close("all")


def test_the_mean_has_its_standard_error_and_is_drawn_as_a_band():
    loops = protocols.hysteresis(ensemble_of(ice(), 12), FIELD, 0.4, 8, MCsteps_max=2, events=True)
    mean, M = observables.ensemble_mean(loops), loops["M"].values
    np.testing.assert_allclose(mean["M"], M.mean(axis=0), rtol=1e-12)
    np.testing.assert_allclose(mean["M_error"], M.std(axis=0, ddof=1) / np.sqrt(12), rtol=1e-12)
    assert mean["M_error"].attrs["units"] == "A m^2" and "member" not in mean.dims
    assert observables.ensemble_mean([1, 3])[:2] == (2, 1)
    with pytest.warns(UserWarning, match="lack values"):
        assert np.isnan(observables.ensemble_mean([1, 3, np.nan]).value)
    fields = observables.coercive_field(loops)
    assert fields.shape == (12,) and fields[4] == observables.coercive_field(loops.isel(member=4))
    for results in (loops, mean):
        (axes,) = plottools.show_curve(results, show=False).axes
        np.testing.assert_array_equal(axes.lines[0].get_xydata().T, [mean["B"], mean["M"]])
        band = axes.collections[0].get_paths()[0].vertices[:, 1]
        assert band.max() == (mean["M"] + mean["M_error"]).max()
    plt.close("all")


@pytest.mark.filterwarnings("ignore:the moment never")
@pytest.mark.parametrize(
    ("protocol", "show"), [("zfc_fc", "zfc_fc"), ("ac", "ac_susceptibility"), ("forc", "forc")]
)
def test_the_magnetometers_pictures_draw_bands(protocol, show):
    figure = getattr(plottools, f"show_{show}")(PROTOCOLS[protocol](ensemble_of(ice())), show=False)
    assert len(figure.axes[0].collections) == len(figure.axes[0].lines) > 0
    plt.close("all")


@pytest.mark.parametrize(
    "build", ["OOP_Square(1e-6, 11, E_B=1e-20)", "IP_Pinwheel(1e-6, 51, E_B=1e-20)"]
)
@pytest.mark.skipif(sys.platform != "linux", reason="it reads the peak from /proc")
def test_a_member_takes_under_100_bytes_per_magnet(build):
    code = f"""
        import re, hotspice_core as hs
        mm = hs.ASI.{build}
        def peak(size):
            ensemble = hs.Ensemble(mm, size, E_B_std=0.1, moment_std=0.1, pattern="random")
            ensemble.set_field(1e-5), ensemble.progress(1, 0.5), ensemble.relax()
            return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
        size, before = 1_000_000 // mm.n, peak(2)
        print((peak(size) - before) / size / mm.n)
    """
    assert 10 < float(bf.python(code)) < 100
