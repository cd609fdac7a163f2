"""From a bench's numbers to rates and counts."""
