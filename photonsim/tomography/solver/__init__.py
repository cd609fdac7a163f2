"""The likelihood fits behind `estimate` and `resample`. Nothing here is public."""
