"""The compiled parts of the rate model, which `counter` runs over a batch."""
