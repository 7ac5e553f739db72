"""A small array, and changes to make to it."""

from brute_force import A

import hotspice_core as hs


def free_spins(**keywords):
    return hs.ASI.OOP_Square(
        A, nx=4, ny=3, moment=1, pattern="uniform", energies=[hs.ZeemanEnergy(1)], **keywords
    )


def assign(name, value):
    return lambda mm: setattr(mm, name, value)


def edit(name, place, value):
    return lambda mm: (getattr(mm, name).__setitem__(place, value), mm.n)
