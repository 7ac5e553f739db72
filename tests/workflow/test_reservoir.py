import numpy as np
import pytest
from brute_force import A

import hotspice_core as hs
from hotspice_core import experiments, io


def stages(inputter, values, lattice=hs.ASI.IP_Square):
    """The field, angle, time and MC steps of each stage that an inputter asks for."""
    mm, seen = lattice(A, 2), []

    def note(*limits):
        field = mm.get_energy("zeeman")
        seen.append((np.copy(field.magnitude).tolist(), field.angle, *limits))

    mm.progress = mm.minimize = note
    np.testing.assert_array_equal(inputter.input(mm, values), np.atleast_1d(values))
    return seen


def test_field_inputters():
    scalar, bits = io.RandomScalarDatastream(), io.RandomBinaryDatastream()
    assert stages(io.FieldInputter(scalar, 2, angle=1, n=3, frequency=4), 0.25) == [
        (0.5, 1, 0.25, 3)
    ]
    assert stages(io.FieldInputter(scalar, half_period=False), [1]) == [
        (1, 0, 0.5, 1),
        (-1, 0, 0.5, 1),
    ]
    assert [stage[0] for stage in stages(io.FieldInputterBinary(bits, (3, 5)), [0, 1])] == [
        3,
        -3,
        5,
        -5,
    ]
    assert [
        stage[0] for stage in stages(io.FieldInputter(io.RandomIntegerDatastream(4)), 0b1011)
    ] == [1, 1, 0, 1]
    assert stages(io.PerpFieldInputter(bits, 2), 1) == [(2, np.pi / 2), (-2, np.pi / 2)]
    assert stages(io.PerpFieldInputter(bits, relax=False), 0) == [(1, 0, 0.5, 2), (-1, 0, 0.5, 2)]
    assert stages(io.PinwheelClockingInputter(bits, spread=0.5), [0, True]) == [
        (1, angle, 0.5, 2) for angle in (0.5, -0.5, np.pi + 0.5, np.pi - 0.5)
    ]
    field, _, time, steps = np.transpose(
        stages(io.FieldInputter(scalar, sine=True, half_period=False), 1)
    )
    np.testing.assert_allclose(field, np.sin(2 * np.pi * (np.cumsum(time) - time / 2)), atol=1e-12)
    assert len(field) >= 20 and (time.sum(), steps.sum(), field.max()) == pytest.approx((1, 2, 1))


def test_chess_inputters():
    stream, square = io.RandomScalarDatastream(), hs.ASI.OOP_Square
    assert stages(io.OOPSquareChessFieldInputter(stream, 4), 0.25, square) == [
        ([[2, -2], [-2, 2]], 0, 1, 4)
    ]
    steps = io.OOPSquareChessStepsInputter(stream, 10, magnitude_range=2, transition_range=0.5)
    assert [stage[0] for stage in stages(steps, 1, square)] == [
        [[0, 10], [10, 0]],
        [[-10, 0], [0, -10]],
    ]
    assert [
        stage[0][0][1] for stage in stages(steps, [0, 0.25, 0.5, 0.625, 0.875], square)[::2]
    ] == [-10, -8, 0, 4, 9]


def test_an_inputter_can_use_the_astroid_or_be_a_generator():
    mm = hs.ASI.IP_Ising(A, 3, E_B=1, energies=[])
    io.FieldInputter(io.ConstantDatastream(-1), 0.05, rule=hs.StonerWohlfarth(0.1)).input(
        mm, remove_stimulus=True
    )
    assert mm.m_avg_x == -1 and mm.get_energy("zeeman").magnitude == 0

    class Stepwise(io.Inputter):
        def input_single(self, mm, value):
            yield
            mm.t = value

    Stepwise(io.ConstantDatastream(7)).input(mm)
    assert mm.t == 7


@pytest.mark.parametrize(
    ("inputter", "values", "cause"),
    [
        (io.FieldInputterBinary(io.RandomBinaryDatastream(seed=0)), [1, 2], "values 0 and 1"),
        (io.FieldInputter(io.RandomIntegerDatastream(2, seed=0)), [1, 4], "2 bits"),
        (io.FieldInputter(io.ConstantDatastream()), [1, np.nan], "finite"),
        (io.OOPSquareChessStepsInputter(io.ConstantDatastream()), 1, "out-of-plane"),
    ],
)
def test_bad_values_are_refused_before_any_is_applied(inputter, values, cause):
    mm = hs.ASI.IP_Square(A, 4)
    with pytest.raises(ValueError, match=cause):
        inputter.input(mm, values)
    assert mm.attempted_switches == 0


def test_datastreams():
    stream = io.RandomBinaryDatastream(p0=0.2, seed=1)
    first = stream.get_next(10_000)
    stream.reset_rng()
    assert np.array_equal(first, stream.get_next(10_000)) and first.mean() == pytest.approx(
        0.8, abs=4 * 0.004
    )
    assert set(io.RandomIntegerDatastream(2).get_next(100)) == {0, 1, 2, 3}
    assert np.ptp(io.RandomScalarDatastream(2, 5).get_next(5000)) == pytest.approx(3, abs=0.02)


def test_regional_reader_equals_a_loop_over_regions():
    mm = hs.ASI.IP_Kagome(A, nx=14, ny=9, pattern="random")
    reader = io.RegionalOutputReader(3, 2, mm)
    mm.moment *= np.random.uniform(1, 2, mm.shape)
    mm.occupation[0, 1] = 0
    region = np.maximum(np.ceil(mm.iyy * 2 / 8) - 1, 0) * 3 + np.maximum(
        np.ceil(mm.ixx * 3 / 13) - 1, 0
    )
    expected = [
        np.average((mm.m * mm.orientation[..., axis])[region == k], weights=mm.moment[region == k])
        for axis in (0, 1)
        for k in range(6)
    ]
    np.testing.assert_allclose(reader.read_state(), expected)
    np.testing.assert_allclose(reader.read_state(m=-mm.m), np.negative(expected))
    assert reader.n == 12 and reader.node_coords[4].tolist() == pytest.approx(
        [mm.xx[region == 4].mean(), mm.yy[region == 4].mean()]
    )
    assert io.OOPSquareChessOutputReader(2, 1).read_state(
        hs.ASI.OOP_Square(A, 6)
    ).tolist() == pytest.approx([1, 1])


class ShiftRegister(io.Inputter):
    """A delay line: the first magnet shows the last bit."""

    def input_single(self, mm, value):
        mm.m = np.append(2 * value - 1, mm.m[0, :-1])


def delay_line(kind, length):
    mm = hs.ASI.OOP_Square(A, nx=length, ny=1, energies=[])
    return kind(ShiftRegister(io.RandomBinaryDatastream(seed=1)), io.FullOutputReader(), mm)


def test_a_delay_line_has_its_length_as_memory_and_no_nonlinearity():
    experiment = delay_line(experiments.TaskAgnosticExperiment, 6)
    experiment.run(4000)
    results = experiment.calculate_all(threshold_dist=A)
    # An unrelated target scores chi-square over the 1000 test samples: 0.001 +- 0.0014 each.
    assert 5 - 1e-9 < results["MC"] < 5 + 0.005 + 4 * 0.0014 * np.sqrt(5)
    assert 1 - 1e-9 < results["PC"] < 1 + 0.009 + 4 * 0.0014 * 3
    assert results["NL"] == pytest.approx(0, abs=1e-9)
    assert np.round(results["MC_local"]).tolist() == [1, 2, 3, 3, 3, 2]

    experiment.y = experiment.y[:, :1] * experiment.y[:, 1:2]
    assert experiment.NL() > 0.99 and round(experiment.PC()) == 1 and round(experiment.MC()) == 0
    experiment.y = np.ones((4000, 2))
    assert (experiment.NL(), experiment.MC(), experiment.PC()) == (0, 0, 0)
    experiment.initial_state, experiment.final_state = [1, 0], [-1, 1]
    assert experiment.S() == pytest.approx((1 - 0.5**0.5) / 2)


def test_kernel_quality_and_distances_of_a_delay_line():
    quality = delay_line(experiments.KernelQualityExperiment, 20)
    quality.run(input_length=30, constant_fraction=0.5)
    assert (quality.results["K"], quality.results["G"], quality.results["g"]) == (20, 6, 0.3)
    distance = delay_line(experiments.IODistanceExperiment, 16)
    distance.run(N=5, input_length=16)
    np.testing.assert_allclose(
        distance.output_distances, 2 * np.sqrt(16 * distance.input_distances)
    )
    assert distance.input_distances.max() > 0.3


@pytest.mark.parametrize(
    "kind",
    [
        experiments.TaskAgnosticExperiment,
        experiments.KernelQualityExperiment,
        experiments.IODistanceExperiment,
    ],
)
def test_records_survive_a_data_file(kind, tmp_path):
    first, second = delay_line(kind, 5), delay_line(kind, 5)
    with pytest.raises(ValueError, match="nothing has been recorded"):
        first.calculate_all()
    first.run(60)
    second.load_dataframe(hs.utils.Data.load(hs.utils.Data(first.to_dataframe()).save(tmp_path)).df)
    np.testing.assert_equal(second.calculate_all(), first.calculate_all())


def test_xor_needs_a_nonlinear_reservoir():
    u = np.random.randint(2, size=4100)
    linear = np.column_stack([u, np.roll(u, 2)])
    score = experiments.score_delayed_xor(
        u, np.column_stack([linear, linear.prod(axis=1)]), delay=2
    )
    assert score.reservoir == 1 and score.baseline < 0.8 and "no reservoir" in str(score)
    # So many random features would fit the training set, but cannot fit samples held out.
    noise = experiments.score_delayed_xor(u[:900], np.random.normal(size=(900, 700)), penalty=0)
    assert noise.reservoir == pytest.approx(0.5, abs=4 * 0.5 / np.sqrt(200))


def test_narma_is_solved_by_its_own_terms_alone():
    u, z = np.random.random(2000), np.zeros(2001)
    for t in range(2000):
        z[t + 1] = (
            0.3 * z[t]
            + 0.05 * z[t] * z[max(t - 9, 0) : t + 1].sum()
            + 0.375 * u[t] * (u[t - 9] if t >= 9 else 0)
            + 0.1
        )
    score = experiments.score_narma10(u, z[1:])
    assert score.reservoir < 1e-6 and 0.4 < score.baseline < 0.9
    assert experiments.score_narma10(u, np.ones(2000)).reservoir >= 1
    with pytest.raises(ValueError, match="diverges"):
        experiments.score_narma10(0.9 + u / 10, u)
