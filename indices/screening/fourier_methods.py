"""The classical variance methods, offered beside the screening ones."""

from indices.variance.first_order import rank_index, rbd_fast
from indices.variance.fourier import efast, fast

__all__ = ["efast", "fast", "rank_index", "rbd_fast"]
