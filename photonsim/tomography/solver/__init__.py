"""The compiled likelihood fit behind `estimate` and `resample`. Nothing here is public."""
