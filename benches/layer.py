"""Times a solve and its gradient through PyTorch, turn about with the same call in Rust."""

import random
import statistics
import subprocess
import time

import torch
from compare import HERE

from nifem.torch import Elasticity

SCENE = HERE.parent / "examples/dumbbell.toml"
CALLS = 41


def through_torch(layer: Elasticity, sdf: torch.Tensor) -> tuple[float, float]:
    started = time.perf_counter()
    loss = layer(sdf.requires_grad_()).loss
    loss.backward()
    return time.perf_counter() - started, loss.item()


def compare(resolution: int) -> None:
    layer, shifts = Elasticity(SCENE, {"grid.resolution": resolution}), random.Random(0)
    sdf, pairs = layer.sdf(), []
    example = ["cargo", "run", "--quiet", "--release", "--locked", "--example", "layer_speed", "--"]
    words = [*example, str(SCENE), f"grid.resolution={resolution}"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as rust:
        assert rust.stdin and rust.stdout
        for _ in range(CALLS):
            shift = 0.02 * layer.spacing * shifts.uniform(-1, 1)
            print(shift, file=rust.stdin, flush=True)
            theirs, their_loss = map(float, rust.stdout.readline().split())
            ours, our_loss = through_torch(layer, sdf + shift)
            if abs(our_loss / their_loss - 1) > 1e-3:
                raise SystemExit(f"the losses differ: {our_loss} and {their_loss}")
            pairs.append((theirs, ours))
    in_rust, in_torch = (1e3 * statistics.median(own) for own in zip(*pairs, strict=True))
    ratio, cells = statistics.median(ours / theirs for theirs, ours in pairs), len(layer(sdf).cells)
    print(f"  {resolution:4}  {cells:7,} cells  Rust {in_rust:6.1f} ms  torch {in_torch:6.1f} ms  ratio {ratio:.3f}")


def main() -> None:
    torch.set_num_threads(2)
    print(f"The dumbbell, forward and backward from a warm start: medians of {CALLS} calls on two threads")
    for resolution in (16, 32, 64):
        compare(resolution)


if __name__ == "__main__":
    main()
