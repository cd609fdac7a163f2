"""What a pair source emits, and what its filters make of it."""
