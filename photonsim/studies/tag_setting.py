"""The place from which benchmarks/rate_model_errors.py imports `choose_setting`."""

from photonsim.bench.setting import choose_setting

__all__ = ["choose_setting"]
