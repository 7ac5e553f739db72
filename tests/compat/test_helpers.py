"""Hotspice's `utils` and `plottools`."""

import json
import os
from pathlib import Path

import brute_force as bf
import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from brute_force import A

import hotspice_core.compat as hs
from hotspice_core.compat import plottools, utils

Average, Data = plottools.Average, utils.Data


@pytest.fixture(autouse=True)
def tidy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(globals(), "__file__", str(tmp_path / "study.py"))
    Path("study.py").write_text("# the script")
    with mpl.rc_context():
        yield
    plt.close("all")


def names(folder):
    return " ".join(sorted(path.name for path in folder.iterdir() if path.name != "format.json"))


def test_results_folders(tmp_path):
    mm = hs.ASI.IP_Square(A, 3)
    parameters = {"mm": mm, "scheme": hs.Scheme.NEEL, "z": 1j, "row": np.arange(2)}
    first, second = utils.save_results(parameters, {"mm": mm}), utils.save_results(data=1)
    assert first.parent == tmp_path / "study.out" and int(second.name) > int(first.name)
    assert utils.get_newest_dir(".") == str(second) and utils.get_newest_dir(first) is None
    utils.save_results(
        None, None, [plt.figure()], False, True, first, ".png", 20, bbox_inches="tight"
    )
    assert names(first) == "data.pkl figure.png params.json script.py"
    assert plt.imread(first / "figure.png")[0, 0, 3] == 0
    loaded, data = utils.load_results(data_dir=first)
    assert loaded == {
        "mm": "hotspice.ASI.IP_Square",
        "scheme": "hotspice.core.Scheme",
        "z": "1j",
        "row": [0, 1],
    }
    assert data["mm"].E_tot == mm.E_tot
    assert (utils.load_results(second), utils.load_results("absent")) == ((None, 1), (None, None))
    both = utils.save_results(
        figures=(plt.figure(), plt.figure()), outdir="new", figure_format=".svg"
    )
    assert both == tmp_path / "study.out/new" and names(both) == "figure0.svg figure1.svg script.py"
    assert utils.save_results(outdir="study.out/other") == Path("study.out/other")
    assert utils.save_results(timestamped=False) == tmp_path / "study.out"
    assert utils.get_caller_script() == tmp_path / "study.py"


def test_numerical_helpers():
    assert (
        utils.SIprefix_to_magnitude["da"],
        utils.magnitude_to_SIprefix[-6],
        utils.SIprefix_to_mul("k"),
    ) == (1, "µ", 1e3)
    assert utils.appropriate_SIprefix(2500, "n") == (2.5, "µ") and utils.appropriate_SIprefix(
        0
    ) == (0, "f")
    assert utils.appropriate_SIprefix(np.array([0.01, 0.02, 9]), only_thousands=False)[1] == "c"
    assert utils.appropriate_SIprefix(1e20) == (1e8, "T")
    with pytest.raises(ValueError, match="prefix"):
        utils.appropriate_SIprefix(1, "x")
    assert [i for i in range(250) if utils.is_significant(i, 250, order=0)] == [0, 99, 199, 249]
    assert utils.as_2D_array(np.arange(6).reshape(3, 2), (2, 3)).tolist() == [[0, 1, 2], [3, 4, 5]]
    factors = [utils.demag_factor_ellipsoid(1, 2, 1, axis) for axis in "aBc"]
    assert sum(factors) == pytest.approx(1) and factors[1] == pytest.approx(0.173564, abs=1e-6)
    assert (utils.R_squared([1, 2, 3], [1, 3, 2]), utils.R_squared([1, 1], [1, 2])) == (
        pytest.approx(0.25),
        0,
    )
    np.testing.assert_array_equal(utils.strided([1, 2, 3], 2), [[1, np.nan], [2, 1], [3, 2]])
    assert utils.lower_than(np.array([0.5, 1 - 1e-12, 2]), 1).tolist() == [True, False, False]
    tiled = np.tile([[1, 2, 3], [4, 5, 6]], (3, 2))[:5]
    assert utils.check_repetition(tiled, 3, 2) and not utils.check_repetition(tiled, 2, 2)
    assert utils.bresenham((0, 0), (-3, 1)).tolist() == [[0, 0], [-1, 0], [-2, 1], [-3, 1]]


def test_text_helpers(capsys):
    assert sorted(["a10", "a9", "2"], key=utils.human_sort) == ["2", "a9", "a10"]
    assert [utils.readable_bytes(n) for n in (12, 1536, 2**50)] == [
        "12 B",
        "1.50 KiB",
        "1024.00 TiB",
    ]
    with pytest.raises(ValueError, match="int"):
        utils.readable_bytes(1.5)
    assert utils.filter_kwargs({"a": 1, "b": 2}, lambda a: a) == {"a": 1}
    assert utils.full_obj_name(hs.io.Inputter()) == "hotspice.io.Inputter"
    assert utils.free_gpu_memory() is None and utils.get_gpu_memory().keys() == {"free", "total"}
    utils.log("a\nb", 3, "issue")
    assert capsys.readouterr().out == "[CPU3] a\n[CPU3] b\n"
    code = "import os, hotspice_core.compat as h\n"
    code += "print(h.config.get_dict(), os.environ['HOTSPICE_USE_GPU'])"
    settings = os.environ | {"HOTSPICE_DEVICE_ID": "slot 2, 3", "HOTSPICE_USE_GPU": "1"}
    assert (
        bf.python(code, "--hotspice-use-cpu", env=settings)
        == "{'USE_GPU': False, 'DEVICE_ID': 2} False\n"
    )
    modules = "ASI config core energies experiments gui io plottools utils"
    assert all(getattr(hs, name).xp is np for name in modules.split())


def test_data(tmp_path):
    table = pd.DataFrame({"x": [1, 2], "T": [5.0, 5.0], "y": [np.ones(2), np.ones(2)]})
    data = Data(table, {"x": 0, "E_B": np.eye(2)}, {"description": "two rows"})
    assert list(data.df) == ["x", "y"] and data.constants.keys() == {"E_B", "T"}
    assert (
        data["T"].tolist() == [5, 5] and data["E_B"][1].shape == (2, 2) and "two rows" in str(data)
    )
    with pytest.raises(ValueError, match="unknown column"):
        data["z"]
    assert {"author", "datetime", "creator", "simulator", "hotspice_config"} < data.metadata.keys()
    assert "author" not in Data.get_simulation_metadata(ignore_keys=["author"])
    path = Path(data.save("runs"))
    assert path == tmp_path / "runs" / f"hotspice_simulation_{data.metadata['datetime']}.json"
    for source in (path, path.read_text(), json.loads(path.read_text()), data):
        assert Data.load(source)["y"][1].tolist() == [1, 1]
    assert (
        data.mimic(table.head(1).assign(T=6.0)[["x", "T"]])
        .save("runs", "more", timestamp="z")
        .endswith("more_z.json")
    )
    joined = Data.load_collection("runs")
    assert (
        joined["T"].tolist() == [5, 5, 6]
        and joined["x"].tolist() == [1, 2, 1]
        and "E_B" in joined.constants
    )


@pytest.mark.parametrize("average", Average)
@pytest.mark.parametrize("periodic", [False, True])
def test_averages(average, periodic):
    mm = hs.ASI.IP_Kagome(A, nx=12, ny=8, PBC=periodic, pattern="random")
    (rows, columns), vectors = average.mask.shape, mm.m * np.exp(1j * mm.angles)
    mean = np.zeros(mm.shape, complex)
    for y, x in np.ndindex(mm.shape):
        window = np.roll(vectors, (rows // 2 - y, columns // 2 - x), (0, 1))[:rows, :columns]
        mean[y, x] = (window * average.mask).sum() / ((np.abs(window) * average.mask).sum() or 1)
    if not periodic:
        mean = mean[rows // 2 : 8 - rows // 2, columns // 2 : 12 - columns // 2]
    if average is Average.TRIANGLE:
        mean = mean[1::2, 1::2]
    if average is Average.HEXAGON:
        mean = np.where(np.indices(mean[::2, ::2].shape).sum(axis=0) % 2, np.nan, mean[::2, ::2])
    angle, length = plottools.get_m_polar(
        mm, np.where(mm.occupation, mm.m, np.nan), average.name.lower()
    )
    np.testing.assert_allclose(length * np.exp(1j * np.nan_to_num(angle)), mean, atol=1e-12)
    assert np.array_equal(np.isnan(angle), ~(np.abs(mean) > 1e-8))


def test_colours():
    mm = hs.ASI.IP_Square(A, 7, pattern="uniform")
    assert [Average.resolve(avg, mm).name for avg in (True, 0, "Square", Average(6))] == [
        "CROSS",
        "POINT",
        "SQUARE",
        "HEXAGON",
    ]
    assert Average.resolve(1) is Average.SQUARE and Average.TRIANGLE is not Average.CROSS
    with pytest.raises(ValueError, match="unknown average"):
        Average.resolve("circle")
    np.testing.assert_allclose(plottools.get_hsv(mm)[0, :2], [[0.125, 1, 0.9999], [0, 0, 1]])
    np.testing.assert_allclose(
        plottools.get_hsv(mm, fill=True, autoscale=True)[0, 1], [0.125, 1, 0.9999]
    )
    mm.initialize_m("AFM")
    assert not plottools.get_rgb(mm, fill=True).any()
    assert plottools.get_rgb(hs.ASI.OOP_Square(A, nx=2, ny=1, pattern=[[1, -1]])).tolist() == [
        [[1, 0, 0], [0, 1, 1]]
    ]
    hsv = np.array([[[0.5, 1, 1], [0, 0, 1], [0, 0, 0]]] * 2)
    white = hsv[..., 2] > hsv[..., 1]
    assert np.array_equal(plottools.fill_neighbors(hsv, white), hsv)
    assert not plottools.fill_neighbors(hsv, white, fillblack=True)[:, 1].any()
    filled = plottools.fill_neighbors(hsv, white, hs.ASI.IP_Ising(A, nx=5, ny=4), fillwhite=True)
    np.testing.assert_allclose(filled[0, 1], [0, 1, 0.9999])


def test_styles_and_windows(tmp_path):
    plottools.init_style(False, 5, 6, 7, style="snooker")
    sizes = [mpl.rcParams[key] for key in ("legend.fontsize", "axes.titlesize", "figure.titlesize")]
    assert sizes == [5, 6, 7] and mpl.colors.same_color("C1", "yellow")
    plottools.init_style(style="no such style")
    plottools.init_style(style="default")
    assert mpl.colors.same_color(plottools.colorcycle()[3], "tab:pink")
    figure = plt.figure(figsize=(2, 1))
    plottools.update_interactive()
    plottools.save_plot("a/b", "png", transparent=True)
    assert plt.imread("a/b.png").shape == (100, 200, 4)
    plottools.close_interactive(figure)
    assert not plt.get_fignums()


@pytest.mark.parametrize("name", bf.LATTICES)
def test_every_picture_of_every_lattice(name):
    mm = getattr(hs.ASI, name)(A, 41, pattern="random")
    figure = plottools.show_m(mm, fontsize_axes=6, subtract_barrier=True)
    assert figure.get_size_inches().tolist() == [3.5 * (2 + mm.in_plane), 3]
    np.testing.assert_allclose(
        figure.axes[1 + mm.in_plane].images[0].get_array().compressed(),
        utils.J_to_eV(-mm.E[mm.nonzero]),
    )
    assert (
        plottools.show_m(mm, avg="square", figure=figure, show_energy=False, overlay_quiver=True)
        is figure
    )
    assert len(figure.axes) == 2
    for mode in ("quiver", "avg"):
        plottools.plot_simple_ax(ax := plt.figure().gca(), mm, mode=mode, avg="point", scale="n")
        np.testing.assert_allclose(ax.axis(), plottools._get_averaged_extent(mm, "point") * 1e9)
    plottools.show_lattice(mm, nx=2, ny=1, save=True, save_ext=".png")
    assert Path(f"results/lattices/{name}_2x1.png").exists()
    with pytest.raises(ValueError, match="need a grid"):
        plottools.show_lattice(mm, 50)


@pytest.mark.parametrize(
    ("cmap", "colours"), [("hsv", [(1, 0, 0), (0, 1, 1)]), ("gray", [(1, 1, 1), (0, 0, 0)])]
)
def test_up_and_down_differ_in_colour(cmap, colours):
    mm = hs.ASI.OOP_Square(A, nx=2, ny=1)
    plottools.plot_simple_ax(ax := plt.figure().gca(), mm, [[1, -1]], mode="avg", cmap=cmap)
    image = ax.images[0]
    np.testing.assert_allclose(image.to_rgba(image.get_array())[0, :, :3], colours, atol=0.05)


def test_history_and_monopoles():
    mm = hs.ASI.IP_Ising(A, 2, pattern="uniform", energies=[hs.DiMonopolarEnergy(d=0.5 * A)])
    for mm.T in (300, 200):
        mm.history_save()
    top = plottools.show_history(mm, y_quantity=[3, 4], y_label="mine").axes[0]
    assert top.lines[0].get_xydata().tolist() == [[300, 3], [200, 4]] and top.get_ylabel() == "mine"
    plt.figure()
    plottools.plot_monopoles(mm)
    assert [dots.get_offsets()[0, 0] / A for dots in plt.gca().collections[1:]] == [0.25, -0.25]
