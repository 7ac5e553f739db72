"""The keywords that lattices and runs share: their types for editors, and their text for `help()`.

Nothing here decides what is accepted. A new row of cpp/physics/parameters.hpp is a keyword at once,
and shows in signatures when it has a type and an entry below.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, TypedDict

from numpy.typing import ArrayLike

from .._base.docstrings import Shared
from .._geometry.islands.properties import Islands
from .energy import Energy
from .params import SimParams
from .switching import StonerWohlfarth


class CommonKeywords(TypedDict, total=False):
    """Those that no constructor has as a named parameter."""

    T: ArrayLike
    E_B: ArrayLike | Literal["shape"]
    E_B_std: float
    moment: ArrayLike | None
    Msat: ArrayLike | None
    V: ArrayLike | None
    attempt_freq: ArrayLike
    pinned: ArrayLike
    pattern: str | ArrayLike | None
    energies: Iterable[Energy] | Energy | None
    PBC: bool | Literal["ewald"]
    m_perp_factor: float | None
    major_axis: float
    minor_axis: float | None
    params: SimParams | None
    threads: int | None
    device: str | None


class MagnetsKeywords(CommonKeywords, total=False):
    seed: int | None
    islands: Islands | None
    z: ArrayLike | None


class LatticeKeywords(MagnetsKeywords, total=False):
    angle: float


class _Cells(TypedDict, total=False):
    nx: int | None
    ny: int | None


class _Grid(_Cells, total=False):
    dx: ArrayLike | None
    dy: ArrayLike | None


class GridKeywords(_Grid, LatticeKeywords, total=False):
    pass


class NetworkKeywords(_Cells, LatticeKeywords, total=False):
    gap: float | None


class FreeFormKeywords(CommonKeywords, total=False):
    islands: Islands | None
    angle: float


class TableKeywords(CommonKeywords, total=False):
    """Those of `FreeForm`, named ones included, but for `islands`."""

    box: ArrayLike | None
    z: ArrayLike | None
    tilt: ArrayLike | None
    neighbour_distance: float | None
    position_std: float
    angle_std: float
    seed: int | None
    angle: float


class CopyKeywords(TableKeywords, total=False):
    islands: Islands | None


class RunKeywords(TypedDict, total=False):
    time_resolution: float | None
    rule: StonerWohlfarth | None
    attempt_freq: float | None
    Q: float
    r: float


class ProgressKeywords(RunKeywords, total=False):
    idx: ArrayLike | None


class UpdateKeywords(ProgressKeywords, total=False):
    t_max: float


describe_lattice = Shared(
    """
    nx, ny : int, optional
        The columns and rows of the grid, empty cells included. Each overrides `n`.
    dx, dy : float or array_like, optional
        The distance from each column, or row, to the next [m]: a number, or one per column or row.
        By default they follow from `a`.
    angle : float, default 0
        Turns every magnet anticlockwise about its own centre [rad]. No effect out of plane.
    T : float or array_like, default 300
        The temperature [K], as a number or a grid of shape (ny, nx).
    E_B : float or array_like or "shape", default 0
        The energy barrier of a lone magnet [J], as a number or a grid; `utils.eV_to_J` converts.
        "shape" takes `Islands.barrier`, and is refused for upright magnets.
    E_B_std : float, default 0
        Relative disorder: each `E_B` is multiplied by a Gaussian factor around 1, cut off at 0.
    moment : float or array_like, optional
        The magnetic moment [A m²], as a number or a grid. By default it is `Msat` times `V`.
    Msat : float or array_like, optional
        The saturation magnetisation [A/m]. By default that of the `islands`, or else 800e3.
    V : float or array_like, optional
        The volume of a magnet [m³]. By default that of the `islands`, or else 2e-22.
    attempt_freq : float or array_like, default 1e10
        The attempt frequency of the Néel-Arrhenius law [Hz], as a number or a grid.
    pinned : bool or array_like, default False
        True for magnets that never switch.
    pattern : str or array_like, optional
        The first state: a name such as "uniform" or "random", or a grid of +1 and -1; see
        `Magnets.initialize_m`. By default it is the lattice's own pattern.
    energies : Energy or list of Energy, optional
        The energy terms, by default ``[DipolarEnergy()]``. An empty list gives free magnets.
    PBC : bool or "ewald", default False
        False for open boundaries. True is periodic with the nearest images, and "ewald" with all
        images. A periodic array must hold whole unit cells.
    m_perp_factor : float, optional
        The transverse moment during a reversal, over the moment at rest. It lets a field across a
        magnet lower its barrier. By default it is 1 in plane, and 0 out of plane.
    major_axis : float, default 0
        The full length of a magnet [m], for the second-order correction of `DipolarEnergy`.
        0 gives point dipoles.
    minor_axis : float, optional
        The full width for that correction [m], by default `major_axis`.
    params : SimParams, optional
        The update scheme and the barrier law. The default is Néel dynamics.
    threads : int, optional
        The most threads that a run uses; results do not depend on it. By default it is the
        environment's HOTSPICE_THREADS, or else all cores that this process may use.
    device : str, optional
        "cpu", "auto", "cuda", or one GPU such as "cuda:1"; see `Magnets.device`. By default it is
        "cpu", unless `config.USE_GPU` is true.
    seed : int, optional
        Fixes the disorder, a random pattern and the thermal noise. By default these come from
        NumPy's global generator, so ``np.random.seed`` repeats a script.
    islands : Islands, optional
        The size, shape and material of the magnets. They set the moment, the length of dumbbells
        and the outlines in pictures, but not `major_axis`.
    z : float or array_like, optional
        The heights [m]: a number, a grid, or the values of one unit cell. By default 0.
    """,
    passages={
        "hooks": """
            A subclass may override these methods. They can read `shape`, `ixx`, `iyy`, `xx` and
            `yy`, and any attribute that was set before ``super().__init__``.

            ``_get_occupation()``
                Returns a grid with 1 where there is a magnet, and 0 elsewhere. By default every
                cell has one.
            ``_get_angles()``
                In plane, returns the direction of the state +1 [rad], as a number or a grid. By
                default 0.
            ``_get_groundstate()``
                Returns the name of the default pattern, which is otherwise "random".
            ``_set_m(pattern)``
                Adds patterns. It gets a name in lower case, and either assigns ``self.m`` or calls
                ``super()._set_m(pattern)``.
            ``_get_nearest_neighbors()``
                Returns a mask of 0 and 1 over the grid cells around a magnet, of odd size and
                symmetric about its centre. By default neighbours are the closest pairs.

            The unit cell is detected. It is the smallest that repeats exactly, or else the one of
            up to 64 × 64 grid cells that best explains the missing magnets as vacancies. Failing
            that, or if the spacings never repeat, the array costs what a `FreeForm` does.

            A subclass keeps an attribute of its own called `z`, `pinned`, `attempt_freq` or
            `unreadable` if it sets that before ``super().__init__``, and one called `tilt` or
            `islands` in any case.
            """,
        "bare grid": """
            nx, ny : int
                The columns and rows of the grid, empty cells included.
            dx, dy : float or array_like
                The distance from each column, or row, to the next [m]. A short list repeats.
            """,
    },
)

describe_run = Shared(
    """
    t_max : float, default 1.0
        The time to pass [s]. It may be ``np.inf``.
    MCsteps_max : float, default 4.0
        The most Monte Carlo steps, which are attempts per magnet. Give ``np.inf`` to be sure of
        reaching `t_max`; a warning says when the default cuts short a `t_max` that you gave.
    time_resolution : float, optional
        An approximation for long Néel runs [s]: magnets that flicker much faster than this are
        slowed to about this time. Start with a hundredth of the shortest time that you want to
        see, and check with a tenth of that. By default the dynamics is exact.
    rule : StonerWohlfarth, optional
        Runs Néel dynamics under the barriers of this astroid, whatever the scheme. It must have a
        `nucleation_moment`; pass other rules to `relax`.
    attempt_freq : float, optional
        Replaces the attempt frequency for this run [Hz]. It is refused if the magnets differ in
        theirs.
    Q : float, default 0.05
        Sets the distance between the magnets of a Metropolis batch; see `Magnets.calc_r`. On the
        CPU it changes the size of the batches, and adds no error.
    r : float, default 0
        Gives that distance directly [m]. 0 leaves it to `Q`.
    idx : array_like, optional
        The magnets that Metropolis tries, as (iy, ix) or a 2 × k array. By default they are drawn
        at random. Other schemes refuse it.
    """
)
