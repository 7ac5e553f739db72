"""Tables and images as a microscope gives them: with scatter, gaps and headers of their own."""

import contextlib
import itertools

import brute_force as bf
import numpy as np
import pytest
from brute_force import KT, A

import hotspice_core as hs
from hotspice_core import ASI, observables, plottools, protocols


def bare(mm, scatter=0.0, rounded=False):
    where = mm.nonzero
    degrees = np.degrees(mm.angles[where]) + np.random.normal(0, scatter, mm.n)
    angles = np.radians(np.round(degrees) if rounded else degrees)
    return ASI.FreeForm(mm.xx[where], mm.yy[where], angles, pattern=mm.m[where])


@pytest.mark.filterwarnings("ignore:.*(neighbours|nearly meet)")
@pytest.mark.parametrize(
    ("name", "size", "coordinations"),
    [
        ("IP_Square", 31, [4]),
        ("IP_Square", 9, [4]),
        ("IP_Kagome", 41, [3]),
        ("IP_Triangle", 41, [6]),
        ("IP_Cairo", 50, [3, 4]),
        ("IP_Cairo", 24, [3]),
        ("IP_Shakti", 40, [3, 4]),
        ("IP_Brickwork", 8, [3]),
        ("IP_Penrose", 14, [3, 5]),
    ],
)
@pytest.mark.parametrize("scatter", [0, 1, 3])
def test_scattered_angles_give_the_types_of_the_design(name, size, coordinations, scatter):
    ideal = getattr(ASI, name)(A, size, pattern="random", seed=1)
    known, found = observables.vertices(ideal), observables.vertices(bare(ideal, scatter, True))
    gaps = np.hypot(known.x[:, None] - found.x, known.y[:, None] - found.y)
    same = gaps.argmin(axis=1)
    compared = (known.type > 0) & (known.coordination == found.coordination[same])
    compared &= np.isin(known.coordination, coordinations) & (found.type[same] > 0)
    assert compared.sum() > 0.5 * np.isin(known.coordination[known.type > 0], coordinations).sum()
    assert np.array_equal(found.type[same][compared], known.type[compared])


@pytest.mark.filterwarnings("ignore:.*(neighbours|nearly meet)")
@pytest.mark.parametrize("scatter", [3, 5])
@pytest.mark.parametrize("seed", range(5))
def test_a_turn_in_the_tail_of_its_peak_adds_no_type(scatter, seed):
    ideal = ASI.IP_Cairo(A, 24, pattern="random", seed=1)
    np.random.seed(seed)
    known, found = (
        observables.vertex_populations(mm, coordination=3) for mm in (ideal, bare(ideal, scatter))
    )
    np.testing.assert_allclose(found, [*known, *np.zeros(len(found) - 2)], atol=0.01)


@pytest.mark.filterwarnings("ignore:.*(neighbours|nearly meet)")
@pytest.mark.parametrize(
    ("name", "missing"),
    [
        *itertools.product(["IP_Square", "IP_Kagome", "IP_Pinwheel"], [0.01, 0.05, 0.17]),
        ("IP_Shakti", 0.05),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_missing_islands_add_no_monopoles(name, missing, seed):
    ideal = getattr(ASI, name)(A, 41, pattern="random", seed=seed)
    ideal.occupation *= np.random.default_rng(seed).random(ideal.shape) > missing
    known = observables.monopoles(ideal)
    with pytest.warns(match="pinwheel") if name == "IP_Pinwheel" else contextlib.nullcontext():
        found = observables.monopoles(bare(ideal, 1))
    gaps = np.hypot(known.x[:, None] - found.x, known.y[:, None] - found.y)
    assert gaps.min(axis=0).max() < 0.1 * A and len(found.x) > 0.4 * len(known.x)


def test_an_array_without_a_design_says_so():
    points = A * (np.indices((12, 12)).reshape(2, -1).T + np.random.uniform(-0.4, 0.4, (144, 2)))
    numbers = np.arange(144).reshape(12, 12)
    edges = [*zip(numbers[1:].flat, numbers[:-1].flat, strict=True)]
    edges += zip(numbers[:, 1:].flat, numbers[:, :-1].flat, strict=True)
    with pytest.warns(UserWarning, match="follow no design"):
        observables.vertices(ASI.Network(points, edges, islands=hs.Islands(width=1e-10)))


@pytest.mark.parametrize("name", ["IP_Square", "IP_Kagome", "IP_Triangle"])
@pytest.mark.filterwarnings("ignore:.*neighbours")
def test_vertices_at_the_rim_or_a_missing_island_are_not_whole(name):
    ideal = getattr(ASI, name)(A, 33, pattern="random", seed=1)
    middle = ideal.n // 2 + 3
    ideal.occupation[ideal.nonzero[0][middle], ideal.nonzero[1][middle]] = 0
    measured = bare(ideal, 1)
    whole = [np.count_nonzero(observables.vertices(mm).type) for mm in (ideal, measured)]
    assert whole[0] == whole[1]
    assert sorted(observables.monopoles(measured).charge) == sorted(
        observables.monopoles(ideal).charge
    )
    if name == "IP_Kagome":
        found, known = (abs(observables.charge_order(mm)) for mm in (measured, ideal))
        assert found == pytest.approx(known)


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize("in_frame", [False, True])
def test_a_scratch_leaves_order_parameters_whole(free, in_frame):
    kagome = ASI.IP_Kagome(A, 25)
    kagome.initialize_m("uniform", angle=0.1)
    square = ASI.IP_Square(A, 17, pattern="AFM")
    for mm, order in ((square, observables.staggered_order), (kagome, observables.charge_order)):
        mm = bare(mm) if free else mm
        before, state = order(mm), mm.m.copy()
        for place in np.linspace(2, 4, 5):
            scratch = np.abs(mm.xx - place * A) < 0.6 * A
            frame = np.where(scratch, np.nan, mm.m) if in_frame else None
            mm.unreadable = scratch & (not in_frame)
            mm.m = state
            assert order(mm, frame) == pytest.approx(before) and abs(before) == pytest.approx(1)


MEASURES = [
    observables.vertex_populations,
    observables.staggered_order,
    observables.charge_order,
    observables.autocorrelation,
    observables.correlation_function,
    observables.correlation_length,
    observables.domain_labels,
    observables.effective_temperature,
    lambda *state: observables.structure_factor(*state)[1],
    lambda *state: observables.vertices(*state).type,
    lambda *state: observables.monopoles(*state).x,
    lambda *state: plottools.get_rgb(*state),
]


@pytest.mark.parametrize("measure", MEASURES)
def test_a_frame_with_gaps_counts_as_an_array_with_unreadable_islands(measure):
    mm = ASI.IP_Square(A, 21, moment=bf.moment_for(0.08), params=bf.metropolis(), seed=1)
    mm.moment *= np.random.uniform(0.8, 1.2, mm.shape)
    mm.progress(MCsteps_max=50)
    mm.unreadable = np.random.random(mm.shape) < 0.03
    frame, expected = mm.m.copy(), measure(mm)
    mm.unreadable = np.random.random(mm.shape) < 0.03  # as the next image may leave it
    np.testing.assert_allclose(measure(mm, frame), expected, rtol=1e-9, atol=1e-12)


def test_a_frame_of_ones_and_zeros_is_refused():
    mm = ASI.IP_Square(A, 9, pattern="random", seed=1)
    with pytest.raises(ValueError, match="only 1 and 0"):
        observables.vertex_populations(mm, mm.m > 0)


@pytest.mark.parametrize("name", ["IP_Pinwheel", "IP_Ising", "IP_Kagome", "OOP_Triangle"])
def test_a_copy_keeps_the_staggered_order_of_its_lattice(name, tmp_path):
    lattice = getattr(ASI, name)(A, 12, pattern="random", seed=1)
    ASI.FreeForm.from_magnets(ASI.FreeForm.from_magnets(lattice)).save(tmp_path / "copy.npz")
    found = observables.staggered_order(hs.load(tmp_path / "copy.npz"))
    assert found == pytest.approx(observables.staggered_order(lattice))


def test_bare_positions_that_order_uniformly_have_no_staggered_order():
    with pytest.warns(UserWarning, match="no antiferromagnetic pattern"):
        observables.staggered_order(bare(ASI.IP_Ising(A, 6)))


@pytest.mark.parametrize("period", [None, 2 * A])
def test_a_drawing_whose_segments_have_their_own_ends_is_one_network(period):
    starts = A * np.indices((2, 2)).reshape(2, -1).T
    segments = [(start, start + step) for start in starts for step in A * np.eye(2)]
    points = np.reshape(segments, (-1, 2)) + np.random.normal(0, 1e-4 * A, (16, 2))
    edges = np.arange(16).reshape(8, 2)
    if period is None:
        arms = observables.vertices(ASI.Network(points, edges)).coordination
        assert sorted(arms) == [1, 1, 1, 1, 2, 3, 3, 4]
        points[1] += 0.02 * A
        with pytest.warns(UserWarning, match="nearly coincide"):
            ASI.Network(points, edges)
    else:
        mm = ASI.Network(points, np.pad(edges, ((0, 0), (0, 2))), period=period, n=3, PBC=True)
        mm.initialize_m("uniform", angle=0.7)
        assert observables.vertices(mm).type.tolist() == [2] * 36


def table(tmp_path, text):
    (path := tmp_path / "table.csv").write_text(text, encoding="utf-8")
    return path


ROWS = "\n100,0,0,1\n0,100,90,-1\n200,100,90,1\n"


@pytest.mark.parametrize(
    ("header", "keywords"),
    [
        ("X,Y,Angle,State\n[nm],[nm],[°],-", {}),
        ("x,y,theta,spin\n\n(nanometres),(nanometres),degrees,1", {}),
        ("x [pixels],y_px,angle in deg,state", {"length_unit": 1e-9}),
        ("Pos X (nm),pos_y,Orientation (degree),state", {"angle_unit": "degree"}),
        ("x_center,y centre,phi,state", {"length_unit": "nanometer"}),
        ("XM (nm),YM,turn,up", {"columns": {"XM": "x", "YM": "y", "turn": "angle", "up": "state"}}),
        ("a,b,angle,state", {"columns": {"x": "a", "y": "b"}}),
        ("y,x,angle,state", {"columns": {"x": "y", "y": "x"}}),
    ],
)
def test_ordinary_headers(header, keywords, tmp_path):
    path = table(tmp_path, header + ROWS)
    keywords = {"length_unit": "nm", "angle_unit": "deg"} | keywords
    mm = ASI.FreeForm.from_csv(path, **keywords)
    found = [mm.xx[0] * 1e9, mm.yy[0] * 1e9, np.degrees(mm.angles[0]), mm.m[0]]
    np.testing.assert_allclose(found, [[100, 0, 200], [0, 100, 100], [0, 90, 90], [1, -1, 1]])
    lattice = ASI.IP_Square(200e-9, 3)
    assert lattice.read_state(path, **keywords) == 1
    assert lattice.m[lattice.nonzero].tolist() == [1, -1, 1]


@pytest.mark.parametrize(
    ("header", "keywords", "cause"),
    [
        ("x,y,angle,state\num,um,deg,", {}, "contradicts the unit"),
        ("x (nm),y,angle,state\num,,,", {}, "contradicts the heading"),
        ("x (microns),y,angle,state", {}, "contradicts the unit"),
        ("x (px),y (px),angle,state", {}, "size in metres"),
        ("x,y,angle,state", {"columns": {"turn": "tilt"}}, "columns= names 'turn'"),
        ("x,y,angle,state", {"columns": {"a": "b"}}, "unknown column"),
        ("a,b,angle,state", {}, "columns="),
    ],
)
def test_headers_that_do_not_fit(header, keywords, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        path = table(tmp_path, header + ROWS)
        ASI.FreeForm.from_csv(path, length_unit="nm", angle_unit="deg", **keywords)


def test_sizes_beside_pixels_have_their_own_unit(tmp_path):
    path = table(tmp_path, "x (px),y (px),length (nm),width (um),thickness\n0,0,9,0.005,2\n")
    islands = ASI.FreeForm.from_csv(path, length_unit=1e-8).islands
    np.testing.assert_allclose(
        [islands.length, islands.width, islands.thickness], [9e-9, 5e-9, 2e-8]
    )


def test_a_columns_usual_name_goes_before_any_other(tmp_path):
    with pytest.warns(UserWarning, match="'posx'.*not read"):
        mm = ASI.FreeForm.from_csv(table(tmp_path, "x,y,posx\n1,2,3\n4,5,6"), length_unit=1)
    assert mm.xx.tolist() == [[1, 4]]


@pytest.mark.parametrize("columns", ["angle,state", "mx,my", "angle", "direction"])
def test_image_coordinates_and_directions(columns, tmp_path):
    ideal = ASI.IP_Kagome(A, 13, pattern="random", seed=1)
    where = ideal.nonzero
    x, y, angle, state = (grid[where] for grid in (ideal.xx, ideal.yy, ideal.angles, ideal.m))
    values = {
        "angle,state": [angle, state],
        "mx,my": [state * np.cos(angle), -state * np.sin(angle)],
        "angle": [angle + np.pi * (state < 0)],
    }[columns.replace("direction", "angle")]
    rows = np.column_stack([x, ideal.y_max - y, *values])
    np.savetxt(path := tmp_path / "image.csv", rows, delimiter=",", header=f"x,y,{columns}")
    keywords = {"length_unit": "m", "angle_unit": "rad", "y_down": True}
    with (
        pytest.warns(match="as the directions") if columns == "angle" else contextlib.nullcontext()
    ):
        assert ASI.FreeForm.from_csv(path, **keywords).E_tot / ideal.E_tot == pytest.approx(1)
    blank = ASI.IP_Kagome(A, 13)
    assert blank.read_state(path, **keywords) == 0 and np.array_equal(blank.m, ideal.m)


def test_a_grid_of_rows_may_cover_empty_cells(tmp_path):
    mm = ASI.IP_Square(2, 5, pattern="random", seed=1)
    mm.occupation[0, 1] = 0
    image = -mm.m
    rows = np.column_stack([mm.xx.ravel(), mm.yy.ravel(), image.ravel()])
    np.savetxt(path := tmp_path / "grid.csv", rows, header="x y state")
    assert mm.read_state(path, length_unit=1) == 0 and np.array_equal(mm.m, image)


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize("gap", ["unreadable", "occupation"])
def test_absent_islands_keep_their_heights(free, gap):
    mm = ASI.IP_Square(A, 7)
    mm = ASI.FreeForm.from_magnets(mm) if free else mm
    mm.z = np.random.uniform(0, A / 9, mm.shape)
    heights, first, second = mm.z.copy(), *list(zip(*mm.nonzero, strict=True))[4:6]
    getattr(mm, gap)[first] = gap == "unreadable"
    mm.z[second] = heights[second] = A / 5
    if not free:
        mm.dx = 0.6 * A
    getattr(mm, gap)[first] = gap != "unreadable"
    assert np.array_equal(mm.z, heights)


@pytest.mark.parametrize("name", ["z", "dx"])
def test_a_user_energy_sees_a_new_geometry(name):
    class Height(hs.Energy):
        def update(self):
            self.E = KT / A * self.mm.m * getattr(self.mm, name)

    mm = ASI.OOP_Square(A, 4, energies=[Height()], pattern="uniform")
    held = getattr(mm, name)
    before = held.copy()
    setattr(mm, name, 2 * A)
    assert mm.E_tot / KT == pytest.approx(32) and np.array_equal(held, before)


@pytest.mark.parametrize("name", ["z", "dx"])
def test_periodic_boundaries_after_a_pattern_that_does_not_fit_them(name):
    first, second = (ASI.OOP_Square(A, 8, pattern="random", seed=1) for _ in range(2))
    value = A * (1 + (first.ixx % 3 == 0))[0 if name == "dx" else ...]
    first.PBC = True
    for mm in (first, second):
        setattr(mm, name, value)
    second.PBC = True
    assert np.array_equal(getattr(second, name), value)
    for mm in (first, second):
        np.testing.assert_allclose(mm.E[mm.nonzero], bf.energies(mm), rtol=1e-9)


@pytest.mark.parametrize("name", ["z", "dx"])
def test_a_step_takes_a_mesh_and_not_a_huge_table(name):
    mm = ASI.OOP_Square(A, 220, pattern="random", seed=1)
    setattr(mm, name, 0.1 * A * (mm.ixx > 70) if name == "z" else A * (1 + (mm.ixx[0] == 70)))
    assert mm.unitcell == (220, 220)
    r = np.stack([grid - grid[99, 71] for grid in (mm.xx, mm.yy, mm.z)], axis=-1)
    distance = np.linalg.norm(r, axis=-1)
    distance[99, 71] = np.inf
    field = 1e-7 * np.sum(mm.m * mm.moment * (1 - 3 * (r[..., 2] / distance) ** 2) / distance**3)
    strongest = 1e-7 * mm.moment_avg**2 / A**3
    assert abs(mm.E[99, 71] - mm.m[99, 71] * mm.moment_avg * field) < 1e-7 * strongest


@pytest.mark.filterwarnings("ignore:the array is frozen")
def test_monopoles_of_the_snapshots_of_any_protocol():
    mm = ASI.IP_Square(A, 9, moment=bf.moment_for(0.01), E_B=5 * KT, pattern="random", seed=1)
    curves = protocols.zfc_fc(mm, 1e-4, 200, 300, 1e9, points=2, snapshots=1)
    found = observables.monopoles(mm, curves)
    assert np.array_equal(found.x, observables.monopoles(mm, curves["m"].values).x)
    assert np.allclose(found.t * 2e7, found.frame + 1) and found.frame.max() == 5
    assert observables.monopoles(mm, curves.sel(branch="FC")).frame.max() == 1
    mm.params = bf.metropolis()
    sweep = protocols.temperature_sweep(mm, [400, 300], 4, snapshots=2)
    assert observables.monopoles(mm, sweep).frame.max() == 3
