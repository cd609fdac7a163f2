"""Linear-optics experiments on an optical table."""
