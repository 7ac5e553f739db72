"""Where the magnets are: unit cells, grids, neighbours and vertices."""
