"""The model written out plainly in NumPy, from positions and angles alone, and shared set-ups."""

import contextlib
import copy
import itertools
import subprocess
import sys
import textwrap

import barrier_laws
import numpy as np

import hotspice_core as hs
from hotspice_core import _core

A = 1e-6
KT = hs.kB * 300
IN_PLANE = [
    "IP_Ising",
    "IP_Square",
    "IP_Square_Open",
    "IP_Pinwheel",
    "IP_Pinwheel_LuckyKnot",
    "IP_Kagome",
    "IP_Triangle",
    "IP_Cairo",
    "IP_Shakti",
]
LATTICES = [*IN_PLANE, "OOP_Square", "OOP_Triangle", "OOP_Honeycomb", "OOP_Cairo"]


def moment_for(coupling):
    """The moment at which upright dipoles A apart have `coupling` times kT."""
    return float(np.sqrt(coupling * KT * A**3 / 1e-7))


def metropolis(**settings):
    return hs.SimParams(UPDATE_SCHEME="Metropolis", **settings)


def by_cells(name, cells_x, cells_y, **keywords):
    lattice = getattr(hs.ASI, name)
    cell = lattice(A, 10, energies=[], seed=0).unitcell
    return lattice(A, nx=cells_x * cell.x, ny=cells_y * cell.y, **keywords)


forced = []
"""The paths that the present test has forced, each with those that its simulation then took.
conftest.py compares them after the test, so that no twin test can compare a path with itself."""


def force_path(mm, path):
    engine = mm._model.handle.engine
    engine.prefer_path(getattr(_core.PathPreference, path.upper().replace("LOCAL", "DEFERRED")))
    forced.append((path.lower(), engine))
    return mm


@contextlib.contextmanager
def most_dense(count):
    """Free-form arrays that are made meanwhile have a table of pairs only up to this size."""
    usual, _core.MOST_DENSE = _core.MOST_DENSE, count
    try:
        yield
    finally:
        _core.MOST_DENSE = usual


def scattered(mm, **keywords):
    """A disordered free-form copy with the same terms, and no table however small it is."""
    terms = [copy.copy(term) for term in mm._model.terms]
    with most_dense(2):
        free = hs.ASI.FreeForm.from_magnets(
            mm, position_std=0.02 * A, energies=terms, seed=1, **keywords
        )
    free.neighbours_before_disorder = neighbour_counts(mm)
    return free


def python(code, *arguments, wait=True, **options):
    """Runs code in a new process, and returns its output; or the process, without `wait`."""
    command = [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)]
    if not wait:
        return subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options)
    result = subprocess.run(
        command, capture_output=True, text=True, timeout=200, check=False, **options
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def separations(mm, images=1):
    """Yields, per periodic image, the vectors from j to i and which of them count."""
    points = np.column_stack([mm.xx[mm.nonzero], mm.yy[mm.nonzero], mm.z[mm.nonzero]])
    box = np.array([*mm._model.geometry.layout.box, 1e9])
    shifts = range(-images, images + 1) if mm.PBC else [0]
    for shift in itertools.product(shifts, shifts):
        r = points[:, None] - points + box * (*shift, 0)
        counts = (
            (np.abs(r) < box * (1 - 1e-9)).all(axis=-1)
            if mm.PBC is True
            else np.ones(r.shape[:2], bool)
        )
        counts &= np.abs(r).sum(axis=-1) > 0
        yield np.where(counts[..., None], r, 1.0), counts


def axes(mm, across=False):
    angles, tilt = mm.angles[mm.nonzero], mm.tilt[mm.nonzero]
    if across:
        lying = np.abs(np.cos(tilt)) > 1e-6
        return np.column_stack([-np.sin(angles), np.cos(angles), 0 * tilt]) * lying[:, None]
    return np.column_stack(
        [np.cos(tilt) * np.cos(angles), np.cos(tilt) * np.sin(angles), np.sin(tilt)]
    )


def point_dipoles(a, b, r):
    """The coupling over 1e-7. It is analytic in r, which may be complex."""
    square = (r * r).sum(-1)
    return (a @ b.T - 3 * (a[:, None] * r).sum(-1) * (b * r).sum(-1) / square) * square**-1.5


def dipole_law(mm, term, r, across):
    length, a, b = np.linalg.norm(r, axis=-1), axes(mm, across), axes(mm)
    inertia = ((mm.major_axis / 2) ** 2 + (mm.minor_axis / 2) ** 2) / 4
    coupling = point_dipoles(a, b, r)
    if inertia:  # I/2 times the horizontal Laplacian, which is -d²/dz², by Cauchy's formula.
        for turn in np.exp(2j * np.pi * np.arange(12) / 12):
            step = 0.03 * length * turn
            shifted = point_dipoles(a, b, r + step[..., None] * (0, 0, 1))
            coupling = coupling - inertia / 12 * (shifted / step**2).real
    shape = coupling * length**3
    return (
        1e-7
        * term.prefactor
        * shape
        * length**term.decay_exponent
        * (length <= term.cutoff_range * (1 + 1e-12))
    )


def dumbbell_law(mm, term, r, across):
    cell = np.tile(np.atleast_2d(term.d), mm.shape)
    d = cell[: mm.ny, : mm.nx][mm.nonzero][:, None]
    small_d = d if np.ndim(term.small_d) else term.small_d
    a, b = axes(mm, across) * (small_d if across else d) / 2, axes(mm) * d / 2
    signs = itertools.product((1, -1), repeat=2)
    return (
        1e-7
        * term.prefactor
        / (d * d.T)
        * sum(s * t / np.linalg.norm(r + s * a[:, None] - t * b, axis=-1) for s, t in signs)
    )


def neighbour_counts(mm):
    """How often j is a nearest neighbour of i, by the shortest distance on the infinite lattice."""
    if hasattr(mm, "neighbours_before_disorder"):
        return mm.neighbours_before_disorder
    large = by_cells(type(mm).__name__, 2, 2, energies=[], seed=0) if mm.a else mm
    shortest = min(np.linalg.norm(r, axis=-1)[counts].min() for r, counts in separations(large))
    return sum(
        counts & (np.linalg.norm(r, axis=-1) < shortest * 1.000001) for r, counts in separations(mm)
    )


def pair_matrix(mm, across=False, images=1):
    """J[i, j] such that E_i = s_i sum_j J[i, j] s_j, without the applied field."""
    moments, total = mm.moment[mm.nonzero], np.zeros((mm.n, mm.n))
    for name, law in (("dipolar", dipole_law), ("dimonopolar", dumbbell_law)):
        if term := mm.get_energy(name):
            total += np.outer(moments, moments) * sum(
                law(mm, term, r, across) * counts for r, counts in separations(mm, images)
            )
    if term := mm.get_energy("exchange"):
        total -= term.J * neighbour_counts(mm) * (axes(mm, across) @ axes(mm).T)
    if term := mm.get_energy("coupling"):
        total += term.given[across]
    return total


def couplings(mm, kT=0.5, share=0.3):
    """A random CouplingEnergy, which keeps its matrices for `pair_matrix`."""
    rng = np.random.default_rng(mm.n)
    along, across = rng.normal(0, kT * KT, (2, mm.n, mm.n)) * (rng.random((2, mm.n, mm.n)) < share)
    along, across = (
        np.triu(along, 1) + np.triu(along, 1).T,
        across * (1 - np.eye(mm.n)) * mm.in_plane,
    )
    term = hs.CouplingEnergy(along, across)
    term.given = along, across
    return term


def field_vector(mm, across=False):
    """h[i] such that the Zeeman energy is s_i h[i]."""
    term = mm.get_energy("zeeman")
    if term is None:
        return np.zeros(mm.n)
    angle, tilt = (
        np.broadcast_to(value, mm.shape)[mm.nonzero] for value in (term.angle, term.tilt)
    )
    tilt = tilt if mm.in_plane else np.full(mm.n, np.pi / 2)
    field = np.column_stack(
        [np.cos(tilt) * np.cos(angle), np.cos(tilt) * np.sin(angle), np.sin(tilt)]
    )
    return (-mm.moment * term.magnitude)[mm.nonzero] * (field * axes(mm, across)).sum(axis=1)


def energies(mm, spins=None, across=False):
    spins = mm.m[mm.nonzero] if spins is None else spins
    return spins * (spins @ pair_matrix(mm, across).T + field_vector(mm, across))


def total_energies(mm, spins):
    return 0.5 * (energies(mm, spins) + spins * field_vector(mm)).sum(axis=-1)


def all_states(n):
    return 1.0 - 2 * (np.arange(2**n)[:, None] >> np.arange(n) & 1)


def state_numbers(mm, grids):
    return (grids[(..., *mm.nonzero)] < 0) @ (1 << np.arange(mm.n))


def boltzmann(mm, T=300):
    """All states, their energies, and their probabilities."""
    states = all_states(mm.n)
    E = total_energies(mm, states)
    weights = np.exp(-(E - E.min()) / (hs.kB * T))
    return states, E, weights / weights.sum()


def takes_transverse_field(method):
    """Whether a barrier law is allowed with m_perp_factor != 0."""
    mm = hs.ASI.IP_Ising(A, 1, params=hs.SimParams(ENERGY_BARRIER_METHOD=method))
    with contextlib.suppress(ValueError):
        return bool(mm.E_barrier())
    return False


def barriers(mm, spins=None):
    """Of the +rho and the -rho channel [J], by the law and the rule in `mm.params`."""
    cost, E_B = -2 * energies(mm, spins), mm.E_B[mm.nonzero]
    tilt = mm.m_perp_factor * energies(mm, spins, across=True)
    if mm.params.ENERGY_BARRIER_METHOD == "coherent":
        plain = barrier_laws.coherent(E_B, -cost / 2, np.array([tilt, -tilt]))
        vanished = {"continue": plain, "balanced": 0, "paper": cost}[mm.params.VANISHED_BARRIER]
        return np.where(plain > 0, plain, vanished)
    found = []
    for top in (E_B + tilt, E_B - tilt):
        match mm.params.ENERGY_BARRIER_METHOD:
            case "simple":
                barrier = top + cost / 2
            case "parabolic":
                barrier = np.select(
                    [cost > 4 * E_B, cost < -4 * E_B],
                    [cost, cost + 4 * E_B],
                    E_B * (1 + cost / (4 * E_B)) ** 2,
                )
        rules = {
            "continue": np.maximum(barrier, cost),
            "balanced": np.maximum(barrier, np.maximum(cost, 0)),
            "paper": np.where(np.abs(cost) / 2 >= top, cost, barrier),
        }
        found.append(rules[mm.params.VANISHED_BARRIER])
    return np.array(found)


def rule_barriers(mm, rule, spins=None):
    """Of the one channel of a thermal rule [J]."""
    B_k = rule.switching_fields(mm)[mm.nonzero]
    x, y = (energies(mm, spins, across) / (mm.moment[mm.nonzero] * B_k) for across in (False, True))
    return (rule.nucleation_moment * B_k * barrier_laws.distance(rule, x, y * mm.in_plane))[None]


def rates(mm, spins=None, rule=None):
    """Néel rates [Hz], as the mean over the channels."""
    found = barriers(mm, spins) if rule is None else rule_barriers(mm, rule, spins)
    frequencies = (mm.attempt_freq * ~mm.pinned)[mm.nonzero]
    return frequencies * np.exp(-found / mm.kBT[mm.nonzero]).mean(axis=0)


def assert_mean(series, expected, resolves):
    """The mean is within four standard errors, from 40 blocks, and those are below `resolves`."""
    blocks = np.array([block.mean() for block in np.array_split(np.asarray(series, float), 40)])
    error = blocks.std(ddof=1) / np.sqrt(40)
    assert error < resolves
    assert abs(blocks.mean() - expected) < 4 * error, (blocks.mean(), expected, error)


def assert_counts(observed, expected):
    """Chi-square of independent counts, within four of its standard deviations."""
    observed, expected = np.ravel(observed), np.ravel(expected)
    common = expected >= 10
    observed = np.append(observed[common], observed[~common].sum())
    expected = np.append(expected[common], expected[~common].sum() + 1e-9)
    assert common.sum() >= 2
    chi_square = ((observed - expected) ** 2 / np.maximum(expected, 1)).sum()
    assert chi_square < len(expected) + 4 * np.sqrt(2 * len(expected))
