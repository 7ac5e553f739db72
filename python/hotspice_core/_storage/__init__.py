"""Simulations as plain values, for checkpoints, pickles and copies."""
