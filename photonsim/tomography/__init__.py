"""Counts to states and processes, with error bars. Nothing here knows of optics."""
