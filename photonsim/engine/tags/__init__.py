"""Event-level Monte Carlo: time tags in whole picoseconds, and a coincidence counter that runs on them."""
