"""Fitting an ensemble to a measurement, by the method of simulated moments."""

from .fit import Fit, fit

__all__ = ["Fit", "fit"]
