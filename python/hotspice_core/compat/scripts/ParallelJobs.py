"""Runs every iteration of a sweep script, on all cores."""

import argparse

from ..utils import ParallelJobs

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("script", help="defines `sweep`, and takes `-o folder [iteration]`")
    parser.add_argument("-o", "--outdir", help="the folder, to which a timestamp is added")
    parser.add_argument("-i", "--iterations", type=int, nargs="+", help="only these")
    options, _ = parser.parse_known_args()
    ParallelJobs(options.script, options.outdir, options.iterations)
