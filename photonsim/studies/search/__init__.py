"""The space of a bench's free parameters, and where to start in it. `fit` and `optimize` share both."""
