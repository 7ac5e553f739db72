from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Floats = NDArray[np.float64]
_Places = NDArray[np.int64]
_Value = float | _Floats
_Sites = Sequence[int] | None

BOLTZMANN: float
USUAL_DUMBBELL: float
MOST_DENSE: int
BARRIER_LAWS: tuple[str, ...]
PARAMETERS: tuple[tuple[str, str, str, float, str, bool, bool], ...]

def same_bytes(a: NDArray[Any], b: NDArray[Any]) -> bool: ...
def extremes(values: _Floats) -> tuple[float, float]: ...
def nearest(points: _Floats, places: _Floats, count: int, threads: int) -> NDArray[np.int32]: ...
def lowest_connected(nodes: int, first: ArrayLike, second: ArrayLike) -> _Places: ...
def sorted_arms(vertex: _Places, directions: _Floats) -> _Places: ...
def vertex_kinds(arms: _Places, turns: _Floats, lifts: _Floats) -> _Places: ...
def instruction_sets() -> list[str]: ...
def instruction_set() -> str: ...
def gpu_count() -> int: ...
def cuda_obstacle(gpu: int = ...) -> str: ...
def core_quota() -> float: ...
def require_memory(size: float, what: str) -> None: ...
def bytes_needed(
    cells_x: int, cells_y: int, basis: int, periodic: bool, in_plane: bool, magnetostatic: bool
) -> float: ...

class Access:
    def __enter__(self) -> Engine: ...
    def __exit__(self, *exception: object) -> None: ...

class Boundary:
    OPEN: ClassVar[Boundary]
    PERIODIC: ClassVar[Boundary]
    EWALD: ClassVar[Boundary]

class Method:
    NEEL: ClassVar[Method]
    METROPOLIS: ClassVar[Method]
    WOLFF: ClassVar[Method]
    STEEPEST_DESCENT: ClassVar[Method]
    DESCENT: ClassVar[Method]
    ASTROID: ClassVar[Method]

class VanishedBarrier:
    CONTINUE: ClassVar[VanishedBarrier]
    PAPER: ClassVar[VanishedBarrier]
    BALANCED: ClassVar[VanishedBarrier]

class PathPreference:
    AUTOMATIC: ClassVar[PathPreference]
    EAGER: ClassVar[PathPreference]
    DEFERRED: ClassVar[PathPreference]
    RANKED: ClassVar[PathPreference]

class TermKind:
    ZEEMAN: ClassVar[TermKind]
    EXCHANGE: ClassVar[TermKind]
    DIPOLES: ClassVar[TermKind]
    DUMBBELLS: ClassVar[TermKind]
    LISTED: ClassVar[TermKind]
    name: str

class PairModel:
    prefactor: float

class Lattice:
    def __init__(
        self,
        cells_x: int,
        cells_y: int,
        period: tuple[float, float],
        positions: _Floats,
        angles: _Floats,
        heights: _Floats,
        tilts: _Floats,
        lengths: _Floats,
        boundary: Boundary,
        spacing_x: tuple[int, float],
        spacing_y: tuple[int, float],
        most_dense: int,
    ) -> None: ...
    def shell_bonds(self, shell: int, spread: float = ...) -> _Places: ...
    def strongest_coupling(self, model: PairModel, bonds: _Places, images: bool) -> float: ...

class NearSites:
    def __init__(
        self, points: _Floats, period: Sequence[float], repeats: bool, others: int, threads: int
    ) -> None: ...
    def candidates(self) -> tuple[_Places, _Places, _Floats]: ...
    def nearest_distances(self) -> _Floats: ...
    def distances_within(self, limit: float) -> _Floats: ...
    def bonds_within(self, limit: float) -> _Places: ...
    def vertices(
        self, angles: _Floats, lone_distance: float
    ) -> tuple[_Places, _Places, _Floats, float, bool]: ...

class Neighbours:
    def __init__(self, lattice: Lattice, bonds: _Places) -> None: ...

class RunOptions:
    is_exact_neel: bool
    def __init__(
        self,
        method: Method,
        law: int,
        vanished: VanishedBarrier,
        attempt_frequency: float = ...,
        time_resolution: float = ...,
        distance: float = ...,
        tolerance: float = ...,
        single: bool = ...,
        timed: bool = ...,
        ignore_barrier: bool = ...,
        astroid: Sequence[float] = ...,
    ) -> None: ...

class Run:
    finished: bool
    frozen: bool
    elapsed: float
    attempts: int

class Engine:
    seed: int
    step: int
    time: float
    time_fraction: float
    attempts: int
    switches: int
    timed_batch: tuple[int, int, int, int, float]
    rate_scaling: tuple[int, Sequence[float], _Floats, _Floats, _Floats]
    rho: float
    axes: list[float]
    threads: int
    device: str
    revision: int
    magnets: int
    def __init__(
        self,
        lattice: Lattice,
        shape: tuple[int, int],
        indices: ArrayLike,
        cell: tuple[int, ...],
        cell_indices: ArrayLike,
        spins: ArrayLike,
        seed: int,
    ) -> None: ...
    def copy_settings(self, other: Engine, neighbours: Neighbours | None) -> None: ...
    def parameter(self, place: int) -> _Value: ...
    def set_parameter(self, place: int, value: _Value) -> None: ...
    def set_custom(self, component: int, energies: _Value) -> None: ...
    def set_switching_fields(self, fields: _Value) -> None: ...
    def set_device(self, name: str, gpu: int | None) -> None: ...
    def prefer_path(self, path: PathPreference) -> None: ...
    def last_path(self) -> tuple[str, str, str] | None: ...
    def set_hook(self, hook: Callable[[int], object] | None) -> None: ...
    def terms(self) -> list[tuple[TermKind, list[_Value]]]: ...
    def settings(self, name: str) -> list[_Value]: ...
    def set_term(
        self, name: str, kind: TermKind, settings: list[_Value], neighbours: Neighbours | None
    ) -> None: ...
    def remove_term(self, name: str) -> None: ...
    def pair_model(self, name: str) -> PairModel: ...
    def change_field(self, magnitude: _Value | None, angle: _Value | None) -> None: ...
    def set_spins(self, spins: ArrayLike) -> None: ...
    def spins(self) -> _Floats: ...
    def occupation(self) -> NDArray[np.bool_]: ...
    def spin_revision(self) -> int: ...
    def forget_fields(self) -> None: ...
    def reach(self) -> int: ...
    def magnetisation(self) -> tuple[float, float, float]: ...
    def correlation(self, neighbours: Neighbours) -> float: ...
    def energies(self, across: bool, term: str | None = ...) -> _Floats: ...
    def energies_of(self, spins: ArrayLike) -> _Floats: ...
    def total_energy(self, term: str | None = ...) -> float: ...
    def barriers(self, options: RunOptions, sign: float) -> _Floats: ...
    def check(
        self, options: RunOptions, levels_temperature: bool, field: bool | np.bool_ | None
    ) -> None: ...
    def run(
        self,
        options: RunOptions,
        duration: float,
        steps: float,
        sites: _Sites,
        report: Callable[[float, float], Any] | None = ...,
    ) -> tuple[float, float, int, bool]: ...
    def update(
        self, options: RunOptions, duration: float, sites: _Sites
    ) -> tuple[_Places, bool]: ...
    def begin(self, options: RunOptions, duration: float, steps: float) -> Run: ...
    def take_step(self, run: Run, options: RunOptions, sites: _Sites) -> _Places: ...
    def flickering(self) -> int: ...
    def set_vertices(self, heads: ArrayLike, tails: ArrayLike) -> None: ...
    def move_loops(self, count: float) -> int: ...
    def select(self, options: RunOptions) -> _Places: ...
    def independence_distance(self, tolerance: float) -> float: ...

class Schedule:
    def __init__(
        self,
        magnitudes: _Floats,
        angles: _Floats,
        temperatures: _Floats,
        scales: _Floats,
        resolutions: _Floats,
        durations: _Floats,
        steps: _Floats,
        snapshots: ArrayLike,
        averages_moment: bool,
    ) -> None: ...

class Protocol:
    def __init__(
        self,
        engine: Engine,
        options: RunOptions,
        schedule: Schedule,
        energy: bool,
        moment: bool,
        neighbours: Neighbours | None,
        weights: _Floats,
        events: bool,
    ) -> None: ...
    def set_options(self, options: RunOptions) -> None: ...
    def advance(self, end: int) -> bool: ...
    def done(self) -> int: ...
    def frozen(self) -> int: ...
    def record(self) -> dict[str, NDArray[Any]]: ...

class Stimulus:
    stages_done: int
    cut_short: bool
    frozen: bool
    switches: int
    def __init__(
        self,
        engine: Engine,
        options: RunOptions,
        duration: float,
        steps: float,
        table: _Floats,
        patterns: list[_Floats],
        term_sites: ArrayLike,
        term_nodes: ArrayLike,
        weights: ArrayLike,
        nodes: int,
    ) -> None: ...
    def advance(self) -> bool: ...
    def readouts(self) -> _Floats: ...

class Tempering:
    def __init__(
        self,
        engine: Engine,
        temperatures: Sequence[float],
        options: RunOptions,
        steps: float,
        loops: float,
        neighbours: Neighbours | None,
        weights: _Floats,
        snapshot_every: int,
        scales: Sequence[float],
    ) -> None: ...
    def advance(self, end: int) -> bool: ...
    def restart_records(self) -> None: ...
    def rounds(self) -> int: ...
    def round_trips(self) -> int: ...
    def swaps_tried(self) -> list[int]: ...
    def swaps_made(self) -> list[int]: ...
    def record(self, engine: Engine, rung: int) -> dict[str, NDArray[Any]]: ...
    def spins(self, engine: Engine, rung: int) -> NDArray[np.int8]: ...
