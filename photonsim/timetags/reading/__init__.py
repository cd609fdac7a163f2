"""Readers for the files of time taggers. `opening` recognises a file, and each format has its own module."""
