"""The default back end: compiled kernels on the Gram matrices of the light at each detector."""
