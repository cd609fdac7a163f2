"""Storage and retrieval of two unknown unitaries (arXiv:2410.23376)."""
