"""What the docstrings of the observables share."""

from .._base.docstrings import Shared

shared = Shared(
    """
    mm : Magnets or Ensemble
        The array.
    m : array_like or xarray.Dataset, optional
        A state as (ny, nx), a stack of them as (..., ny, nx), or a protocol's Dataset with
        snapshots. 0 or NaN marks an unreadable island. By default it is the present state, or the
        stack of the members' states.
    series : array_like
        Two or more successive samples of one quantity. Masked samples are left out.
    """,
    {
        "stacks": """
            A stack adds its leading axes, and a Dataset gives a DataArray that is labelled with the
            times and conditions of its snapshots.
            """,
        "jackknife": """
            The error comes from a jackknife over blocks of about 20 autocorrelation times. It is
            too small unless the series spans some 100 of those times, and under 20 there is a
            warning. A series that never changes warns too, and has the error NaN.
            """,
    },
)
