import brute_force as bf
import numpy as np
import pytest
from brute_force import KT, A

import hotspice_core as hs
from hotspice_core import observables
from hotspice_core.ASI import FreeForm, Tiling


@pytest.mark.parametrize("in_plane", [False, True])
@pytest.mark.parametrize("periodic", [False, True])
def test_scattered_magnets_equal_pair_sums(in_plane, periodic):
    x, y, angles = np.random.uniform(-5 * A, 5 * A, (3, 70))
    terms = [hs.DipolarEnergy(), hs.ExchangeEnergy(KT), hs.ZeemanEnergy(1e-4, 1)]
    mm = FreeForm(
        x,
        y,
        angles / A if in_plane else None,
        box=(11 * A, 12 * A),
        PBC=periodic,
        energies=terms,
        moment=np.linspace(1e-17, 1e-16, 70),
    )
    for mm.params.UPDATE_SCHEME in ("Neel", "Metropolis"):
        mm.progress()
    assert mm.shape == (1, 70) and np.array_equal(mm.x, x) and np.array_equal(mm.y, y)
    np.testing.assert_allclose(mm.E[0], bf.energies(mm), atol=1e-12 * np.abs(mm.E).max())


@pytest.mark.parametrize("periodic", [False, True, "ewald"])
def test_a_free_form_copy_has_the_physics_of_its_lattice(periodic):
    lattice = bf.by_cells("IP_Pinwheel", 4, 3, PBC=periodic, pattern="random", E_B=KT, E_B_std=0.1)
    copy = FreeForm.from_magnets(lattice)
    np.testing.assert_allclose(
        copy.E_barrier()[0][0], lattice.E_barrier()[0][lattice.nonzero], atol=1e-8 * KT
    )
    assert copy.E_tot / lattice.E_tot == pytest.approx(1, abs=1e-8)
    assert copy.correlation_NN() == pytest.approx(lattice.correlation_NN())
    np.testing.assert_allclose(
        observables.vertex_populations(copy), observables.vertex_populations(lattice)
    )
    q, expected = observables.structure_factor(lattice)
    np.testing.assert_allclose(observables.structure_factor(copy, q=q)[1], expected, atol=1e-9)


@pytest.mark.parametrize("periodic", [False, True])
def test_a_tiling_keeps_the_fast_paths(periodic):
    def build(path):
        mm = Tiling(
            np.array([0.1, 0.8, 0.37]) * A,
            np.array([0.9, 0.2, 0.45]) * A,
            [0.3, 1, 2],
            period=(A, 1.2 * A),
            nx=14,
            ny=11,
            PBC=periodic,
            moment=bf.moment_for(0.03),
            params=bf.metropolis(),
            seed=1,
        )
        bf.force_path(mm, path).progress()
        return mm

    mm = build("deferred")
    assert (
        mm.shape == (11, 42)
        and mm._model.handle.engine.reach() < 5
        and np.array_equal(mm.m, build("eager").m)
    )
    np.testing.assert_allclose(mm.E.ravel(), bf.energies(mm), atol=1e-10 * KT)


def test_disorder_has_the_spread_asked_for_and_keeps_the_vertices():
    lattice = bf.by_cells("IP_Square", 20, 20, pattern="AFM", energies=[])
    mm = FreeForm.from_magnets(lattice, position_std=0.02 * A, angle_std=0.03, energies=[], seed=1)
    tolerance = 4 / np.sqrt(2 * mm.n)
    assert np.std(mm.x - lattice.xx[lattice.nonzero]) / A == pytest.approx(0.02, rel=tolerance)
    assert np.std(mm.angles[0] - lattice.angles[lattice.nonzero]) == pytest.approx(
        0.03, rel=tolerance
    )
    assert (
        observables.vertex_populations(mm)[0] == 1
        and np.sum(observables.vertices(mm).coordination == 4) == 19**2
    )
    assert mm.correlation_NN() == pytest.approx(lattice.correlation_NN())


def test_readers_divide_a_free_form_array_by_position():
    mm = FreeForm(np.array([3, 0, 2, 1]) * A, np.zeros(4), pattern=[1, -1, 1, -1])
    assert hs.io.RegionalOutputReader(2, 1, mm).read_state().tolist() == [-1, 1]
    assert hs.io.FullOutputReader(mm).read_state().tolist() == [1, -1, 1, -1]


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: FreeForm([0, A, 0], [0, 0, 1e-20], energies=[]), "magnets 0 and 2 coincide"),
        (lambda: FreeForm([0, A], [0]), "equally long"),
        (lambda: FreeForm([], []), "non-empty"),
        (lambda: FreeForm([0, np.nan], [0, 0]), "x must be finite"),
        (lambda: FreeForm([0, A], [0, 0], [1, 2, 3]), "angles must have shape"),
        (lambda: FreeForm([0, A], [0, 0], PBC=True), "box="),
        (lambda: FreeForm([0, A], [0, 0], box=A, PBC=True), "less than the box"),
        (lambda: FreeForm([0, A], [0, 0], pattern="AFM"), "needs a grid"),
        (lambda: FreeForm(*np.zeros((2, 4_000_001))), "over the limit of 4000000"),
    ],
)
def test_bad_geometry(build, cause):
    with pytest.raises((ValueError, MemoryError), match=cause):
        build()


CLEAN = "x,y,angle,state\n0,0.5,45,1\n1250.25,0,-90.5,-1\n"


def read(tmp_path, content, **units):
    path = tmp_path / "magnets.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return FreeForm.from_csv(path, **{"length_unit": "nm", "angle_unit": "deg"} | units)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(
            CLEAN.encode(encoding)
            for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r").rstrip(),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ",").upper(),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "# " + CLEAN.replace(",", "   "),
        "Sample 7, x and y in nm\n\n" + CLEAN.replace("\n", ",\n,,,,\n"),
        "Positions x y of sample 7\n" + CLEAN + "# the end\n\n",
        'State,"Angle (°)",note,Y [nm],x_nm\n+1,45,"a, b","0,5",0\n'.encode("cp1252")
        + b'-1,"-90,5",,0,"1,25025E3"\n',
        ",x,y,angle,state\n0,0,0.5,45,1.0\n1,1250.25,0,−90.5,−1.0\n",
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    mm = read(tmp_path, content)
    np.testing.assert_allclose(
        [mm.x * 1e9, mm.y * 1e9, np.degrees(mm.angles[0]), mm.m[0]],
        [[0, 1250.25], [0.5, 0], [45, -90.5], [1, -1]],
    )


def test_a_file_without_angles_is_out_of_plane(tmp_path):
    mm = read(tmp_path, "x,y\n0,0\n2,0\n", length_unit="µm", angle_unit=None)
    assert not mm.in_plane and mm.x[1] == 2e-6


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no header"),
        ("0,0,45\n1,0,45\n", "no header"),
        ("x,y,angle\n", "no header row .* with data"),
        (b"PK\x03\x04abc", "spreadsheet"),
        (CLEAN.encode("utf-16")[:-1], "cut off"),
        (CLEAN + "3,4\n", "line 4: angle is missing"),
        (CLEAN + "3,5,4,0,1\n", "line 4: the row has 5 values"),
        (CLEAN + "3,abc,0,1\n", "line 4: y must be a number"),
        (CLEAN + "3,nan,0,1\n", "line 4: y must be a number"),
        (CLEAN + "3,1e999,0,1\n", "line 4: y must be finite"),
        (CLEAN + "3,4,0,2\n", r"line 4: state must be \+1 or -1"),
        (CLEAN + "0,0.5,0,1\n", "line 4: .*coincides with the one on line 2"),
        (CLEAN + '3,"4,0,1\n', "line .*broken"),
        ("x;y;angle\n0,5;1;0\n2;1.5;0\n", "line 3: .*mixes"),
        ('x,y,angle\n"1,250",0,0\n3,0,0\n', "line 2: .*ambiguous"),
        (CLEAN + "#REF!,4,0,1\n", "line 4: x must be a number"),
        ("x [Å],y,angle\n0,0,0\n", "line 1: the unit"),
        ("x,y,X,angle\n0,0,1,0\n", "line 1: both"),
        ("x (um),y,angle\n0,0,0\n", "line 1: .*contradicts"),
        ("x,y,angel\n0,0,0\n", "no column .* is called angle"),
    ],
)
def test_broken_files_name_their_line_and_cause(tmp_path, content, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, content)


def test_angles_need_their_unit(tmp_path):
    with pytest.raises(ValueError, match="angle_unit"):
        read(tmp_path, CLEAN, angle_unit=None)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "content",
    [
        "x,y,dx,dy\n0,0,0,2\n5,0,-2,0\n",
        "x;y;M_x;M_y;M_z;z;id\n0;0;0;1;0;7;a\n5;0;-1;0;0;7;b\n",
        "x y ux uy state x_error\n0 0 0 -1 -1 3\n5 0 -1 0 1 3\n",
        "x,y,mx,my,state,z\n0,0,0,1,1,0\n5,0,-1,0,-1,1e-17\n",
        "x,y,angle,mx,my\n0,0,90,0,1\n5,0,0,-1,0\n",
        "x,y,angle,state,sx,sy\n0,0,90,1,0,1\n5,0,0,-1,-1,0\n",
    ],
)
def test_direction_columns(tmp_path, content):
    mm = read(tmp_path, content)
    np.testing.assert_allclose((mm.m[..., None] * mm.orientation)[0], [[0, 1], [-1, 0]], atol=1e-15)


def test_an_upright_direction_is_a_state(tmp_path):
    mm = read(tmp_path, "x,y,mz\n0,0,-1\n5,0,1\n9,0,-1\n", angle_unit=None)
    assert not mm.in_plane and mm.m.tolist() == [[-1, 1, -1]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("x,y,angle,z (um)\n0,0,0,0\n5,0,0,3\n", "line 1: .*contradicts the unit"),
        ("x,y,angle,tilt\n0,0,0,94\n", "line 2: tilt is beyond a right angle"),
        ("x,y,angle,tilt,mx,my,mz\n0,0,0,0,1,0,0\n5,0,0,0,0.7,0,0.7\n", "line 3: .*contradicts"),
        ("x,y,angle,state\n0,0,0,1\n5,0,0,0\n", "line 3: the states are 0 and 1"),
        ("x,y,angle,state\n0,0,0,?\n", "every island is unreadable"),
        ("x,y,mx,my\n0,0,1,0\n5,0,,\n", "line 3: .*no axis"),
        ("x,y,angle,length\n0,0,0,-4\n", "line 2: length must be positive"),
        ("x,y,dx\n0,0,1\n", "'dx' lacks its other component"),
        ("x,y,dx,dy\n0,0,0,0\n", "line 2: the direction is zero"),
        ("x,y,angle,dx,dy\n0,0,90,1,0\n", "line 2: the direction contradicts the angle"),
        ("x,y,angle,state,dx,dy\n0,0,0,1,-1,0\n", "line 2: the direction contradicts the state"),
    ],
)
def test_columns_that_change_the_physics_are_not_passed_over(tmp_path, content, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, content)


@pytest.mark.filterwarnings("error")
def test_unread_columns_warn_unless_they_are_ignored(tmp_path):
    content = "x,y,angle,Length (nm),z\n0,0,0,220,0\n5,0,0,470,1\n"
    with pytest.warns(UserWarning, match=r"length.* were not read.*width=..., thickness="):
        read(tmp_path, content, ignore="z")
    assert read(tmp_path, content, ignore=["z", "length"]).n == 2


@pytest.mark.parametrize("heading", ["sigma", "J", ""])
def test_a_column_that_may_be_physics_warns(tmp_path, heading):
    with pytest.warns(UserWarning, match="not read"):
        read(tmp_path, f"x,y,{heading},angle\n0,0,1,0\n")
