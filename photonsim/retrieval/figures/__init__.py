"""The figures of the paper, a module for each, with a function ``make(sampling) -> Plot``."""
