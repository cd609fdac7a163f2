"""Event-level Monte Carlo: the time tags of a bench, in whole picoseconds."""
