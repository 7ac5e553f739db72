import itertools
import os
import shutil
import subprocess
import sys
from pathlib import Path

import brute_force as bf
import matplotlib.pyplot as plt
import numpy as np
import pytest
from brute_force import A
from PIL import Image

import hotspice_core as hs
from hotspice_core import plottools

ARRAYS = {
    "kagome": lambda: hs.ASI.IP_Kagome(A, 13, pattern="random"),
    "upright": lambda: hs.ASI.OOP_Square(A, 60, pattern="random"),
    "free-form": lambda: hs.ASI.FreeForm.from_magnets(
        hs.ASI.IP_Pinwheel(A, 7, pattern="random"), position_std=1e-8
    ),
    "network": lambda: hs.ASI.IP_Penrose(A, 6),
    "stacked": lambda: hs.ASI.Tiling(
        [A / 2, 0, 0, A / 2],
        [0, A / 2, A / 2, A / 2],
        [0, np.pi / 2, np.pi / 2, 0],
        z=[0, 0, A / 4, 0],
        tilt=[0, 0, 0.3, np.pi / 2],
        period=A,
        n=4,
    ),
    "large": lambda: hs.ASI.IP_Square(A, 251, pattern="random"),
}
OF_STATE = [
    "show_m",
    "show_domains",
    "show_charges",
    "show_energy",
    "show_barriers",
    "show_mfm",
    "show_xmcd",
    "show_vertices",
    "show_structure_factor",
]


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    plt.close("all")


def pixels(figure):
    figure.set_dpi(50)
    figure.canvas.draw()
    return np.array(figure.canvas.buffer_rgba())


@pytest.mark.parametrize(
    ("array", "name"),
    [
        (a, n)
        for a in ARRAYS
        for n in OF_STATE
        if a != "upright" or n not in ("show_charges", "show_vertices")
    ],
)
def test_pictures_follow_the_state(array, name):
    mm = ARRAYS[array]()
    before = pixels(getattr(plottools, name)(mm))
    mm.initialize_m("uniform")
    assert (pixels(getattr(plottools, name)(mm)) != before).any(axis=-1).mean() > 0.003


@pytest.mark.parametrize("name", [*OF_STATE, "show_lattice"])
def test_one_magnet_can_be_drawn(name):
    for mm in (hs.ASI.IP_Ising(A, 1), hs.ASI.FreeForm([0], [0], [1])):
        assert np.ptp(pixels(getattr(plottools, name)(mm))) > 100


def test_islands_and_arrows_are_at_their_true_places():
    mm = hs.ASI.IP_Cairo(A, 12, pattern="random")
    islands, arrows = plottools.show_m(mm, avg=False).axes[0].collections
    np.testing.assert_allclose(
        islands.get_offsets(), np.column_stack([mm.xx[mm.nonzero], mm.yy[mm.nonzero]])
    )
    np.testing.assert_allclose(
        np.cos(np.arctan2(arrows.V, arrows.U) - mm.angles[mm.nonzero]), mm.m[mm.nonzero]
    )
    assert plottools.show_lattice(mm).axes[0].patches[0].get_width() == pytest.approx(
        mm.dx[:10].sum()
    )


def test_colours():
    mm = hs.ASI.IP_Pinwheel(A, 9, pattern="uniform")
    along, against = plottools.get_rgb(mm, fill=True), plottools.get_rgb(mm, -mm.m)
    assert np.ptp(along, axis=(0, 1)).max() < 1e-9
    assert along[0, 0].argmax() == 0 == against[0, 1].argmin()  # red, and its opposite
    assert against[0, 0].tolist() == [1, 1, 1]
    oblique = hs.ASI.IP_Ising(A, 1, angle=np.pi / 4, pattern="uniform")
    np.testing.assert_allclose(
        plottools.get_rgb(mm, avg=False)[1, 0], plottools.get_rgb(oblique, avg=False)[0, 0]
    )
    assert plottools.get_rgb(hs.ASI.OOP_Square(A, 2))[..., 0].tolist() == [[0, 1], [1, 0]]


def cielab(rgb):
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    primaries = [[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]]
    x, y, z = np.cbrt(linear @ np.transpose(primaries) / np.sum(primaries, axis=1)).T
    return np.column_stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def test_equal_turns_look_equally_different_and_compat_keeps_the_rainbow():
    angles = np.linspace(0, 2 * np.pi, 73)
    ring = hs.ASI.FreeForm(A * np.arange(73), np.zeros(73), angles, energies=[])
    ours = plottools.get_rgb(ring, np.ones(73), avg=False)[0]
    rainbow = plt.get_cmap("hsv")(angles / (2 * np.pi))[:, :3]
    # CIELAB is another uniform space than the one that the colours were chosen in.
    steps = [np.linalg.norm(np.diff(cielab(rgb), axis=0), axis=1) for rgb in (ours, rainbow)]
    assert steps[0].max() < 1.7 * steps[0].min() and steps[1].max() > 10 * steps[1].min()
    np.testing.assert_allclose(ours[0], ours[-1], atol=1e-9)
    old = hs.compat.ASI.IP_Ising(A, 5, pattern="uniform")
    np.testing.assert_allclose(hs.compat.plottools.get_rgb(old)[1, 1], [0.9999, 0, 0], atol=1e-9)


@pytest.mark.parametrize("array", ARRAYS)
def test_a_map_follows_its_values(array):
    mm = ARRAYS[array]()
    first, second = (pixels(plottools.show_values(mm, sign * mm.xx, "x")) for sign in (1, -1))
    assert (first != second).any(axis=-1).mean() > 0.003


def test_each_island_gets_its_own_value():
    mm = hs.ASI.IP_Kagome(A, 9)
    values = np.arange(1.0, mm.n + 1)
    values[:3] = np.nan, np.inf, 0
    grid = np.full(mm.shape, -5.0)
    grid[mm.nonzero] = values
    for given in (values, grid):
        islands = plottools.show_values(mm, given, "rate (1/s)", log=True).axes[0].collections[0]
        assert np.array_equal(islands.get_offsets().T, [mm.xx[mm.nonzero], mm.yy[mm.nonzero]])
        np.testing.assert_array_equal(
            np.ma.filled(islands.get_array(), np.nan), [np.nan, mm.n, 4, *values[3:]]
        )
        assert islands.colorbar.extend == "both"
        assert islands.colorbar.ax.get_ylabel() == "rate (1/s)"
    signed = plottools.show_values(mm, values - 10).axes[0].collections[0]
    assert signed.get_clim() == (-10, 10)
    for wrong, cause in [(grid[None], "one frame"), (values[1:], "shape"), (-values, "negative")]:
        with pytest.raises(ValueError, match=cause):
            plottools.show_values(mm, wrong, log=True)
    assert len(plt.get_fignums()) == 3


@pytest.mark.parametrize("name", ["show_vertices", "show_charges"])
def test_two_thousand_magnets_get_discs_of_a_millimetre_in_a_column(name):
    mm = hs.ASI.IP_Square(A, 63, pattern="random")
    figure, ax = plt.subplots(figsize=(3.4, 3), layout="constrained")
    getattr(plottools, name)(mm, ax=ax)
    figure.canvas.draw()
    (discs,) = ax.collections
    millimetres_per_metre = (
        25.4 / figure.dpi * np.ptp(ax.transData.transform([[0, 0], [1, 0]])[:, 0])
    )
    assert 2 * discs._widths.min() * millimetres_per_metre > 1
    assert len(getattr(plottools, name)(mm, arrows=True).axes[0].collections) == 2


@pytest.mark.parametrize("marked", [False, True])
def test_an_unreadable_island_shows_no_charges(marked):
    mm = hs.ASI.IP_Square(A, 12, PBC=True, pattern="AFM")
    mm.m[0, 1] *= -1
    state = mm.m.copy()
    state[4, 5] = 0
    mm.unreadable[4, 5] = marked
    discs = plottools.show_charges(mm, None if marked else state).axes[0].collections[-1]
    assert sorted(discs.get_array()) == [-2, 2]


def test_a_sweep_is_drawn_with_units():
    axes = {"T": [100, 200], "a": [1, 2]}
    results = hs.sweeps.run(lambda T, a: {"B_c": a / T}, axes, workers=1)
    ax, bar = plottools.show_sweep(results, units={"T": "K", "B_c": "T"}).axes
    assert (ax.get_xlabel(), ax.get_ylabel(), bar.get_ylabel()) == ("T (K)", "a", "B_c (T)")
    assert "units" not in results["T"].attrs
    with pytest.raises(ValueError, match="unknown parameter or result 'Bc'"):
        plottools.show_sweep(results, units={"Bc": "T"})


def test_mfm_signal_of_one_upright_dipole():
    mm = hs.ASI.FreeForm([0], [0], moment=1e-16, pattern="uniform")
    image = plottools.show_mfm(mm, height=1e-7).axes[0].images[0].get_array()
    # Bz = 2e-7 moment / z³ on the axis. Pixels of z/8 blur the peak by some percent.
    assert 0.85 < image.max() / (24e-7 * 1e-16 / 1e-35) <= 1


def test_mfm_sees_a_lower_magnet_from_further_away():
    mm = hs.ASI.FreeForm([0, 4 * A], [0, 0], z=[0, -1e-7], pattern="uniform")
    image = plottools.show_mfm(mm, height=2e-7).axes[0].images[0].get_array()
    left, right = np.array_split(image, 2, axis=1)
    assert right.max() / left.max() == pytest.approx((2 / 3) ** 5, rel=0.1)


def test_islands_are_drawn_at_their_size():
    mm = hs.ASI.IP_Square(A, 3, islands=hs.Islands(7e-7, 2e-7, 1e-8))
    paths = plottools.show_m(mm).axes[0].collections[0].get_paths()
    np.testing.assert_allclose(
        [np.ptp(path.vertices, axis=0) for path in paths[:2]], [[7e-7, 2e-7], [2e-7, 7e-7]]
    )


def test_xmcd_and_vertex_maps_show_their_values():
    mm = hs.ASI.IP_Square(A, 9, pattern="random")
    contrast = plottools.show_xmcd(mm, angle=0.5, tilt=0).axes[0].collections[0].get_array()
    np.testing.assert_allclose(contrast, (mm.m * np.cos(mm.angles - 0.5))[mm.nonzero])
    types = hs.observables.vertices(mm).type
    assert (
        plottools.show_vertices(mm).axes[0].collections[-1].get_array().tolist()
        == types[types > 0].tolist()
    )


@pytest.mark.parametrize(
    ("nx", "ny", "angle", "zoomed"),
    [(9, 9, 0, False), (9, 9, 2, True), (5, 101, 0.5, False), (101, 5, -np.pi / 2, False)],
)
def test_the_beam_arrow_shows_whole_and_covers_no_magnet(nx, ny, angle, zoomed):
    figure = plottools.show_xmcd(hs.ASI.IP_Square(A, nx=nx, ny=ny), angle=angle)
    ax = figure.axes[0]
    if zoomed:
        ax.axis((A, 2 * A, A, 2 * A))
    figure.canvas.draw()
    red, _, blue, _ = np.moveaxis(np.array(figure.canvas.buffer_rgba(), int)[::-1], -1, 0)
    y, x = np.nonzero(red - blue > 100)  # All else is grey.
    assert np.ptp(x * np.cos(angle) + y * np.sin(angle)) > 15 * figure.dpi / 72
    assert y.min() > 0 and y.max() < ax.bbox.y0 and x.max() < figure.bbox.x1 - 1
    head, tail = np.array(ax.texts[0].xy), np.array(ax.texts[0].xyann)
    assert np.arctan2(*(head - tail)[::-1]) == pytest.approx(angle)


@pytest.mark.parametrize(("nx", "ny"), [(5, 201), (201, 5)])
def test_ticks_across_a_strip_do_not_overlap(nx, ny):
    figure = plottools.show_m(hs.ASI.IP_Square(A, nx=nx, ny=ny))
    figure.canvas.draw()
    for axis in (figure.axes[0].xaxis, figure.axes[0].yaxis):
        low, high = axis.get_view_interval()
        ticks = [tick for tick in axis.get_major_ticks() if low <= tick.get_loc() <= high]
        boxes = [tick.label1.get_window_extent() for tick in ticks]
        assert {box.count_overlaps(boxes) for box in boxes} == {1}


def test_the_square_ground_state_has_no_colour():
    assert plottools.get_rgb(hs.ASI.IP_Square(A, 12, PBC=True), fill=True).max() < 1e-9


def test_ticks_share_one_unit():
    ax = plottools.show_m(hs.ASI.IP_Square(A, 13)).axes[0]
    ax.figure.canvas.draw()
    assert ax.get_xlabel() == "x (µm)" and {"0", "2"} <= {
        tick.get_text() for tick in ax.get_xticklabels()
    }


def test_the_scale_of_the_structure_factor_says_when_it_clips():
    mm = hs.ASI.IP_Square(A, 12, PBC=True)
    whole, cut = (
        plottools.show_structure_factor(mm, vmax=vmax).axes[0].collections[0] for vmax in (None, 1)
    )
    assert whole.norm.vmax == pytest.approx(hs.observables.structure_factor(mm)[1].max())
    assert (whole.colorbar.extend, cut.colorbar.extend) == ("neither", "max")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("layout", [None, "tight", "constrained"])
def test_keys_stay_clear_of_other_panels(layout):
    mm = hs.ASI.IP_Square(A, 9, pattern="random")
    figure, axes = plt.subplots(1, 4, figsize=(15, 4), layout=layout)
    for name, ax in zip(("show_m", "show_energy", "show_mfm", "show_vertices"), axes, strict=True):
        getattr(plottools, name)(mm, ax=ax)
    figure.canvas.draw()
    starts = [ax.yaxis.get_tightbbox().x0 for ax in axes[1:]] + [figure.bbox.x1]
    assert all(
        ax.child_axes[0].get_tightbbox().x1 <= start for ax, start in zip(axes, starts, strict=True)
    )


def test_a_notebook_shows_each_figure_once(tmp_path):
    nbformat = pytest.importorskip("nbformat")
    cells = {
        "import matplotlib.pyplot as plt, hotspice_core as hs\n"
        "from hotspice_core.plottools import *\n"
        "mm = hs.ASI.IP_Square(1e-6, 5)": 0,
        "show_m(mm)": 1,
        "show_m(mm);": 1,
        "for _ in range(2): show_vertices(mm)": 2,
        "show_m(mm, show=False)": 0,
        "figure = show_xmcd(mm, show=False)": 0,
        "figure": 1,
        "figure = show_m(mm, show=False)\nfigure": 1,
        "show_m(mm, show=False)\nplt.title('mine')\nplt.show()": 1,
        "display(show_m(mm, show=False))": 1,
        "_, axes = plt.subplots(2)\nshow_m(mm, ax=axes[0])\nshow_energy(mm, ax=axes[1])": 1,
        "mm": 1,
        "save_plot('last.png')": 0,
    }
    path = tmp_path / "study.ipynb"
    nbformat.write(
        nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells))), path
    )
    command = [
        sys.executable,
        "-m",
        "nbconvert",
        "--to",
        "notebook",
        "--execute",
        "--inplace",
        path,
    ]
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    result = subprocess.run(
        command, capture_output=True, text=True, timeout=200, env=environment, check=False
    )
    assert result.returncode == 0, result.stderr
    shown = {
        cell.source: sum("image/png" in output.get("data", {}) for output in cell.outputs)
        for cell in nbformat.read(path, 4).cells
    }
    assert shown == cells and (tmp_path / "last.png").exists()


def test_files_and_summaries(tmp_path):
    mm = ARRAYS["kagome"]()
    run = hs.protocols.record(
        mm, 3, snapshots=1, observables={"saved": lambda mm: mm.history_save() or 0}
    )
    with Image.open(plottools.animate(mm, run, tmp_path / "run.gif")) as gif:
        assert gif.n_frames == 3
    with plt.rc_context():
        plottools.init_style()
        assert (
            plottools.show_history(mm).axes[0].lines[0].get_ydata().tolist()
            == run["m_avg"].values.tolist()
        )
    assert Path(plottools.save_plot(tmp_path / "new" / "history")).read_bytes().startswith(b"%PDF")
    assert mm._repr_png_().startswith(b"\x89PNG") and f"IP_Kagome: {mm.n} magnets" in repr(mm)


def test_the_live_view_explains_a_missing_window():
    with pytest.raises(RuntimeError, match="needs a window"):
        hs.gui.show(ARRAYS["kagome"]())


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs xvfb-run")
def test_the_live_view_in_a_real_window(tmp_path):
    pytest.importorskip("tkinter")
    command = [
        "xvfb-run",
        "-a",
        "-s",
        "-screen 0 1280x900x24",
        sys.executable,
        Path(bf.__file__).with_name("drive_window.py"),
        tmp_path,
    ]
    result = subprocess.run(
        command,
        capture_output=True,
        text=True,
        timeout=200,
        env=os.environ | {"MPLBACKEND": "tkagg"},
        check=False,
    )
    assert result.returncode == 0, result.stderr
    assert (tmp_path / "window.png").exists()


def test_libraries_load_lazily_and_a_missing_extra_is_named():
    code = """
        import sys
        sys.modules.update(dict.fromkeys(["matplotlib", "xarray", "pandas", "scipy", "loky"]))
        import hotspice_core as hs
        mm = hs.ASI.OOP_Square(1e-6, 4)
        hs.io.FieldInputter(hs.io.ConstantDatastream(hs.utils.eV_to_J(1))).input(mm)
        assert mm._repr_png_() is None and mm.domain_sizes().sum() == 16
        for name in ("matplotlib", "xarray", "pandas", "scipy"):
            del sys.modules[name]
        try:
            hs.sweeps.run(lambda x: x, {"x": [1, 2]}, workers=2)
        except ImportError as error:
            print(str(error).split("[")[1].split("]")[0])
    """
    assert bf.python(code).split() == ["sweep"]


@pytest.mark.parametrize(
    "values",
    [
        ["$HOME/a_b_c/$RUN", "50% of $x$"],
        np.linspace(-3e-4, 3e-4, 31),
        1e5 + np.arange(9) / 100,
        np.geomspace(1e-9, 1e3, 13),
    ],
)
def test_the_values_of_a_sweep_are_legible(values):
    grid = {"$x_a_b$": values, "y": [1, 2]}
    results = hs.sweeps.run(lambda **point: {"$a_b_c$": 1}, grid, workers=1)
    plottools.show_sweep(results.isel(y=0), show=False).canvas.draw()
    figure = plottools.show_sweep(results, show=False)
    figure.canvas.draw()
    labels = figure.axes[0].get_xticklabels()
    texts, boxes = [k.get_text() for k in labels], [k.get_window_extent() for k in labels]
    assert len(set(texts)) == len(texts) > 1 and not any("e-20" in text for text in texts)
    assert labels[0].get_rotation() or all(a.x1 < b.x0 for a, b in itertools.pairwise(boxes))


@pytest.mark.parametrize("show", ["show_vertices", "show_charges", "show_energy", "show_m"])
@pytest.mark.parametrize("size", [(3.4, 3), (3.4, 3.4), (3.4, 2.2)])
def test_a_map_with_its_key_fits_a_journals_column(show, size):
    figure, ax = plt.subplots(figsize=size, layout="constrained")
    getattr(plottools, show)(hs.ASI.IP_Square(3e-7, 41, pattern="random", seed=1), ax=ax)
    figure.canvas.draw()
    box = figure.get_tightbbox()
    assert box.x0 >= 0 and box.x1 <= size[0]


def test_the_backend_of_an_ide_is_asked_to_show(tmp_path):
    (tmp_path / "ide.py").write_text(
        "from matplotlib.backends.backend_agg import FigureCanvas\nshow = lambda **_: print(1)"
    )
    code = "import hotspice_core as hs; hs.plottools.show_m(hs.ASI.OOP_Square(1, 2))"
    assert bf.python(code, cwd=tmp_path, env=os.environ | {"MPLBACKEND": "module://ide"}) == "1\n"
