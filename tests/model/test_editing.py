"""In-place edits take effect, and bad input is refused without changing anything."""

import os
import pickle

import brute_force as bf
import numpy as np
import pytest
from brute_force import A
from edits import assign, edit, free_spins

import hotspice_core as hs
from hotspice_core import _core

STEPS = np.linspace(A, 2 * A, 2001)


@pytest.mark.parametrize(
    "edit",
    [
        lambda m: m.__setitem__((1, 2), -1),
        lambda m: np.put(m, 6, -1),
        lambda m: np.negative(m[1, 2:3], out=m[1, 2:3]),
        lambda m: np.asarray(m).T.flat.__setitem__(7, -1),
        lambda m: memoryview(m).__setitem__((1, 2), -1.0),
    ],
)
def test_every_kind_of_edit_is_seen(edit):
    mm = free_spins()
    edit(mm.m)
    assert mm.E_tot == -10 and mm.E[1, 2] == 1


def test_a_view_kept_across_calls_stays_live_both_ways():
    mm = free_spins(T=0)
    row = mm.m[1]
    for _ in range(3):
        row[:] = -1
        assert mm.E_tot == -4
        mm.relax()
        assert row.tolist() == [1] * 4


def test_an_array_read_again_is_current():
    mm = free_spins()
    for sign in (-1, 1, -1):
        mm.get_energy("zeeman").magnitude = sign
        mm.relax()
        assert np.all(mm.m == sign) and mm.m_avg == sign


def test_assignment_rebinds_and_copies():
    mm, given = free_spins(), np.arange(12.0).reshape(3, 4)
    old_T, old_m = mm.T, mm.m
    mm.T, mm.m = given, -old_m
    given[:] = 7
    assert mm.T_avg == 5.5 and old_T.mean() == 300 and old_m.mean() == 1
    mm.T = old_T
    mm.T *= 0.5
    mm.moment[0] = 3
    mm.E_B += 2
    assert (mm.T_avg, mm.E_B_avg, mm.E_tot) == (150, 2, 20)


def test_field_arrays_can_be_edited_in_place():
    mm = free_spins()
    field = mm.get_energy("zeeman")
    field.magnitude = np.zeros(mm.shape)
    field.magnitude[0, 0] = 2
    field.magnitude *= 3
    assert mm.E_tot == -6


def test_vacancies_come_and_go():
    mm = free_spins()
    mm.moment[1, 1] = 5
    held = mm.m
    mm.occupation[1, 1] = 0
    assert (mm.n, mm.E_tot, mm.m_avg, held[1, 1], mm.moment[1, 1]) == (11, -11, 1, 0, 0)
    mm.moment *= 2
    mm.progress()
    mm.occupation[1, 1] = 1
    assert (mm.n, mm.moment[1, 1], mm.E_tot) == (12, 5, -27)


@pytest.mark.parametrize("name", ["x", "xx", "ixx", "angles", "orientation", "kBT"])
def test_derived_arrays_refuse_edits(name):
    with pytest.raises(ValueError, match="read-only"):
        getattr(hs.ASI.IP_Square(A, 4), name)[0] = 1


def under(scheme, action):
    def act(mm):
        mm.params.UPDATE_SCHEME = scheme
        try:
            action(mm)
        finally:
            mm.params.UPDATE_SCHEME = "Neel"

    return act


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (assign("T", -1), "T must be non-negative"),
        (assign("T", np.nan), "T must be finite"),
        (assign("T", "hot"), "T must be real numbers"),
        (assign("T", np.ones((7, 5))), "transposed"),
        (assign("T", np.ones(7)), r"shape \(ny, nx\)"),
        (assign("E_B", np.full((5, 7), np.inf)), "E_B must be finite"),
        (assign("moment", 1e200), "smaller than"),
        (assign("moment", 1j), "real numbers"),
        (assign("m", np.zeros((5, 7))), "must be \\+1 or -1"),
        (assign("m_perp_factor", -0.1), "m_perp_factor"),
        (assign("t", -1), "t must be"),
        (assign("dx", 0), "dx must be positive"),
        (assign("dx", [A] * 3), "length 7"),
        (assign("dx", 1e-300), "coincide|overflows"),
        (assign("PBC", True), "multiples of its 2x2 unit cell, got 7x5; try 8x6"),
        (assign("PBC", "yes"), "unknown PBC"),
        (assign("threads", 0), "threads must be at least 1"),
        (assign("device", "tpu"), "unknown device"),
        (assign("params", {}), "SimParams"),
        (assign("occupation", np.zeros((5, 7))), "no magnet"),
        (edit("T", (0, 1), -5), "edit of T was undone"),
        (edit("m", (0, 1), 0), "set its occupation"),
        (edit("occupation", (0, 0), 1), "no site"),
        (edit("dy", 2, np.nan), "dy must be finite"),
        (lambda mm: mm.initialize_m("unifrom"), "did you mean 'uniform'"),
        (lambda mm: mm.initialize_m("uniform", angle=np.inf), "angle"),
        (lambda mm: mm.switch_energy((5, 0)), "iy = 5 is out of range"),
        (lambda mm: mm.E_barrier([[0], [-1]]), "ix = -1 is out of range"),
        (lambda mm: mm.switch_energy([[0.5], [1]]), "integers"),
        (lambda mm: mm.progress(t_max=-1), "t_max"),
        (lambda mm: mm.progress(MCsteps_max=np.nan), "MCsteps_max"),
        (lambda mm: mm.progress(q=1), "unknown keyword 'q'"),
        (lambda mm: mm.update(attempt_freq=0), "attempt_freq"),
        (lambda mm: mm.update(idx=(0, 1)), "Metropolis"),
        (under("Metropolis", lambda mm: mm.update(Q=0)), "Q must be positive"),
        (under("Metropolis", lambda mm: mm.progress(1, np.inf)), "never end"),
        (under("Wolff", lambda mm: mm.progress()), "magnetostatic energy"),
        (lambda mm: setattr(mm.params, "UPDATE_SCHEME", "Glauber"), "unknown UPDATE_SCHEME"),
        (lambda mm: setattr(mm.params, "UPDATE_SCHEM", "Neel"), "did you mean"),
        (lambda mm: mm.remove_energy("exchange"), "unknown energy term"),
        (lambda mm: mm.add_energy(hs.ZeemanEnergy), "instance"),
        (lambda mm: mm.add_energy(hs.ZeemanEnergy(np.ones((2, 2)))), "magnitude must have shape"),
        (lambda mm: mm.add_energy(hs.DiMonopolarEnergy(d=A)), "charges of two dumbbells coincide"),
        (lambda mm: mm.get_energy("zeeman").set_field(0.5, np.nan), "angle must be finite"),
        (
            lambda mm: mm.get_energy("zeeman").set_field(np.full((5, 7), np.nan)),
            "magnitude must be finite",
        ),
        (lambda mm: setattr(mm.get_energy("dipolar"), "decay_exponent", -900), "overflows"),
        (lambda mm: mm.relax(rule=hs.StonerWohlfarth(np.zeros((5, 7)))), "B_k must be positive"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(action, cause):
    mm, twin = (
        hs.ASI.IP_Square(
            A, nx=7, ny=5, energies=[hs.DipolarEnergy(), hs.ZeemanEnergy(1e-5)], seed=1
        )
        for _ in range(2)
    )
    with pytest.raises((ValueError, TypeError, IndexError), match=cause):
        action(mm)
    for each in (mm, twin):
        each.progress(MCsteps_max=1)
    assert np.array_equal(mm.m, twin.m) and mm.t / twin.t == pytest.approx(1)
    assert pickle.loads(pickle.dumps(mm)).E_tot / twin.E_tot == pytest.approx(1)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: hs.ASI.OOP_Square(-A, 3), "a must be positive"),
        (lambda: hs.ASI.OOP_Square(A, 0), "n must be at least 1"),
        (lambda: hs.ASI.OOP_Square(A, 2.5), "whole number"),
        (lambda: hs.ASI.OOP_Square(A, nx=3), "needs a size"),
        (lambda: hs.ASI.OOP_Square(A, 3, E_b=1), "did you mean 'E_B'"),
        (lambda: hs.ASI.OOP_Square(A, 3, seed=-1), "seed"),
        (lambda: hs.ASI.OOP_Square(A, 3, E_B_std=-1), "E_B_std"),
        (lambda: hs.ASI.IP_Square(A, 1), "holds no magnet"),
        (lambda: hs.ASI.IP_Cairo(A, 10, beta=1), "beta"),
        (
            lambda: hs.ASI.OOP_Square(A, 3, energies=[hs.DiMonopolarEnergy()]),
            "dumbbells lie in plane",
        ),
        (
            lambda: hs.ASI.OOP_Square(
                A, 3, PBC="ewald", energies=[hs.DipolarEnergy(decay_exponent=-2)]
            ),
            "diverges",
        ),
        (
            lambda: hs.ASI.IP_Square(
                A, 3, params=hs.SimParams(ENERGY_BARRIER_METHOD="parabolic")
            ).update(),
            "parabolic",
        ),
        (lambda: hs.ASI.OOP_Square(A, 3).loop_moves(1), "vertices"),
        (lambda: hs.ASI.OOP_Square(A, 10**6), r"needs about .* GB"),
        (lambda: hs.ASI.IP_Cairo(A, 10**12), r"needs about .* GB"),
        (lambda: hs.ASI.Tiling(np.arange(9999), np.zeros(9999), period=1e4, n=99), "needs about"),
        (lambda: hs.ASI.OOP_Square(A, 2001, dx=STEPS, dy=STEPS), "over the limit of 4000000"),
        (lambda: hs.ASI.OOP_ASI(10**7, 10**7, A, A), r"needs about .* GB"),
    ],
)
def test_bad_constructions(build, cause):
    with pytest.raises((ValueError, TypeError, MemoryError), match=cause):
        build()


def test_unknown_instruction_set(monkeypatch):
    monkeypatch.setenv("HOTSPICE_SIMD", "mmx")
    with pytest.raises(ValueError, match=r"choose from .*baseline"):
        free_spins()


@pytest.mark.skipif(not _core.cuda_obstacle(), reason="this machine has a GPU")
def test_without_a_gpu_a_request_warns_once_and_a_demand_raises():
    with pytest.raises(RuntimeError, match="CUDA"):
        free_spins(device="cuda")
    code = """
        import warnings
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            import hotspice_core as hs
            devices = [hs.ASI.OOP_Square(1, 2).device for _ in range(2)]
        print(len(caught), hs.config.USE_GPU, *devices)
    """
    assert bf.python(code, env=os.environ | {"HOTSPICE_USE_GPU": "True"}).split() == [
        "1",
        "False",
        "cpu",
        "cpu",
    ]


def test_a_python_energy_is_refused_on_a_gpu_by_name():
    class Pinning(hs.Energy):
        def update(self):
            self.E = -self.mm.m

    with pytest.raises(ValueError, match="Pinning is written in Python"):
        hs.ASI.OOP_Square(A, 2, energies=[Pinning()]).device = "cuda"


def test_a_held_temperature_follows_a_protocol_and_stays_attached():
    mm = free_spins()
    held = mm.T
    hs.protocols.anneal(mm, 300, 100, 3)
    held *= 2
    assert mm.T_avg == pytest.approx(200)


@pytest.mark.parametrize(
    "drive",
    [
        lambda mm: hs.protocols.drive(mm, [1], B=0.1, T=5),
        lambda mm: hs.io.FieldInputter(hs.io.ConstantDatastream()).input(mm),
    ],
)
def test_a_refused_drive_restores_field_and_temperature(drive):
    bare, in_field = hs.ASI.OOP_Square(A, 3), free_spins()
    for mm in (bare, in_field):
        mm.params.UPDATE_SCHEME = "Wolff"
        with pytest.raises(ValueError, match="Wolff"):
            drive(mm)
        assert mm.T_avg == 300
    assert not bare.has_energy("zeeman") and in_field.E_tot == -12


def test_a_mask_is_refused_on_a_magnet_and_welcome_elsewhere():
    mm = hs.ASI.IP_Square(A, 4)
    mm.E_B = np.ma.masked_where(mm.occupation == 0, np.full(mm.shape, 2.0))
    assert mm.E_B_avg == 2
    ones = np.ma.masked_where(mm.iyy == 1, np.ones(mm.shape))
    for value in (ones, list(ones), np.ma.masked):
        for name in ("T", "moment", "m", "occupation"):
            with pytest.raises(ValueError, match=name):
                setattr(mm, name, value)
    for refused in (
        lambda: mm.add_energy(hs.ZeemanEnergy(ones)),
        lambda: mm.switch_energy(np.ma.masked_equal([[0, 1], [1, 2]], 2)),
        lambda: hs.ASI.FreeForm(np.ma.masked_equal([0, 1, 2], 2), [0, 0, 0]),
        lambda: hs.protocols.field_sweep(mm, np.ma.masked_equal([0, 1], 1)),
    ):
        with pytest.raises((ValueError, TypeError), match="masked"):
            refused()
    assert hs.utils.asnumpy(ones).sum() == 12


def test_a_vacancy_keeps_its_parameters_through_edits_of_the_grid():
    mm = free_spins(E_B=40)
    mm.occupation[1, 1] = 0
    held = mm.E_B
    held += 1
    assert mm.E_B_avg == 41 and held[1, 1] == 0
    mm.E_B = mm.E_B + 1
    mm.occupation[1, 1] = 1
    assert mm.E_B[1].tolist() == [42, 40, 42, 42]


def test_a_refill_that_the_field_does_not_cover_changes_nothing():
    mm = free_spins()
    mm.occupation[1, 1] = 0
    mm.get_energy("zeeman").magnitude = np.where(mm.occupation, 2, np.nan)
    with pytest.raises(ValueError, match="applied field must be finite"):
        mm.occupation = np.ones(mm.shape)
    assert (mm.n, mm.m[1, 1], mm.E_tot) == (11, 0, -22)


def test_a_stepwise_run_goes_through_an_extended_update():
    class Counting(hs.ASI.OOP_Square):
        calls = 0

        def update(self, **keywords):
            self.calls += 1
            return super().update(**keywords)

    mm = Counting(A, 3)
    assert len(list(mm.progress(stepwise=True))) == mm.calls == 36
