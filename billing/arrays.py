"""numpy, imported at its first use. That takes a tenth of a second, and most commands touch no interval value."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["Flags", "Floats", "Integers", "Marks", "np"]


class _Numpy:
    def __getattr__(self, name: str) -> object:
        setattr(self, name, found := getattr(import_module("numpy"), name))
        return found


if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Integers = NDArray[np.int64]
    Floats = NDArray[np.float64]
    Flags = NDArray[np.bool_]
    Marks = NDArray[np.uint8]
else:
    np = _Numpy()
    Integers = Floats = Flags = Marks = object  # They serve annotations only.
