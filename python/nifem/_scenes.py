"""A scene as plain values, which the native reader takes and which can be sent to another process."""

import numbers
import os
import pathlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from . import _native
from ._arguments import Path, array, floats, indices, path, wrong_type

SceneLike = Path | Mapping[str, Any]
Overrides = Mapping[str, Any] | None

# No scene is nested this deeply, but one that contains itself is.
_MAX_DEPTH = 32


def _mesh(value: Any) -> object:
    if hasattr(value, "vertices"):
        value = value.vertices, value.faces if hasattr(value, "faces") else getattr(value, "triangles", None)
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise wrong_type("shape.mesh", "a path, or a pair of vertices and triangles", value)
    return floats("shape.mesh vertices", value[0]), indices("shape.mesh triangles", value[1])


def _entries(table: Mapping[Any, Any], within: str, depth: int) -> dict[str, object]:
    for key in table:
        if not isinstance(key, str):
            raise TypeError(f"the keys of `{within or 'scene'}` must be strings, not {key!r}")
    return {key: _plain(value, f"{within}.{key}" if within else key, depth + 1) for key, value in table.items()}


def _plain(value: Any, key: str, depth: int) -> object:
    if depth > _MAX_DEPTH:
        raise ValueError(f"`{key.split('.')[0]}` is nested too deeply; does it contain itself?")
    if isinstance(value, str | os.PathLike):
        return path(key, value)
    if key == "shape.mesh":
        return _mesh(value)
    if key == "shape.sdf":
        return floats(key, value)
    if isinstance(value, bool):
        return value
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, Mapping):
        return _entries({name: own for name, own in value.items() if own is not None}, key, depth)
    if isinstance(value, list | tuple):
        return [_plain(item, f"{key}.{index}", depth + 1) for index, item in enumerate(value)]
    if hasattr(value, "__array__"):
        return _plain(array(key, value).tolist(), key, depth + 1)
    raise wrong_type(key, "a number, a string, a list or a dict", value)


@dataclass(frozen=True)
class Plain:
    scene: object
    overrides: dict[str, object]
    directory: str

    @classmethod
    def of(cls, scene: SceneLike, overrides: Overrides) -> "Plain":
        if not isinstance(scene, str | os.PathLike | Mapping):
            raise wrong_type("scene", "a path or a dict", scene)
        if not isinstance(overrides, Mapping | None):
            raise wrong_type("overrides", "a dict from dotted keys to values", overrides)
        return cls(_plain(scene, "", 0), _entries(overrides or {}, "", 0), str(pathlib.Path.cwd()))

    def read(self, needs_shape: bool = True) -> _native.Scene:
        return _native.Scene(self.scene, self.overrides, self.directory, needs_shape)
