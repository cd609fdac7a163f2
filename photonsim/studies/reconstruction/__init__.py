"""Tomography of measured counts."""
