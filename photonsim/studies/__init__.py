"""Sweeps, fits and error budgets."""
