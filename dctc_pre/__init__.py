"""The preprocessor: problems, their conversion into conic programs, and the way back.

`__init__.pyi` lists the names. Each is imported when first used, so that a command starts without
loading Numba.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
