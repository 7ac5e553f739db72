"""The parameters and passages that the docstrings of this package share."""

from .._base.docstrings import Shared

shared = Shared(
    """
    inputter : io.Inputter
        Applies the values of its datastream as fields.
    outputreader : io.OutputReader
        Turns the state into a vector. It is configured for `mm` if it is not yet.
    mm : Magnets
        The reservoir. A run changes its state, and adds a `ZeemanEnergy` if it has none.
    pattern : str or array_like, optional
        The starting state, as for `Magnets.initialize_m`; by default the lattice's own pattern.
        Pinned magnets keep their states, unless it is an array.
    input_length : int, default 100
        The number of values in each input sequence.
    df : pandas.DataFrame
        A record, as `to_dataframe` returns it.
    k : int, default 10
        How many inputs to look back. It needs a record of at least 4 (k + 2) inputs.
    threshold_dist : float, optional
        The radius [m] of a node's neighbourhood, with the nodes at exactly that distance. By
        default it is twice the smallest distance between nodes.
    y : array_like
        The readout after each input, as (samples, nodes).
    washout : int, default 100
        How many samples to drop at the start, while the reservoir forgets its initial state. At
        least as many are dropped as the task looks back.
    test_fraction : float, default 0.25
        The last part of the remaining samples, on which the readout is tested and not trained.
        Training and test need at least 10 samples each.
    penalty : float, optional
        The ridge penalty per training sample, for standardised nodes. By default it is chosen on
        the last quarter of the training samples.
    """,
    passages={
        "parts": """
            inputter, outputreader, mm
                As given.
            results : dict
                What `calculate_all` last returned.
            """,
    },
)
