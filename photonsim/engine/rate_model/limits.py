"""What the remarks on the rate model share."""

MAX_ERROR = 0.01  # of a term that the model leaves out
APPROXIMATE = "The rate model is approximate there; `photonsim tags` simulates the clicks one by one."
