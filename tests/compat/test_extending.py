"""The layer where it meets subclasses, checkpoints and our own features."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from brute_force import KT, A

import hotspice_core.compat as hs

pytestmark = pytest.mark.filterwarnings("error")
SQUARE = hs.ASI.IP_Square


@pytest.mark.parametrize(
    "build",
    [
        lambda: SQUARE(A, 5),
        lambda: hs.ASI.IP_Cairo(A, 10, beta=np.pi / 2),
        lambda: hs.ASI.FreeForm(A * np.arange(3), np.zeros(3), np.zeros(3)),
        lambda: hs.ASI.FreeForm.from_magnets(SQUARE(A, 5)),
    ],
)
def test_settings_stay_hotspices_through_files(build, tmp_path):
    mm = build()
    mm.params.UPDATE_SCHEME = hs.Scheme.METROPOLIS
    mm.save(tmp_path / "mm.npz")
    for twin in (mm, hs.load(tmp_path / "mm.npz"), pickle.loads(pickle.dumps(mm))):
        assert type(twin) is type(mm) and twin.params.UPDATE_SCHEME == hs.Scheme.METROPOLIS
        twin.history_save(E_tot=3)
        assert twin.history.E == [3]
    assert hs.plottools.show_m(mm).axes


def test_arithmetic_leaves_a_field_uniform():
    mm = SQUARE(A, 5, E_B=20 * KT, energies=[field := hs.ZeemanEnergy(1e-3)])
    field.angle += 0.5
    field.magnitude *= 2
    other = hs.ASI.IP_Ising(A, 2, moment=1, pattern="uniform", energies=[field])
    np.testing.assert_allclose(other.E, -2e-3 * np.cos(0.5), rtol=1e-12)
    assert set(hs.protocols.hysteresis(mm, 0.01, points=4, progress=False).angle.values) == {0.5}


def test_a_pattern_is_whole_after_zeros():
    mm = SQUARE(A, 9)
    mm.m[:, :4] = 0
    mm.initialize_m("vortex")
    assert np.array_equal(mm.m, SQUARE(A, 9, pattern="vortex").m)
    mm.m = -1
    assert np.array_equal(mm.m, -mm.occupation)


def test_overrides_are_called_or_warned_of():
    class Counting(SQUARE):
        def __init__(self):
            self.beta, self.calls = 3, 0
            super().__init__(self.beta * A, 5)

        def update(self, *arguments, **keywords):
            self.calls += 1
            return super().update(*arguments, **keywords)

    mm = Counting()
    assert mm.progress(1, 2)[1] == 2 and mm.calls == 2 * mm.n and mm.a == 3 * A
    with pytest.warns(UserWarning, match="never calls Stiff.E_barrier"):
        type("Stiff", (SQUARE,), {"E_barrier": lambda mm: 1})


def test_no_term_is_lost():
    mine = type("Mine", (hs.ZeemanEnergy,), {})(1e-3)
    mm = SQUARE(A, 5, energies=[mine], params=hs.SimParams(np.inf, None))
    assert mm.add_energy(hs.ZeemanEnergy(1), exist_ok=True) is mine
    with pytest.raises(TypeError, match="add_energy"):
        mm._energies.clear()
    mm.USE_PERP_ENERGY = False
    assert mm._energies == [mine] and mm.m_perp_factor == 0


def test_a_sweep_over_objects_keeps_them_apart(tmp_path):
    class Schemes(hs.experiments.Sweep):
        def create_experiment(self, params):
            mm = hs.ASI.OOP_Square(A, 2, params=hs.SimParams(UPDATE_SCHEME=params["scheme"]))
            inputter = hs.io.FieldInputter(hs.io.RandomBinaryDatastream(), 1e-3)
            return hs.experiments.KernelQualityExperiment(inputter, hs.io.FullOutputReader(mm), mm)

    sweep = Schemes(scheme=[hs.Scheme.NEEL, hs.Scheme.METROPOLIS])
    sweep.process_single(1, {"input_length": 2}, tmp_path / "runs")
    with pytest.warns(UserWarning, match=r"missing.*\[0\]"):
        assert sweep.load_results(tmp_path / "runs")["scheme"].tolist() == ["METROPOLIS"]
    sweep.process_single(0, {"input_length": 2}, tmp_path / "runs")
    summary = hs.utils.Data.load(sweep.load_results(tmp_path / "runs", return_savepath=True))
    assert summary["scheme"].tolist() == ["NEEL", "METROPOLIS"]
    with pytest.raises(ValueError, match="parameter scheme needs"):
        Schemes(scheme={1, 2})


def test_what_is_saved_keeps_its_name_and_opens(tmp_path):
    plt.figure()
    for name, ext in (("a_0.5", ".png"), ("a_0.7", None), ("b.pdf", "png")):
        hs.plottools.save_plot(tmp_path / name, ext)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a_0.5.png", "a_0.7.pdf", "b.png"]
    assert hs.utils.load_results(hs.utils.save_results([1, 2], 3, outdir=tmp_path)) == ([1, 2], 3)


def test_transform_takes_arrays():
    inputter = hs.io.OOPSquareChessStepsInputter(hs.io.RandomScalarDatastream(), 2)
    assert inputter.transform([0, 0.5, 1.5]).tolist() == [-2, 0, 4]
