"""Checks that the names in a bench fit together. They need no parameter's value."""
