"""Dimensions, units, and arithmetic with them."""
