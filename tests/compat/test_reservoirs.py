"""Hotspice's `io` and `experiments`."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from brute_force import KT, A

import hotspice_core.compat as hs
from hotspice_core.compat import experiments, io

TaskAgnostic = experiments.TaskAgnosticExperiment


class Watched(hs.ASI.IP_Square):
    """Notes the field and the limits of each run."""

    def progress(self, *limits):
        field = self.get_energy("zeeman")
        self.runs.append((field.magnitude[0, 0], field.angle[0, 0], *limits))
        return super().progress(*limits)


def stages(apply, E_B=100 * KT):
    mm = Watched(A, 9, E_B=E_B, moment=1e-30)
    mm.runs = []
    apply(mm)
    return np.array(mm.runs)


def clocked(kind, nodes=(2, 2)):
    mm = hs.ASI.OOP_Square(230e-9, 8, E_B=1e-17, E_B_std=0.05, moment=2.4e-16, seed=1)
    inputter = io.OOPSquareChessStepsInputter(io.RandomBinaryDatastream(seed=1), 0.047)
    return kind(inputter, io.OOPSquareChessOutputReader(*nodes), mm)


def test_streams():
    class Nibbles(io.IntegerDatastream):
        bits_per_int = property(lambda self: 4)

    first, second = io.RandomBinaryDatastream(), io.RandomBinaryDatastream()
    for stream in (first, second):
        stream.reset_rng()
    assert first.rng.random() == second.rng.random() == np.random.default_rng(0).random()
    assert (first.get_next(2).dtype, first.dtype, io.ConstantDatastream().dtype) == (
        bool,
        int,
        float,
    )
    assert Nibbles().as_bits(1, "big").tolist() == Nibbles().as_bits(8).tolist() == [0, 0, 0, 1]
    assert (
        io.RandomIntegerDatastream(3).bits_per_int == 3 and io.Inputter().datastream.get_next() == 1
    )
    assert isinstance(first, io.BinaryDatastream) and isinstance(first, io.Datastream)


def test_inputters():
    plain = io.FieldInputter(None, 2, -np.pi, n=6, frequency=4)
    assert stages(lambda mm: plain.input(mm, [[3]])).tolist() == [[6, np.pi, 0.25, 6]]
    plain.full_period = True
    assert stages(plain.input).tolist() == [[2, np.pi, 0.125, 3], [-2, np.pi, 0.125, 3]]
    plain.sine = True
    np.testing.assert_allclose(
        stages(plain.input)[:, 0], 2 * np.sin(np.arange(20) * np.pi / 10), atol=1e-12
    )
    np.testing.assert_allclose(
        stages(plain.input, 0)[:, 0], 2 * np.sin(np.arange(240) * np.pi / 120), atol=1e-9
    )
    binary = io.FieldInputterBinary(io.RandomBinaryDatastream(), (1, 4), n=1)
    binary.magnitude = 8
    assert stages(lambda mm: binary.input(mm, [0, 7]))[:, 0].tolist() == [2, -2, 8, -8]
    perp = io.PerpFieldInputter(None, 3, sine=False, half_period=True)
    assert stages(lambda mm: perp.input_single_generalized(mm, 2)).tolist() == [[3, np.pi, 1, 2]]
    steps = io.OOPSquareChessStepsInputter(io.RandomScalarDatastream(), 10, 2, 0.5)
    assert [steps.transform(value) for value in (0.25, 0.5, 1, 1.25)] == [-8, 0, 10, 12]
    steps.transform = lambda value: 7
    steps.input(mm := hs.ASI.OOP_Square(A, 2), 5)
    assert mm.get_energy("zeeman").magnitude.tolist() == [[-7, 0], [0, -7]]


def test_readers():
    class Rows(io.OutputReader):
        def configure_for(self, mm):
            self.mm, self.state = mm, np.zeros(mm.ny)
            self._node_coords = np.column_stack([0 * mm.y, mm.y])

        def read_state(self, mm=None, m=None):
            super().read_state(mm)
            self.state = self.mm.m.sum(axis=1)
            return self.state

    mm = hs.ASI.OOP_Square(A, nx=4, ny=2, moment=np.arange(1.0, 9), pattern="AFM")
    reader = Rows(hs.ASI.OOP_Square(A, 3))
    assert (reader.n, reader.read_state(mm).size, reader.n, len(reader.node_coords)) == (3, 2, 2, 2)
    regional, chess = io.RegionalOutputReader(2, 1, mm), io.OOPSquareChessOutputReader(2, 1, mm)
    assert regional.region[0].tolist() == [0, 0, 1, 1] and regional.n_regions == regional.n == 2
    assert (regional.normalization_factor.tolist(), chess.normalization_factor.tolist()) == (
        [14, 22],
        [4, 4],
    )
    mm.m[0, 0] *= -1
    assert (
        chess.read_state() is chess.state
        and chess.state.tolist() == [0.5, 1]
        and chess.AFM_mask[0, 1] == 1
    )
    assert io.FullOutputReader(mm).indices is mm.nonzero


def test_kernel_quality(tmp_path):
    experiment = clocked(experiments.KernelQualityExperiment)
    assert experiment.results == dict.fromkeys("KGkg") and experiment.n_out == 4
    experiment.run_K(7, verbose=True)
    assert experiment.calculate_all(other=1)["G"] is None
    with pytest.raises(ValueError, match="run_G"):
        experiment.calculate_all(ignore_errors=False)
    tails = []
    for _ in range(8):
        experiment.run(9, 0.65, "uniform", True)
        tails.append([len({text[-n:] for text in experiment.all_inputs_G}) for n in (5, 6)])
    assert np.max(tails, axis=0).tolist() == [1, 2]
    assert set("".join(experiment.all_inputs_K)) == {"0", "1"}
    other, data = (
        clocked(experiments.KernelQualityExperiment),
        hs.utils.Data(experiment.to_dataframe()),
    )
    K, G = other.load_dataframe(hs.utils.Data.load(data.save(tmp_path)).df)
    assert (
        other.calculate_all() == experiment.results
        and other.all_inputs_G == experiment.all_inputs_G
    )
    assert K.shape == G.shape == (4, 4) and other.results["K"] == np.linalg.matrix_rank(K)


def test_io_distance():
    experiment, other = (clocked(experiments.IODistanceExperiment) for _ in range(2))
    experiment.run(4, 6, verbose=True)
    inputs, outputs = other.load_dataframe(experiment.to_dataframe())
    assert other.input_distances[2] == np.mean(
        inputs[0] != inputs[3]
    ) and other.output_distances.shape == (6,)
    other.calculate_all(output_metric="minkowski", output_metric_kwargs={"p": 1})
    assert other.output_distances[3] == pytest.approx(np.abs(outputs[1] - outputs[2]).sum())
    assert other.plot("mine").axes[0].get_xlabel() == "input distance (mine)"
    plt.close("all")


def test_task_agnostic_metrics():
    experiment = TaskAgnostic.dummy()
    assert (experiment.mm.shape, experiment.n_out, experiment.inputter.datastream.low) == (
        (10, 10),
        4,
        -1,
    )
    experiment.outputreader = io.RegionalOutputReader(3, 1, hs.ASI.OOP_Square(A, nx=3, ny=1))
    u = np.random.default_rng(0).integers(3, size=400)
    y = np.column_stack([np.roll(u, 1), np.ones(400), u % 2])
    assert experiment.load_dataframe(experiment.to_dataframe(u, y), y=2 * y)[1].max() == 4
    # The outer nodes are exactly two spacings apart, and so are no neighbours.
    np.testing.assert_allclose(experiment.MC_local(k=1, test_fraction=0.5), [1, 1, 0], atol=0.05)
    np.testing.assert_allclose(experiment.PC_local(k=1, verbose=True), [0, 1, 1], atol=0.05)
    np.testing.assert_allclose(experiment.MC_local(1, 0.25, 2.1 * A), 1)
    results = experiment.calculate_all(k=2, test_fraction=0.5)
    assert results["NL"] == experiment.NL(k=2, test_fraction=0.5) != experiment.NL(k=2)
    assert results["S_local"][1] == 1 and experiment.NL(use_stored=True) == results["NL"]
    assert experiment.calculate_all(ignore_errors=True, k=1000)["MC"] is None
    experiment = clocked(TaskAgnostic)
    experiment.run(60, None, False, STOP_IF_MANY_SWITCHES=False)
    assert experiment.y.shape == (60, 4) and experiment.calculate_all()["MC"] > 0


class Study(experiments.Sweep):
    """Clocking."""

    def create_experiment(self, params):
        experiment = clocked(TaskAgnostic)
        experiment.inputter.magnitude = params["B"]
        return experiment


def test_sweeps(tmp_path):
    sweep = Study(
        [("absent", "frequency", "label"), ("size",)],
        units={"B": "T"},
        B=[0.045, 0.047, 0.049],
        frequency=[1, 100],
        label=["a", "b"],
        size=8,
        grid=[np.eye(2)],
    )
    assert sweep.groups == (("frequency", "label"), ("B",)) and sweep.constants["grid"].shape == (
        2,
        2,
    )
    assert sweep.get_iteration_vars(4) == {"frequency": 100, "label": "b", "B": 0.047}
    assert (sweep.variable("ab"), sweep.parameters["size"], sweep.info) == (
        ("ab",),
        (8,),
        "Clocking.",
    )
    sweep.info = "Other."
    metadata = sweep.as_metadata_dict()
    assert (
        metadata["paramnames"]["B"] == ("B", "T") and metadata["system"]["ASI_type"] == "OOP_Square"
    )
    for i in range(5):
        sweep.process_single(i, {"N": 60}, tmp_path / "runs")
    first = hs.utils.Data.load(next((tmp_path / "runs").glob("0_*.json")))
    assert (
        first.constants["_experiment_run_kwargs"] == {"N": 60}
        and first.metadata["description"] == "Other."
    )
    hs.utils.Data(first.df, first.constants | {"B": 1}).save(tmp_path / "runs")
    with pytest.warns(UserWarning, match=r"missing .*\[5\]"):
        path = sweep.load_results(tmp_path / "runs", return_savepath=True)
    whole = hs.sweeps.run(sweep, run_kwargs={"N": 60}, workers=1)
    assert hs.utils.Data.load(path)["MC"].tolist() == pytest.approx(whole["MC"].values.ravel()[:5])
    whole.to_netcdf(tmp_path / "whole.nc")
    metric = experiments.SweepMetricPlotparams(
        "Twice", lambda data: 2 * data["MC"], 0, lambda data: 9, [lambda data: 1]
    )
    ax = sweep.plot(
        [path, path], transform_y=lambda B: 1e3 * B, unit_y="mT", metrics={"mine": metric}, dpi=20
    ).axes[0]
    assert (ax.get_xscale(), ax.get_ylabel(), ax.collections[0].get_clim()) == (
        "log",
        "B [mT]",
        (0, 9),
    )
    mesh = ax.collections[0]  # Its values are flat in matplotlib 3.7.
    values = mesh.get_array().reshape(len(mesh.get_coordinates()) - 1, -1)
    np.testing.assert_allclose(values[:, 0], 2 * whole["MC"][0, :, 0])
    assert len(sweep.plot(tmp_path, "label", names_z=["a"], dpi=20).axes) == 8
    assert {"averaged.svg", "runs.json", "runs.png", "runs.pdf"} < {
        p.name for p in tmp_path.iterdir()
    }
    plt.close("all")
