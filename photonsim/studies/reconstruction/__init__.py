"""States, processes and Bell tests from measured counts."""
