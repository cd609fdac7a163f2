"""Runs and sweeps of a bench."""
