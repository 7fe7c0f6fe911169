"""Many scenes, or one scene over many meshes, on dask.distributed."""

from importlib.util import find_spec as _find_spec

if _find_spec("distributed") is None:
    raise ImportError('nifem.batch needs Dask: pip install "nifem[dask]"')

from ._run import run

__all__ = ["run"]
