"""Files of earlier releases open whole."""

import importlib
import json
import os
import pickle
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from released import write

import hotspice_core as hs

RELEASED = Path(__file__).parents[1] / "released"
FOLDER, SECOND, THIRD, FOURTH = (RELEASED / f"version_{k}" for k in (1, 2, 3, 4))
EXPECTED = dict(np.load(FOLDER / "expected.npz"))
POSIX = pytest.mark.skipif(os.name == "nt", reason="a parameter of this sweep is a PosixPath")


@pytest.fixture(autouse=True)
def modules_of_numpy_2(monkeypatch):
    """NumPy 2 wrote these pickles, and NumPy before 1.26.1 reads no array that it has pickled."""
    if np.lib.NumpyVersion(np.__version__) < "1.26.1":
        for module in ("", ".multiarray", ".numeric"):
            old = importlib.import_module(f"numpy.core{module}")
            monkeypatch.setitem(sys.modules, f"numpy._core{module}", old)


@pytest.mark.parametrize(
    "path",
    sorted(p for p in FOLDER.parent.glob("v*/*.*") if p.stem not in ("expected", "values")),
    ids=lambda path: f"{path.parent.name}/{path.name}",
)
def test_simulations(path):
    stored = np.load(path.parent / "expected.npz")
    mm = hs.load(path) if path.suffix == ".npz" else pickle.loads(path.read_bytes())
    for twin in (mm, pickle.loads(pickle.dumps(mm))):
        np.testing.assert_allclose(write.summary(twin), stored[path.stem], rtol=1e-9, atol=1e-32)
        if (more := f"{path.stem}_sample") in stored:
            np.testing.assert_allclose(write.sample_summary(twin), stored[more], atol=1e-32)
    assert mm.progress(np.inf, 1)[1] >= 1


def test_a_sweep_resumes_with_its_seeds_and_is_guarded_from_then_on(tmp_path, monkeypatch):
    folder = shutil.copytree(FOLDER / "sweep", tmp_path / "sweep")
    (folder / "point_000002.npz").unlink()
    for _ in range(2):
        np.testing.assert_array_equal(write.sweep(folder)["result"], EXPECTED["sweep"])
    assert json.loads((folder / "sweep.json").read_text())["version"] == 3
    monkeypatch.setattr(write.job, "__defaults__", (3,))
    with pytest.raises(ValueError, match="different sweep"):
        write.sweep(folder)


@pytest.mark.parametrize(
    ("release", "name", "run"),
    [
        (SECOND, "objects", write.sweep_of_objects),
        (THIRD, "objects", write.sweep_of_objects),
        (THIRD, "sweep", write.sweep),
        pytest.param(THIRD, "recipes", write.sweep_of_recipes, marks=POSIX),
        (THIRD, "settings", write.sweep_of_settings),
        pytest.param(
            THIRD, "named", lambda folder: write.sweep_of_recipes(folder, "recipes"), marks=POSIX
        ),
        (FOURTH, "objects", write.sweep_of_objects),
        (FOURTH, "sweep", write.sweep),
        (FOURTH, "recipes", write.sweep_of_recipes),
        (FOURTH, "settings", write.sweep_of_settings),
        (FOURTH, "named", lambda folder: write.sweep_of_recipes(folder, "recipes")),
    ],
)
def test_a_later_sweep_resumes_with_its_seeds(release, name, run, tmp_path):
    folder = shutil.copytree(release / name, tmp_path / name)
    for _ in range(2):
        for point in sorted(folder.glob("point_*"))[1:]:
            point.unlink()
        np.testing.assert_array_equal(
            run(folder)["result"], np.load(release / "expected.npz")[name]
        )


def test_a_sweep_keeps_its_axes_and_units(tmp_path):
    M = write.labelled_sweep(shutil.copytree(FOURTH / "labelled", tmp_path / "sweep"))["M"]
    np.testing.assert_array_equal(M, np.load(FOURTH / "expected.npz")["labelled"])
    assert (M.dims, M.units) == (("B_max", "repeat", "step"), "A m^2")


@pytest.mark.filterwarnings("ignore:a rule switches by its own")
@pytest.mark.parametrize("name", ["members.npz", "members.pickle"])
def test_ensembles(name):
    path = FOURTH / "ensemble" / name
    members = hs.load(path) if path.suffix == ".npz" else pickle.loads(path.read_bytes())
    stored = np.load(FOURTH / "expected.npz")["ensemble"]
    np.testing.assert_allclose(write.ensemble_summary(members), stored, rtol=1e-9, atol=1e-32)
    assert members.params.ENERGY_BARRIER_METHOD == "coherent"
    assert members.progress(1e-5, np.inf, time_resolution=1e-7)[1].min() > 0


@pytest.mark.parametrize("release", [THIRD, FOURTH], ids=["3", "4"])
def test_results_and_tables(release):
    parameters, data = hs.utils.load_results(release / "results")
    assert parameters == {"a": 1} and data.tolist() == [0, 1, 2]
    table = hs.utils.Data.load(release / "results" / "table.json")
    assert table.df["T"].tolist() == [1.5, 2.5] and table.constants == {"n": 4}


@pytest.mark.parametrize("folder", [FOLDER, SECOND, THIRD, FOURTH], ids=["1", "2", "3", "4"])
def test_pickles_of_other_classes(folder):
    found, expected = pickle.loads((folder / "values.pkl").read_bytes()), write.values()
    # The stored energy keeps its bits. Today's couplings are rounded in another order.
    if folder != FOURTH:
        assert found["history"].E == [-1.5852843111265892e-19]
    np.testing.assert_array_max_ulp(found["history"].E, expected["history"].E, 4)
    expected["history"].E = found["history"].E
    for name in ("history", "params", "cell", "estimate", "classes"):
        assert found[name] == expected[name]
    for values in (found, expected):
        values["experiment"].run(20)
    assert np.array_equal(found["experiment"].y, expected["experiment"].y)
    assert len(found["sweep"]) == 2
    assert (
        hs.ASI.OOP_Square(1, 5, moment=1, pattern="uniform", energies=[found["field"]]).E_tot == -25
    )
