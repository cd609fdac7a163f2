"""Blocks: lists of parts with their own parameters and paths, which a bench expands where they are used."""
