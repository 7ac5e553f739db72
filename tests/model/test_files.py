import copy
import io
import json
import pickle
import time
import zipfile
from pathlib import Path

import brute_force as bf
import numpy as np
import pandas as pd
import pytest
from brute_force import KT, A
from matplotlib.figure import Figure
from user_classes import Herringbone, RowCoupling

import hotspice_core as hs
from hotspice_core import utils

DATA = Path(__file__).parents[1] / "data"


def busy(kind):
    common = {
        "E_B": 3 * KT,
        "E_B_std": 0.1,
        "pattern": "random",
        "moment": bf.moment_for(0.05),
        "seed": 2**64 - 1,
    }
    if kind == "wolff":
        mm = hs.ASI.OOP_Triangle(
            A,
            24,
            energies=[hs.ExchangeEnergy(0.2 * KT)],
            params=hs.SimParams(UPDATE_SCHEME="Wolff"),
            **common,
        )
    elif kind == "free":
        mm = hs.ASI.FreeForm.from_magnets(hs.ASI.IP_Kagome(A, 12), position_std=1e-8, **common)
    elif kind == "cairo":
        mm = hs.ASI.IP_Cairo(
            A,
            20,
            beta=2,
            PBC=True,
            energies=[hs.DiMonopolarEnergy(), hs.ExchangeEnergy(KT)],
            **common,
        )
    elif kind == "own lattice":
        mm = Herringbone(
            A, 18, 14, 0.1, energies=[hs.ExchangeEnergy(KT), hs.DipolarEnergy()], **common
        )
    else:
        mm = hs.ASI.IP_Pinwheel(
            A,
            90,
            major_axis=2e-7,
            params=hs.SimParams(UPDATE_SCHEME=kind),
            m_perp_factor=0.4,
            **common,
        )
        mm.add_energy(hs.ZeemanEnergy(1e-5 * mm.xx / mm.x_max, 0.3))
        mm.occupation[0, 1] = 0
        mm.set_T(lambda x, y: 250 + x / A)
    mm.progress(np.inf, 0.5)
    mm.history_save()
    return mm


def go_on(mm):
    mm.progress(np.inf, 2)
    return [mm.t, mm.E_tot, mm.switches, mm.attempted_switches, mm.history.E, mm.m.tolist()]


KINDS = ["Neel", "Metropolis", "wolff", "free", "cairo", "own lattice"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_run_resumes_exactly_in_a_new_process(kind, tmp_path):
    mm = busy(kind)
    mm.save(tmp_path / "run.npz")
    code = """
        import json, sys, hotspice_core as hs
        mm = hs.load(sys.argv[1], threads=3)
        mm.progress(float("inf"), 2)
        counts = mm.switches, mm.attempted_switches
        print(json.dumps([mm.t, mm.E_tot, *counts, mm.history.E, mm.m.tolist()]))
    """
    assert json.loads(bf.python(code, tmp_path / "run.npz")) == go_on(mm)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda mm: pickle.loads(pickle.dumps(mm))]
)
def test_copies_go_on_alike_and_apart(kind, duplicate):
    mm = busy(kind)
    mm.note = ["mine"]
    other = duplicate(mm)
    assert type(other) is type(mm) and other.note == ["mine"]
    assert go_on(other) == go_on(mm)
    assert all(term.mm is other for term in other._model.terms) and all(
        term.mm is mm for term in mm._model.terms
    )


def test_user_code_is_asked_for_and_never_stored(tmp_path):
    mm = Herringbone(A, 6, 4, energies=[RowCoupling()], PBC=True, seed=1)
    mm.save(tmp_path / "own")
    with pytest.raises(ValueError, match=r"energies=\[RowCoupling"):
        hs.load(tmp_path / "own")
    loaded, copied = (
        hs.load(tmp_path / "own", energies=[RowCoupling()], cls=Herringbone),
        copy.deepcopy(mm),
    )
    assert isinstance(loaded, Herringbone) and go_on(loaded) == go_on(copied) == go_on(mm)


def test_a_checkpoint_of_version_1_opens_whole():
    mm = hs.load(DATA / "checkpoint_v1.npz")
    expected = json.loads((DATA / "checkpoint_v1.json").read_text())
    assert type(mm) is hs.ASI.IP_Kagome and mm.params == hs.SimParams(**expected.pop("params"))
    assert (mm.PBC, mm.history.t) == (expected.pop("PBC"), expected.pop("history_t"))
    for name, value in expected.items():
        np.testing.assert_allclose(getattr(mm, name), value, rtol=1e-9, atol=0, err_msg=name)


def rewritten(path, header=None, raw=None, **arrays):
    contents = dict(np.load(DATA / "checkpoint_v1.npz")) | arrays
    text = json.dumps(json.loads(contents["header"].tobytes()) | (header or {}))
    contents["header"] = np.frombuffer(text.encode(), np.uint8)
    np.savez(path, **{name: value for name, value in contents.items() if value is not None})
    if raw:
        with zipfile.ZipFile(path, "a") as archive:
            archive.writestr("m.npy", raw)


def absurd_array():
    file = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        file, {"descr": "|i1", "fortran_order": False, "shape": (10**7, 10**7)}
    )
    return file.getvalue()


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda path: path.write_bytes(b""), "not a hotspice-core checkpoint"),
        (
            lambda path: path.write_bytes((DATA / "checkpoint_v1.npz").read_bytes()[:-900]),
            "truncated",
        ),
        (lambda path: np.savez(path, m=np.ones(3)), "no header"),
        (lambda path: rewritten(path, {"format": "other"}), "another format"),
        (lambda path: rewritten(path, {"version": 99}), "version 99, newer"),
        (lambda path: rewritten(path, {"class": "os.system"}), "missing or unknown"),
        (lambda path: rewritten(path, {"counters": {}}), "missing"),
        (lambda path: rewritten(path, m=None, raw=absurd_array()), "claims a size"),
        (lambda path: rewritten(path, T=np.array([{}], dtype=object)), "pickled"),
        (lambda path: rewritten(path, T=np.array(-1.0)), "T must be"),
        (lambda path: rewritten(path, m=np.ones((8, 12), np.int8)), "on sites of the lattice"),
        (lambda path: rewritten(path, cell_positions=np.zeros((2, 2))), "do not fit"),
    ],
)
def test_bad_checkpoints_are_refused(write, cause, tmp_path):
    write(tmp_path / "bad.npz")
    with pytest.raises(ValueError, match=cause):
        hs.load(tmp_path / "bad.npz")


def test_damage_anywhere_in_a_checkpoint_is_refused_or_harmless(tmp_path):
    whole, rng = (DATA / "checkpoint_v1.npz").read_bytes(), np.random.default_rng(0)
    expected, refused = hs.load(DATA / "checkpoint_v1.npz").E_tot, 0
    for place in [*rng.integers(len(whole), size=150), *range(len(whole) - 1500, len(whole), 7)]:
        (tmp_path / "hit.npz").write_bytes(
            whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :]
        )
        try:
            assert hs.load(tmp_path / "hit.npz").E_tot == expected
        except ValueError:
            refused += 1
    assert refused > 100


def test_a_kill_during_a_save_leaves_the_old_file(tmp_path):
    code = """
        import sys, time, numpy as np, hotspice_core as hs
        mm = hs.ASI.OOP_Square(1e-6, 5, T=1)
        mm.save(sys.argv[1])
        def stall(file, **arrays):
            file.write(b"half")
            file.flush()
            print("writing", flush=True)
            time.sleep(100)
        np.savez, mm.T = stall, 2
        mm.save(sys.argv[1])
    """
    with bf.python(code, tmp_path / "run.npz", wait=False) as process:
        assert process.stdout.readline() == "writing\n"
        process.kill()
    assert hs.load(tmp_path / "run.npz").T_avg == 1


def test_data_files_round_trip(tmp_path):
    table = pd.DataFrame(
        {"u": [np.nan, 0.1], "y": [np.array([1.0, 2]), np.array([3.0, 4])], "name": ["a", "b"]}
    )
    data = utils.Data(table, {"E_B": np.eye(2), "lattice": hs.ASI.IP_Square}, {"description": "µ"})
    first, second = data.save(tmp_path, "run"), data.save(tmp_path, "run")
    loaded = utils.Data.load(first)
    assert first != second and loaded.metadata == data.metadata
    pd.testing.assert_frame_equal(loaded.df, table)
    assert loaded.constants["lattice"] == "hotspice_core.ASI.IP_Square" and loaded.constants[
        "E_B"
    ].shape == (2, 2)
    for content, cause in (
        ("{", "damaged"),
        ("[]", "no JSON object"),
        ("{}", "missing"),
        ('{"format_version": 9}', "newer"),
    ):
        Path(first).write_text(content)
        with pytest.raises(ValueError, match=cause):
            utils.Data.load(first)


def test_results_are_saved_beside_their_script(tmp_path):
    script = tmp_path / "study.py"
    script.write_text(
        "import numpy as np, matplotlib.pyplot as plt, hotspice_core as hs\n"
        "for _ in range(2): hs.utils.save_results({'T': np.float32(2)}, {'m': np.ones(2)}, "
        "plt.figure(), figure_format='png')\n"
    )
    bf.python("import runpy, sys; runpy.run_path(sys.argv[1], run_name='__main__')", script)
    first, _ = sorted((tmp_path / "study.out").iterdir())
    assert {path.name for path in first.iterdir()} == {
        "params.json",
        "data.pkl",
        "figure.png",
        "study.py",
        "format.json",
    }
    parameters, data = utils.load_results(first)
    assert parameters == {"T": 2} and data["m"].tolist() == [1, 1]


def test_helpers(capsys):
    assert utils.J_to_eV(utils.eV_to_J([2.0])) == [2] and utils.eV_to_J(1) == 1.602176634e-19
    assert utils.as_2D_array(3, (1, 2)).tolist() == [[3, 3]]
    assert time.strptime(utils.timestamp(), "%Y%m%d%H%M%S").tm_year >= 2025
    assert (
        utils.full_obj_name(hs.io.RandomBinaryDatastream())
        == "hotspice_core.io.RandomBinaryDatastream"
    )
    utils.log("done", style="success")
    assert capsys.readouterr().out == "[success] done\n"


def test_ellipsoid_barrier_equals_that_of_a_prolate_spheroid():
    e = np.sqrt(1 - 1 / 9)
    along = (1 - e**2) / e**2 * (np.arctanh(e) / e - 1)
    expected = 2e-7 * np.pi * 800e3**2 * 4 * np.pi * 1e-24 * ((1 - along) / 2 - along)
    assert utils.E_B_ellipsoid(1e-8, 3e-8, 1e-8) / expected == pytest.approx(1, abs=1e-9)
    assert utils.E_B_ellipsoid(1, 1, 0.1) == 0


def test_a_lattice_of_your_own_keeps_its_domains_and_neighbours(tmp_path):
    class Striped(hs.ASI.IP_ASI):
        def __init__(self):
            self.mask = [[1, 0, 1]]
            super().__init__(4, 4, A, A, energies=[hs.ExchangeEnergy()])

        def _get_angles(self):
            return self.occupation * self.n * 0.01

        def _get_nearest_neighbors(self):
            return self.mask

        def _get_groundstate(self):
            return "AFM"

        def _set_m(self, pattern):
            self.m = 1 - 2 * (self.ixx % 2)

    Striped().save(tmp_path / "own.npz")
    for cls in (None, Striped):
        mm = hs.load(tmp_path / "own.npz", cls=cls)
        assert mm.get_domains().all() and mm.E_tot == pytest.approx(12)


def test_data_keeps_an_index_and_refuses_complex_numbers(tmp_path):
    path = utils.Data(pd.DataFrame({"y": [1]}, index=["a"])).save(tmp_path)
    assert utils.Data.load(path).df.values.tolist() == [["a", 1]]
    with pytest.raises(TypeError, match="complex"):
        utils.Data(pd.DataFrame({"y": [1j]})).save(tmp_path)


class Near(hs.DipolarEnergy):
    def __init__(self):
        super().__init__(0.3, cutoff_range=1.1 * A)


@pytest.mark.filterwarnings("error")
def test_a_checkpoint_keeps_a_subclass_beside_its_base(tmp_path):
    mm = hs.ASI.OOP_Square(A, 4, energies=[Near(), hs.DipolarEnergy()], pattern="random")
    mm.get_energy("near").prefactor = 0.5
    mm.save(tmp_path / "run.npz")
    supplied = Near()
    loaded = hs.load(tmp_path / "run.npz")
    loaded.save(tmp_path / "again.npz")
    with_code = hs.load(tmp_path / "again.npz", energies=[supplied])
    for twin in (loaded, pickle.loads(pickle.dumps(loaded)), with_code):
        assert twin.E_tot == mm.E_tot
        assert [twin.get_energy(name).prefactor for name in ("near", "dipolar")] == [0.5, 1]
    assert with_code.get_energy("near") is supplied


def test_saving_results_writes_only_what_is_given(tmp_path):
    save, load = hs.utils.save_results, hs.utils.load_results
    save(figures=[], outdir=tmp_path, copy_script=False)
    assert load(tmp_path) == ({}, None)
    save({"a": 1}, [1], outdir=tmp_path, copy_script=False)
    save(
        figures=hs.plottools.show_m(hs.ASI.OOP_Square(A, 2), show=False),
        outdir=tmp_path,
        dpi=20,
        copy_script=False,
    )
    with pytest.raises(TypeError, match="complex"):
        save({"a": 1j}, [5], outdir=tmp_path)
    assert load(tmp_path) == ({"a": 1}, [1]) and (tmp_path / "figure.png").exists()
    save(data=[2], outdir=tmp_path, copy_script=False)
    assert load(tmp_path) == ({"a": 1}, [2])
    save({"a": 3}, outdir=tmp_path, copy_script=False)
    assert load(tmp_path) == ({"a": 3}, [2])


@pytest.mark.parametrize("how", ["checkpoint", "pickle"])
def test_the_whole_sample_is_stored(tmp_path, how):
    points = [(0, 0, 0), (0.5e-6, 0.5e-6, 0.2e-6)]
    edges = [(0, 1, -dx, -dy) for dx in (0, 1) for dy in (0, 1)]
    islands = hs.Islands(shape=["ellipse", "stadium"] * 2, thickness=1e-9)
    mm = hs.ASI.Network(points, edges, period=1e-6, n=3, PBC=True, islands=islands, seed=1)
    mm.add_energy(hs.ZeemanEnergy(1e-3, 0.2, 0.4))
    mm.add_energy(bf.couplings(mm))
    mm.pinned[0, :3], mm.attempt_freq[1], mm.unreadable[2, 5] = True, 1e8, True
    mm.progress()
    mm.save(tmp_path / "sample.npz")
    twin = (
        hs.load(tmp_path / "sample.npz") if how == "checkpoint" else pickle.loads(pickle.dumps(mm))
    )
    assert type(twin) is type(mm) and twin.islands.shape.tolist() == mm.islands.shape.tolist()
    assert twin.progress() == mm.progress()
    for name in ("m", "E", "E_perp", "z", "tilt", "pinned", "attempt_freq", "unreadable", "moment"):
        np.testing.assert_array_equal(getattr(twin, name), getattr(mm, name))
    assert (hs.observables.vertices(twin).type == hs.observables.vertices(mm).type).all()


def test_any_wrong_bit_is_refused_or_harmless(tmp_path):
    mm = hs.ASI.OOP_Square(1e-6, 70, pattern="random", seed=1)
    mm.save(path := tmp_path / "state.npz")
    data = path.read_bytes()
    start = data.index(b"m.npy")
    for place in (*range(start, start + 140), *np.random.randint(len(data), size=200)):
        damaged = bytearray(data)
        damaged[place] ^= 1 << place % 7
        path.write_bytes(damaged)
        try:
            assert np.array_equal(hs.load(path).m, mm.m)
        except ValueError as error:
            assert "damaged" in str(error)


@pytest.mark.parametrize(
    "name", ["bonds", "sublattices", "vertices_vertex", "vertices_shift", "vertices_absent_vertex"]
)
@pytest.mark.parametrize("value", [2**31 - 2, -(2**40), 0.5])
def test_absurd_numbers_in_a_structure_are_refused(name, value, tmp_path):
    hs.ASI.FreeForm.from_magnets(hs.ASI.IP_Square(1e-6, 5)).save(path := tmp_path / "state.npz")
    arrays = dict(np.load(path))
    for place in range(4):
        damaged = arrays[name].astype(np.int64 if type(value) is int else float)
        damaged.flat[place] = value
        np.savez(path, **arrays | {name: damaged})
        with pytest.raises(ValueError, match="damaged"):
            hs.load(path)


def test_names_do_not_become_paths(tmp_path):
    names = ["a/b", "a_b", "../up", "/root", "\0", "long" * 100]
    figures, folder = dict.fromkeys(names, Figure()), tmp_path / "results"
    hs.utils.save_results(None, None, figures, folder, figure_format="png", dpi=5)
    table = hs.utils.Data({"x": [1]}).save(folder, "../M/Ms", timestamp=False)
    assert len(list(folder.glob("*.png"))) == len(names) and list(tmp_path.iterdir()) == [folder]
    assert hs.utils.Data.load(table).df["x"].tolist() == [1]
