"""A bench as numbers, over the settings of a run."""
