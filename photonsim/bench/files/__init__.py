"""The YAML form of a setup: reading, extending and writing."""
