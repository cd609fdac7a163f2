"""From a setup file to a validated bench."""
