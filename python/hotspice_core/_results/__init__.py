"""Results as arrays and Datasets: stacked, kept when a run ends early, and saved as netCDF."""
