"""Checks of types. Shapes and values are checked in Rust."""

import numbers
import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

Path = str | os.PathLike[str]


def wrong_type(name: str, wanted: str, value: object) -> TypeError:
    return TypeError(f"`{name}` must be {wanted}, not {type(value).__name__}")


def array(name: str, value: Any) -> NDArray[Any]:
    """A tensor is copied from its device, unless a gradient is expected to reach it."""
    if getattr(value, "requires_grad", False):
        raise TypeError(f"`{name}` requires a gradient, and none is computed for it; pass it detached")
    try:
        return np.asarray(value.cpu() if hasattr(value, "cpu") else value)
    except (TypeError, ValueError, RuntimeError) as error:
        raise TypeError(f"`{name}` must be an array of numbers: {error}") from None


def _converted(name: str, value: object, kinds: str, wanted: str, dtype: type) -> NDArray[Any]:
    given = array(name, value)
    if given.dtype.kind not in kinds:
        raise TypeError(f"`{name}` must hold {wanted}, not {given.dtype}")
    return np.require(given, dtype, ["C", "A", "E"])


def floats(name: str, value: object) -> NDArray[np.float64]:
    return _converted(name, value, "fiu", "real numbers", np.float64)


def indices(name: str, value: object) -> NDArray[np.int64]:
    return _converted(name, value, "iu", "integers", np.int64)


def count(name: str, value: object, most: int = 1024) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise wrong_type(name, "an integer", value)
    if not 1 <= int(value) <= most:
        raise ValueError(f"`{name}` must be from 1 to {most}, not {value}")
    return int(value)


def path(name: str, value: object) -> str:
    if not isinstance(value, str | os.PathLike):
        raise wrong_type(name, "a path", value)
    return os.fsdecode(value)
