import contextlib
import itertools
import os
import pickle
import signal
import threading
import time

import brute_force as bf
import dask
import numpy as np
import psutil
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import hotspice_core as hs
from hotspice_core import experiments, io, sweeps


def make_job():
    """Local, so that it travels by value as a notebook's function would."""

    def job(T, size, seed):
        mm = hs.ASI.OOP_Square(1e-6, size, T=T, E_B=1e-20, E_B_std=0.1, pattern="random")
        mm.progress()
        return {"t": mm.t, "threads": mm.threads, "given": seed % 1000, "row": mm.m[0]}

    return job


GRID = {"T": [200, 300.5, 400], "size": [3, 4]}
ONE_DASK_WORKER = {
    "n_workers": 1,
    "threads_per_worker": 3,
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
}


def test_results_do_not_depend_on_the_executor_or_the_grid():
    serial = sweeps.run(make_job(), GRID, repeats=2, seed=1, workers=1)
    assert serial["t"].dims == ("T", "size", "repeat") and len(np.unique(serial["t"])) == 12
    assert (serial["threads"] == 1).all() and (serial["given"] == serial["seed"] % 1000).all()
    assert np.isnan(serial["row"].sel(size=3, row_dim_0=3)).all()
    xr.testing.assert_identical(sweeps.run(make_job(), GRID, repeats=2, seed=1, workers=3), serial)
    with LocalCluster(**ONE_DASK_WORKER) as cluster, Client(cluster) as client:
        xr.testing.assert_identical(
            sweeps.run(make_job(), GRID, repeats=2, seed=1, client=client), serial
        )
    part = sweeps.run(make_job(), {"size": [4], "T": [400.0, 200.0]}, seed=1, workers=1)
    assert part["t"].sel(T=200).item() == serial["t"].sel(T=200, size=4, repeat=0)
    assert not np.isin(sweeps.run(make_job(), GRID, seed=2, workers=1)["t"], serial["t"]).any()


def test_groups_constants_and_text(tmp_path):
    parameters = {
        "a": [1, 2],
        "lattice": [hs.ASI.IP_Square, hs.ASI.OOP_Square],
        "b": np.array([10, 20]),
        "unit": "nm",
    }
    result = sweeps.run(
        lambda a, b, lattice, unit: a * b, parameters, groups=[("a", "b")], workers=1
    )
    assert (
        result["result"].sel(lattice="IP_Square", repeat=0).values.tolist() == [10, 40]
        and result.attrs["unit"] == "nm"
    )
    result.to_netcdf(tmp_path / "sweep.nc", engine="h5netcdf")
    assert xr.load_dataset(tmp_path / "sweep.nc")["b"].values.tolist() == [10, 20]


def test_a_failing_point_is_recorded_and_can_be_retried(tmp_path):
    (broken := tmp_path / "broken").touch()
    tmp_path /= "sweep"

    def job(x):
        return 1 / (x if broken.exists() else 4)

    for _ in range(2):
        with pytest.warns(UserWarning, match="1 of 3 points failed"):
            result = sweeps.run(job, {"x": [1, 0, 2]}, folder=tmp_path, workers=1)
        broken.unlink(missing_ok=True)
    np.testing.assert_array_equal(result["result"].values[:, 0], [1, np.nan, 0.5])
    assert result["error"].values[1, 0].startswith("ZeroDivisionError")
    assert sweeps.run(job, {"x": [1, 0, 2]}, folder=tmp_path, workers=1, retry_failed=True)[
        "result"
    ].values[:, 0].tolist() == [1, 0.25, 0.5]


def test_another_sweeps_folder_is_refused_and_left_alone(tmp_path):
    def scaled(factor):
        return lambda x: float(factor) * x

    sweeps.run(scaled("1"), {"x": [1, 2]}, folder=tmp_path, seed=1, workers=1)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for job, change in (
        (scaled("1"), {"parameters": {"x": [1, 3]}}),
        (scaled("1"), {"seed": 2}),
        (scaled("1"), {"repeats": 2}),
        (scaled(2), {}),
        (scaled("2"), {}),
        (lambda x: -x, {}),
    ):
        with pytest.raises(ValueError, match="different sweep"):
            sweeps.run(
                job, **{"parameters": {"x": [1, 2]}, "folder": tmp_path, "workers": 1} | change
            )
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    (tmp_path / "point_000001.npz").write_bytes(b"")
    assert sweeps.run(scaled("1"), {"x": [1, 2]}, folder=tmp_path, workers=1)[
        "result"
    ].values.ravel().tolist() == [1, 2]
    (tmp_path / "sweep.json").unlink()
    with pytest.raises(ValueError, match="not empty"):
        sweeps.run(scaled("1"), {"x": [1, 2]}, folder=tmp_path)


SCRIPT = """
import os, sys, time, numpy as np, hotspice_core as hs
def job(x):
    with open(sys.argv[2], "a") as log:
        print(x, os.getpid(), file=log)
    time.sleep(0.1)
    return np.random.random()
results = hs.sweeps.run(job, {"x": range(24)}, folder=sys.argv[1], seed=1, workers=2)
print(results["result"].values.ravel().tolist())
"""


@pytest.mark.parametrize("victim", ["worker", "driver"])
def test_a_killed_sweep_runs_only_what_is_missing(victim, tmp_path):
    """The script has no `if __name__` guard, and needs none."""
    script, folder, log = tmp_path / "study.py", tmp_path / "sweep", tmp_path / "log"
    script.write_text(SCRIPT)
    launch = "import runpy, sys; sys.argv.pop(0); runpy.run_path(sys.argv[0], run_name='__main__')"
    with bf.python(launch, script, folder, log, wait=False) as process:
        while len(list(folder.glob("point_*"))) < 5 and process.poll() is None:
            time.sleep(0.01)
        saved = {int(path.stem[-6:]) for path in folder.glob("point_*")}
        workers = [psutil.Process(int(pid)) for pid in set(log.read_text().split()[1::2])]
        os.kill(process.pid if victim == "driver" else workers[0].pid, 9)
        # This ends only once no worker holds the pipe open, but on Windows none inherits it.
        process.communicate(timeout=100)
    assert os.name != "nt" or not psutil.wait_procs(workers, timeout=30)[1]
    assert process.returncode == (0 if victim == "worker" else 9 if os.name == "nt" else -9)
    output = bf.python(launch, script, folder, log)
    started = [int(line.split()[0]) for line in log.read_text().splitlines()]
    assert all(started.count(x) == 1 for x in saved)
    assert output.strip() == str(
        sweeps.run(lambda x: np.random.random(), {"x": range(24)}, seed=1, workers=1)["result"]
        .values.ravel()
        .tolist()
    )


@pytest.mark.parametrize("executor", ["loky", "dask"])
def test_a_point_that_kills_its_worker_costs_only_itself(executor, tmp_path):
    def job(x):
        time.sleep(0.05)
        return os._exit(9) if x == 2 else x

    with contextlib.ExitStack() as stack, pytest.warns(UserWarning, match="1 of 7 .*WorkerDied"):
        where = {"workers": 2}
        if executor == "dask":
            stack.enter_context(dask.config.set({"distributed.scheduler.allowed-failures": 0}))
            cluster = stack.enter_context(LocalCluster(**ONE_DASK_WORKER))
            where = {"client": stack.enter_context(Client(cluster))}
        result = sweeps.run(job, {"x": range(7)}, folder=tmp_path, **where)
    np.testing.assert_array_equal(result["result"][:, 0], [0, 1, np.nan, 3, 4, 5, 6])
    with pytest.warns(UserWarning, match="WorkerDied"):  # It is not tried again, in this process.
        xr.testing.assert_identical(
            sweeps.run(job, {"x": range(7)}, folder=tmp_path, workers=1), result
        )


@pytest.mark.parametrize("executor", ["loky", "dask"])
def test_ctrl_c_ends_a_sweep_in_the_middle_of_a_point(executor, tmp_path):
    """A signal that another thread receives ends no wait of the main one, as on Windows."""
    started, finished, released = (tmp_path / name for name in ("started", "finished", "released"))

    def job():
        started.touch()
        deadline = time.monotonic() + 30
        while time.monotonic() < deadline and not released.exists():
            time.sleep(0.01)
        finished.touch()

    def interrupt_once_under_way():
        while not started.exists():
            time.sleep(0.01)
        signal.raise_signal(signal.SIGINT)

    with contextlib.ExitStack() as stack:
        where = {"workers": 2}
        if executor == "dask":
            cluster = stack.enter_context(LocalCluster(**ONE_DASK_WORKER))
            where = {"client": stack.enter_context(Client(cluster))}
        stack.callback(released.touch)
        threading.Thread(target=interrupt_once_under_way, daemon=True).start()
        with pytest.raises(KeyboardInterrupt):
            sweeps.run(job, **where)
        assert not finished.exists()


def test_workers_are_numbered_for_the_gpus(monkeypatch):
    result = sweeps.run(lambda x: hs._base.machine.worker_number, {"x": range(3)}, workers=3)
    assert result["result"].values.ravel().tolist() == [0, 1, 2]
    monkeypatch.setattr(hs._core, "gpu_count", lambda: 2)
    monkeypatch.setattr(hs._base.machine, "worker_number", 3)
    assert [hs._base.machine.gpu_number(name) for name in ("cpu", "cuda", "cuda:0")] == [None, 1, 0]


@pytest.mark.parametrize(
    ("parameters", "returned"),
    [
        ({"c": 1j}, {}),
        ({"c": {"z": [1j], "big": 10**30}}, {}),
        ({"c": -(10**20), "NAME": 1, "coordinates": "x", "a/b": "\0"}, {}),
        ({"c": [1j, 2]}, {}),
        ({"c": [10**20, 10**20 + 1]}, {}),
        ({"B/T": [1, 2]}, {"E/kT": [1, 2], "E_per_kT": 3, " ": 4}),
        ({}, {"z": 1 + 2j, "huge": 10**25, "half": np.float16(2), "text": "a\0b", "seed": 5}),
        ({}, {"x": 1, "x_result": 2, "row": [1], "row_dim_0": 3}),
    ],
)
def test_whatever_a_sweep_returns_can_be_saved(parameters, returned, tmp_path):
    result = sweeps.run(
        lambda x, **_: {"twice": 2 * x} | returned,
        {"x": [1, 2]} | parameters,
        workers=1,
        folder=tmp_path / "folder",
    )
    assert (result["error"] == "").all() and len(result.data_vars) == 3 + len(returned)
    assert "E/kT" not in returned or result["E/kT"].values.ravel()[:2].tolist() == [1, 2]
    result.isel(repeat=0).to_netcdf(tmp_path / "sweep.nc")
    saved = xr.load_dataset(tmp_path / "sweep.nc")
    assert saved["twice"].values.tolist() == result["twice"].values[..., 0].tolist()
    assert (len(saved.data_vars), len(saved.attrs)) == (len(result.data_vars), len(result.attrs))
    assert "z" not in returned or saved["z"].values[0].tolist() == [1, 2]
    assert pickle.loads(pickle.dumps(result)).identical(result)


def test_results_may_be_masked_or_differ_in_their_axes():
    def job(x):
        return np.ma.masked_equal([1, 2], 2) if x else 7

    values = sweeps.run(job, {"x": [0, 1]}, workers=1)["result"].values[:, 0]
    np.testing.assert_array_equal(values, [[7, np.nan], [1, np.nan]])


@pytest.mark.parametrize(
    "arguments",
    [
        {"parameters": {"a": range(10**5), "b": range(10**5)}},
        {"parameters": {"a": range(10**30)}},
        {"parameters": {"a": itertools.repeat(1)}},
        {"parameters": {"a": [1, 2]}, "repeats": 10**10},
    ],
)
def test_an_absurd_grid_is_refused(arguments, tmp_path):
    with pytest.raises(ValueError, match="more points than the limit of 10,000,000"):
        sweeps.run(print, folder=tmp_path / "sweep", **arguments)
    assert not list(tmp_path.iterdir())


class Clocked(experiments.Sweep):
    def create_experiment(self, params):
        mm = hs.ASI.OOP_Square(
            params["a"], params["size"], E_B=1e-17, E_B_std=0.05, moment=2.4e-16, seed=1
        )
        clock = io.OOPSquareChessStepsInputter(io.RandomBinaryDatastream(seed=1), params["B"])
        return experiments.TaskAgnosticExperiment(clock, io.OOPSquareChessOutputReader(2, 2), mm)


def test_sweep_class_by_hand_and_in_one_call(tmp_path):
    sweep = Clocked(B=[0.045, 0.05], a=[2e-7, 2.2e-7, 2.4e-7], size=8, units={"B": "T"})
    assert (
        len(sweep) == 6
        and sweep.constants == {"size": 8}
        and [point for point, _ in sweep][4] == {"B": 0.05, "a": 2.2e-7}
    )
    for i in (0, 4, 5):
        sweep.process_single(i, {"N": 80}, tmp_path)
    summary, whole = (
        sweep.load_results(tmp_path),
        sweeps.run(sweep, run_kwargs={"N": 80}, workers=1),
    )
    assert (
        summary.df["MC"].tolist() == pytest.approx(whole["MC"].values.ravel()[[0, 4, 5]])
        and whole["MC"].max() > 0
    )
    ax = sweep.plot(tmp_path, "MC").axes[0]
    assert ax.get_xlabel() == "B (T)" and ax.images[0].get_array().count() == 3
    assert len(sweep.plot(whole).axes) == 8
    other = Clocked(B=[0.01, 0.05], a=[2e-7], size=8)
    for action in (
        lambda: other.process_single(0, {"N": 80}, tmp_path),
        lambda: other.load_results(tmp_path),
    ):
        with pytest.raises(ValueError, match="different sweep"):
            action()


def test_points_do_not_share_a_mutable_constant():
    parameters = {"x": [1, 2], "mm": hs.ASI.OOP_Square(1e-6, 2)}
    result = sweeps.run(lambda x, mm: mm.progress() and mm.MCsteps, parameters, workers=1)
    assert result["result"].values.ravel().tolist() == [4, 4]


def test_simulations_as_values_give_seeds_that_repeat_and_differ():
    def seeds():
        samples = [hs.ASI.OOP_Square(1, 2), hs.ASI.OOP_Square(1, 2)]
        return (
            sweeps.run(lambda mm: mm.seed, {"mm": samples}, seed=1, workers=1)["result"]
            .values.ravel()
            .tolist()
        )

    assert seeds() == seeds() and len(set(seeds())) == 2


def test_text_does_not_turn_numbers_into_text():
    result = sweeps.run(lambda x: x or "none", {"x": [0, 2]}, workers=1).isel(repeat=0)
    assert result["result"][1] == 2 and result["result_text"].values.tolist() == ["none", ""]


def cooled(B, points):
    mm = hs.ASI.OOP_Square(1e-6, 3, moment=1e-18, energies=[hs.ZeemanEnergy(B)])
    mm.params.UPDATE_SCHEME = "Metropolis"
    if B > 1:
        raise ValueError("too strong")
    return hs.protocols.temperature_sweep(mm, np.geomspace(3000, 500, points), 200)


@pytest.mark.filterwarnings("ignore:1 of 3 points failed")
def test_a_dataset_keeps_its_axes_and_units_through_a_folder(tmp_path):
    grid = {"B": [1e-3, 2e-3, 5], "points": 4}
    first, second = (sweeps.run(cooled, grid, folder=tmp_path / "a", workers=1) for _ in range(2))
    xr.testing.assert_identical(first, second)
    one = cooled(0, 4)
    assert first["E_tot"].dims == ("B", "repeat", "T", "sample") and first["T"].equals(one["T"])
    assert all(first[name].attrs == one[name].attrs for name in one.variables)
    assert first.attrs["n"] == 9 and "magnitude=0.002" in first["energies"].values[1, 0]
    assert first["energy"][2].isnull().all() and first["energy"][:2].notnull().all()
    assert hs.observables.entropy(first.isel(B=0, repeat=0))["entropy"].max() < np.log(2)
    ax = hs.plottools.show_sweep(first, "heat_capacity", show=False).axes[0]
    assert ax.get_ylabel() == "temperature (K)" and ax.images[0].get_array().shape == (4, 3)
    with pytest.raises(ValueError, match="'E_tot' has the axes"):
        hs.plottools.show_sweep(first, "E_tot", show=False)
    first.to_netcdf(tmp_path / "a.nc")


def test_coordinates_that_differ_or_clash_stay_with_their_points():
    uneven = sweeps.run(cooled, {"B": 0, "points": [2, 3]}, workers=1).isel(repeat=0)
    assert uneven["energy"].dims == uneven["T"].dims == ("points", "T_index")
    np.testing.assert_allclose(uneven["T"][0], [3000, 500, np.nan])

    def job(x):
        short, long = (xr.DataArray(np.full(n, x), {"x": np.arange(n)}) for n in (2, 3))
        return {"short": short.assign_attrs(units="T"), "long": long, "plain": [x, x]}

    found = sweeps.run(job, {"x": [5, 6]}, workers=1).isel(repeat=0)
    assert found["short"].sel(x=6, x_result=1) == found["long"].sel(x=6, long_x=2) == 6
    assert found["short"].attrs == {"units": "T"} and found["plain"].dims == ("x", "plain_dim_0")


def test_coordinates_of_any_type_and_units_that_differ():
    def job(x):
        values = xr.DataArray([1, 2, 3], {"B": [0, 1, 2]}, name="v").groupby_bins("B", 2).mean()
        return values.assign_attrs(units="m" * x + "T")

    with pytest.warns(UserWarning, match="units of .*result.* differ"):
        found = sweeps.run(job, {"x": [0, 1]}, workers=1)
    assert found["B_bins"].values[1] == "(1.0, 2.0]" and not found["result"].attrs
    assert found["result"].values[0, 0].tolist() == [1.5, 3]


def test_dask_gets_the_job_and_its_constants_once():
    copies = []

    class Heavy:
        def __reduce__(self):
            copies.append(self)
            return list, ()

    held = Heavy()
    with LocalCluster(**ONE_DASK_WORKER) as cluster, Client(cluster) as client:
        grid = {"x": range(9), "given": Heavy()}
        result = sweeps.run(
            lambda x, given: held.append(x) or len(held + given), grid, client=client
        )
    assert len(copies) == 2 and (result["result"] == 1).all()
