"""Which algorithm a run takes, and what users are told about it."""

import pickle

import brute_force as bf
import numpy as np
import pytest
from brute_force import KT, A
from user_classes import RowCoupling

import hotspice_core as hs


def square(size, coupling=0.2, **keywords):
    keywords = {"E_B": 20 * KT, "pattern": "random", "seed": 1} | keywords
    return hs.ASI.OOP_Square(A, size, moment=bf.moment_for(coupling), **keywords)


def with_scheme(scheme, **settings):
    return hs.SimParams(UPDATE_SCHEME=scheme, **settings)


def exchange(size, scheme, **keywords):
    energies = [hs.ExchangeEnergy(0.4 * KT)]
    return square(size, energies=energies, params=with_scheme(scheme), **keywords)


def scattered():
    with bf.most_dense(10):
        return hs.ASI.FreeForm.from_magnets(square(50))


JUMPS = {"ENERGY_BARRIER_METHOD": "parabolic", "VANISHED_BARRIER": "paper"}
CASES = {
    "eager": (lambda: square(8, params=with_scheme("Metropolis")), "table", "slower"),
    "small-array": (lambda: square(30), "table", "not gpu"),
    "deferred": (lambda: square(200), "table", "not ranked, because it is estimated to be slower"),
    "ranked": (lambda: square(200, 300), "table", "not gpu, because the device is the CPU"),
    "local": (lambda: exchange(100, "Neel"), "none", "not deferred, because there is no far field"),
    "packed": (lambda: exchange(100, "Metropolis"), "none", "not gpu"),
    "short-range": (
        lambda: exchange(100, "Metropolis", pinned=np.eye(100)),
        "none",
        "not packed, because some magnets are pinned",
    ),
    "clusters": (lambda: exchange(20, "Wolff"), "none", "first choice"),
    "eager, by the barrier": (
        lambda: square(200, params=with_scheme("Neel", **JUMPS)),
        "table",
        "not deferred, because the barrier is not monotonic",
    ),
    "deferred, by a user's term": (
        lambda: square(150, 300, energies=[hs.DipolarEnergy(), RowCoupling()], T=3e5),
        "table",
        "not ranked, because there is a user-defined energy",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_run_tells_its_path_and_the_reason(case):
    build, field, reason = CASES[case]
    mm = build()
    assert mm.last_path is None
    mm.progress(np.inf, 1 if field == "none" else 20 / mm.n)
    assert (mm.last_path.name, mm.last_path.field) == (case.split(",")[0], field)
    assert reason in mm.last_path.reason


def test_a_run_tells_its_field_back_end():
    mm = scattered()
    mm.minimize()
    assert mm.last_path.field == "particle mesh"


def test_a_script_keeps_an_attribute_of_that_name():
    class Own(hs.ASI.OOP_Square):
        def walk(self):
            self.last_path = [1, 2]

    mm = Own(A, 4)
    mm.walk()
    assert mm.last_path == [1, 2]


def test_settings_that_a_pickle_lacks_take_their_defaults():
    params = hs.SimParams(UPDATE_SCHEME="Wolff", VANISHED_BARRIER="paper")
    del vars(params)["VANISHED_BARRIER"]
    assert pickle.loads(pickle.dumps(params)) == hs.SimParams(UPDATE_SCHEME="Wolff")
