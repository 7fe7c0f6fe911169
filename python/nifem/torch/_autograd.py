"""Puts a native function, which takes and gives named arrays, into PyTorch's graph."""

import warnings
import weakref
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from .._arguments import floats, wrong_type
from .._errors import ResultWarning
from .._native import Tape

Arrays = dict[str, NDArray[Any]]
Value = Tensor | NDArray[Any] | Sequence[Any] | float

_TAPES: weakref.WeakValueDictionary[int, Tape] = weakref.WeakValueDictionary()


def leading(name: str, value: object) -> Tensor:
    """The argument whose dtype and device the results have."""
    if not isinstance(value, Tensor):
        raise wrong_type(name, "a tensor", value)
    return value


def on_cpu(name: str, value: Value) -> Tensor:
    """In double precision, by steps that gradients flow back through."""
    if not isinstance(value, Tensor):
        if isinstance(value, list | tuple) and any(isinstance(item, Tensor) for item in value):
            raise TypeError(f"`{name}` must be one tensor, not a list of them; use torch.stack")
        return torch.from_numpy(floats(name, value).copy())
    if value.dtype not in (torch.float32, torch.float64):
        raise TypeError(f"`{name}` must be float32 or float64, not {value.dtype}")
    if value.layout != torch.strided or value.is_nested or value.is_meta:
        raise TypeError(f"`{name}` must be a dense tensor that holds its values")
    # Some devices have no float64.
    return value.cpu().double()


def _array(tensor: Tensor) -> NDArray[Any]:
    return np.require(tensor.numpy(force=True), np.float64, ["C", "A"])


def warn(results: Mapping[str, Any]) -> None:
    for warning in results.get("warnings", ()):
        # One place for all, so that a loop shows each only once.
        warnings.warn(warning, ResultWarning, stacklevel=1)


class _Ticket(np.ndarray[Any, Any]):
    """Keeps a tape alive as long as autograd keeps its saved tensors, so a solve's matrix goes with `backward`."""

    tape: Tape


class _Refusal(torch.autograd.Function):
    """A gradient that cannot be differentiated again. Without this, its own gradient would silently count as zero."""

    @staticmethod
    def forward(ctx: Any, gradient: Tensor, *depends_on: Tensor) -> Tensor:
        return gradient.clone()

    @staticmethod
    def backward(ctx: Any, *slopes: Tensor) -> Any:
        raise NotImplementedError("nifem has no second derivatives")


class _Recorded(torch.autograd.Function):
    """Joins outputs that have been computed to their inputs."""

    @staticmethod
    def forward(ctx: Any, record: tuple[Tape, list[str], Arrays], *inputs: Tensor) -> tuple[Tensor, ...]:
        tape, ctx.inputs, outputs = record
        ticket = np.array([id(tape)], np.int64).view(_Ticket)
        ticket.tape = _TAPES[id(tape)] = tape
        ctx.outputs = list(outputs)
        ctx.save_for_backward(torch.from_numpy(ticket), *inputs)
        ctx.set_materialize_grads(False)
        return tuple(torch.from_numpy(output) for output in outputs.values())

    @staticmethod
    def backward(ctx: Any, *slopes: Tensor | None) -> tuple[Tensor | None, ...]:
        ticket, *inputs = ctx.saved_tensors
        given = {name: slope for name, slope in zip(ctx.outputs, slopes, strict=True) if slope is not None}
        if int(ticket) not in _TAPES:
            raise RuntimeError("a saved-tensor hook has dropped what nifem kept for this gradient")
        by = {name: _array(slope) for name, slope in given.items()}
        found = _TAPES[int(ticket)].pullback(by, torch.get_num_threads()) if by else {}
        warn(found)

        def gradient(name: str) -> Tensor:
            own = torch.from_numpy(found[name])
            return _Refusal.apply(own, *inputs, *given.values()) if torch.is_grad_enabled() else own

        wanted = zip(ctx.inputs, ctx.needs_input_grad[1:], strict=True)
        return None, *(gradient(name) if is_wanted and name in found else None for name, is_wanted in wanted)


def call(
    native: Callable[[Arrays], tuple[dict[str, Any], Tape]],
    like: Tensor,
    inputs: Mapping[str, Value | None],
    constants: Mapping[str, Value | None] | None = None,
) -> tuple[dict[str, Any], Tape]:
    """The native function's results. Its arrays become tensors, and those of floats are differentiable by `inputs`."""
    tensors = {name: on_cpu(name, value) for name, value in inputs.items() if value is not None}
    arrays = {name: floats(name, value) for name, value in (constants or {}).items() if value is not None}
    results, tape = native(arrays | {name: _array(tensor) for name, tensor in tensors.items()})
    warn(results)
    arrays = {name: value for name, value in results.items() if isinstance(value, np.ndarray)}
    real = {name: value for name, value in arrays.items() if value.dtype == np.float64}
    outputs = _Recorded.apply((tape, list(tensors), real), *tensors.values())
    results |= {name: torch.from_numpy(value).to(like.device) for name, value in arrays.items() if name not in real}
    results |= {name: output.to(like.dtype).to(like.device) for name, output in zip(real, outputs, strict=True)}
    return results, tape
