"""The compiled likelihood fit behind `estimate` and `resample`. Nothing here is public.

numba's cache watches only the file of a kernel: after editing another file here, touch `batch.py`.
"""
