"""From a bench to rates, counts and time tags."""
