"""Linear-optics experiments on an optical table.

The public API is the names in `__init__.pyi`, and those in `photonsim.retrieval`. Each is imported on first
use, so that the command line starts quickly.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
