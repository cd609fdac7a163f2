"""The joint spectrum of a photon pair: from widths, a crystal or a measurement, and its Schmidt modes."""
