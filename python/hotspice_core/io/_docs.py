"""The parameters and passages that the docstrings of this package share."""

from .._base.docstrings import Shared

of_streams = Shared(
    """
    seed : int, optional
        Fixes the values. By default it is drawn from NumPy's global generator, so
        `np.random.seed` repeats a script. Within a sweep it derives from the point's seed.
    num_bits : int, default 8
        The number of bits in a value, from 1 to 53.
    n : int, default 1
        How many values to draw.
    """
)

of_inputters = Shared(
    """
    datastream : Datastream
        The source of the values, whenever `input` is given none.
    magnitude : float, default 1
        The strength of the field [T].
    angle : float, default 0
        The direction of the field [rad]. Out of plane it has no effect.
    n : float, default 2
        The most Monte Carlo (MC) steps, or attempts per magnet, of each stage. It may be `np.inf`.
    frequency : float or None, default 1
        Periods per second [Hz]. None or 0 leaves `n` as the only limit.
    rule : StonerWohlfarth, optional
        A switching rule. Each stage is then `mm.relax(rule=rule)`, whatever `n` and `frequency`
        are. A rule with a `nucleation_moment` runs thermally instead, within those limits.
    time_resolution : float, optional
        Slows magnets that flicker faster than this [s], as in `Magnets.update`. It is refused
        where the stages relax, since no time passes.
    mm : Magnets
        The simulation to drive.
    value : float
        One value, or one bit of an integer.
    """,
    passages={
        "stages": """
            A stage holds one field. Unless it relaxes, it runs `mm.progress` until its time or its
            MC steps are used up. If you give a `frequency` and the default `n` ends a stage early,
            it warns: give `n` too. The last field stays on until `remove_stimulus`.
            """,
    },
)

of_readers = Shared(
    """
    mm : Magnets, optional
        The simulation to read. It can be given later, to `configure_for`, `read_state` or an
        experiment.
    nx, ny : int
        The number of regions along x and along y.
    """,
    passages={
        "nodes": """
            mm : Magnets or None
                The simulation that the reader is configured for.
            node_coords : numpy.ndarray
                (n, 2): the x and y that each value of the readout comes from [m].
            """,
    },
)

of_reading = Shared(
    """
    mm : Magnets, optional
        The simulation to read, by default the configured one. Another one reconfigures the reader.
    m : array_like, optional
        A state to read in place of `mm.m`, as (ny, nx), with +1 or -1 on every magnet.
    """
)
