"""Reads text tables that have a row per magnet."""
