"""Heath-Jarrow-Morton Monte Carlo: a market and trades in; value, Greeks and exposure out."""

import lazy_loader as _lazy_loader

__version__ = "0.2.0"

# The names are in __init__.pyi. They load on first use, so that `hjmc --help` and cluster workers do not pay for
# pandas and SciPy.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
