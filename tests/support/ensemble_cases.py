"""Lattices and protocols on which ensembles are tried."""

import brute_force as bf
import numpy as np
from brute_force import KT, A
from user_classes import Herringbone

import hotspice_core as hs
from hotspice_core import protocols

MU = bf.moment_for(0.3)
FIELD = 6 * KT / MU
COMMON = {"moment": MU, "E_B": 3 * KT, "pattern": "uniform", "seed": 5}


def ice(size=7, **keywords):
    return hs.ASI.IP_Pinwheel(A, size, **COMMON | keywords)


def with_vacancy(mm):
    mm.occupation[tuple(index[3] for index in mm.nonzero)] = 0
    return mm


LATTICES = {
    "pinwheel": ice,
    "uneven": lambda: with_vacancy(
        ice(
            8,
            PBC="ewald",
            E_B_std=0.1,
            T=np.linspace(250, 350, 64).reshape(8, 8),
            pinned=np.eye(8, k=1),
            energies=[hs.DipolarEnergy(), hs.ExchangeEnergy(0.2 * KT), hs.ZeemanEnergy(FIELD / 9)],
        )
    ),
    "exchange": lambda: hs.ASI.OOP_Square(A, 8, energies=[hs.ExchangeEnergy(KT / 3)], **COMMON),
    "own lattice": lambda: Herringbone(A, 6, 4, **COMMON),
    "free-form": lambda: hs.ASI.FreeForm.from_magnets(ice(), position_std=A / 50, seed=1),
    "mesh": lambda: bf.scattered(ice(13)),
    "deferred": lambda: ice(135),
}


def ensemble_of(mm, size=3, **keywords):
    return hs.Ensemble(mm, size, **{"E_B_std": 0.1, "moment_std": 0.05, "seed": 7} | keywords)


def metropolis(subject, **settings):
    subject.params = bf.metropolis(**settings)
    return subject


def rule_for(subject):
    return hs.StonerWohlfarth(2 * subject.E_B / MU)


def patterns_on(subject):
    factors, offsets = np.random.default_rng(3).normal(size=(2, *subject.shape))
    return {"field_pattern": factors, "angle_pattern": offsets if subject.in_plane else None}


RECORD = {"observables": ["E_tot", "correlation_NN"], "snapshots": 2, "MCsteps_max": 1}
PROTOCOLS = {
    "hysteresis": lambda s: protocols.hysteresis(s, FIELD, 0.4, 6, events=True, **RECORD),
    "rule": lambda s: protocols.hysteresis(s, 3 * FIELD, 0.4, 6, rule=rule_for(s), events=True),
    "tilted": lambda s: protocols.field_sweep(s, [0, FIELD], 0.4, tilt=0.3 * s.in_plane, **RECORD),
    "patterned": lambda s: protocols.hysteresis(s, FIELD, 0.4, 6, **patterns_on(s), **RECORD),
    "demagnetize": lambda s: protocols.demagnetize(s, FIELD, 2, 3, **RECORD),
    "anneal": lambda s: protocols.anneal(
        s, 600, 100, 5, moment_scale=lambda T: 1 - T / 2e3, **RECORD
    ),
    "drive": lambda s: protocols.drive(
        s, [1e-10, 1e-9], FIELD / 9, T=[300, 200], time_resolution=[1e-11, 1e-10], snapshots=1
    ),
    "record": lambda s: protocols.record(s, 4, **RECORD),
    "temperature_sweep": lambda s: protocols.temperature_sweep(
        metropolis(s), [900, 600], 6, equilibrate=1, snapshots=3
    ),
    "zfc_fc": lambda s: protocols.zfc_fc(s, FIELD / 9, 100, 400, 1e11, points=3, snapshots=2),
    "ac": lambda s: protocols.ac_susceptibility(s, FIELD / 9, [1e9, 2e9], 300, cycles=2, settle=0),
    "forc": lambda s: protocols.forc(s, FIELD, 0.4, 4, MCsteps_max=1),
}
