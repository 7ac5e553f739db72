import contextlib
import os
import signal
import warnings

import brute_force
import hypothesis
import numpy as np
import pytest

from hotspice_core import _core

os.environ["MPLBACKEND"] = "agg"
# A shell starts background jobs with Ctrl-C ignored, and the tests of Ctrl-C would then never end.
signal.signal(signal.SIGINT, signal.default_int_handler)
# NumPy silences this harmless warning of netCDF4's import, but a test's filters would raise it.
with warnings.catch_warnings(), contextlib.suppress(ImportError):
    warnings.filterwarnings("ignore", "numpy.ndarray size changed")
    import netCDF4  # noqa: F401
hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def seeded():
    np.random.seed(0)


@pytest.fixture(autouse=True)
def forced_paths_were_taken():
    """A simulation that was forced on a path must have run on it, in at least one of its cases."""
    brute_force.forced.clear()
    yield
    taken = {}
    for wanted, engine in brute_force.forced:
        if wanted != "automatic" and (path := engine.last_path()):
            taken.setdefault(wanted, {})[path[0]] = path[2]
    brute_force.forced.clear()
    for wanted, reasons in taken.items():
        assert reasons.keys() & {wanted, "gpu"}, f"{wanted} was forced, but ran as {reasons}"


@pytest.fixture(params=_core.instruction_sets())
def simd(request, monkeypatch):
    """Runs a test on each instruction set that this CPU has."""
    monkeypatch.setenv("HOTSPICE_SIMD", request.param)


@pytest.fixture(params=["cpu", pytest.param("cuda", marks=pytest.mark.gpu)])
def device(request):
    if request.param == "cuda" and _core.cuda_obstacle():
        pytest.skip(_core.cuda_obstacle())
    return request.param
