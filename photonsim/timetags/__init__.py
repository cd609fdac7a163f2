"""Generating, reading and counting time tags."""
