"""Numerical tools that know no optics: compiled code, threads, random streams and Poisson statistics."""
