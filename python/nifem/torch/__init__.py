"""Elasticity, FlexiCubes, a rasteriser and cut-cell quadrature, as differentiable functions of PyTorch tensors.

Tensors may be float32 or float64, strided, and on any device. The work is done on `torch.get_num_threads()` threads of
the CPU, and results have the dtype and the device of the first argument. Only first derivatives are available.
"""

from importlib.util import find_spec as _find_spec

if _find_spec("torch") is None:
    raise ImportError('nifem.torch needs PyTorch: pip install "nifem[torch]"')

from ._elasticity import Elasticity, Response
from ._functions import Images, Rule, Surface, flexicubes, look_at, quadrature, rasterize

__all__ = ["Elasticity", "Images", "Response", "Rule", "Surface", "flexicubes", "look_at", "quadrature", "rasterize"]
