"""The parts of `fit`: reading the table, the likelihood, the search and the intervals."""
