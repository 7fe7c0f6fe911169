"""nifem against itself and the machine: ten times the unknowns, a second thread, and the kernels' share of the peak."""

import json
import os
import re
import statistics
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial

from measuring import HERE, Run, median, nifem, public_mesh

SECONDS = {"ns": 1e-9, "µs": 1e-6, "ms": 1e-3, "s": 1.0}


def threads(title: str, run: Callable[..., Run]) -> Run:
    turns = [(run(threads=1), run(threads=2)) for _ in range(3)]
    one, two = (median(own) for own in zip(*turns, strict=True))
    figures = f"{two.output['dofs']:9,} unknowns {two.seconds:6.2f} s {two.megabytes:5.0f} MB"
    print(f"  {title:8} {figures}  {one.seconds / two.seconds:.2f} times as fast as on one thread")
    return two


def sizes() -> None:
    threads("Cube", partial(nifem, "gradient", HERE / "cube.toml"))
    if mesh := public_mesh("spot.obj"):
        spot = partial(nifem, "simulate", HERE / "spot.toml", f"shape.mesh={mesh}")
        small, large = (threads("Spot", partial(spot, f"grid.resolution={own}")) for own in (55, 128))
        growth = large.output["dofs"] / small.output["dofs"]
        print(f"  {growth:.1f} times the unknowns take {large.seconds / small.seconds:.1f} times as long")


def logged(*settings: str) -> str:
    """The spans of a solve of the cube that takes several Newton steps."""
    with tempfile.TemporaryDirectory() as folder:
        words = [os.environ["NIFEM"], "simulate", str(HERE / "cube.toml"), "--quiet", "--threads=2", "-o", folder]
        words += [f"--set={own}" for own in ("support.1.displacement.0=0.1", *settings)]
        return subprocess.run(words, env={"NIFEM_LOG": "trace"}, capture_output=True, text=True, check=True).stderr


def times(log: str, span: str) -> list[float]:
    return [float(time) * SECONDS[unit] for time, unit in re.findall(rf"{span}: close time.busy=([\d.]+)(\S+)", log)]


def kernels() -> None:
    probe = ["cargo", "run", "--quiet", "--release", "--locked", "--bin", "nifem-probe", "limits"]
    machine = json.loads(subprocess.check_output(probe))
    bandwidth, peak = machine["bytes"], machine["flops"]
    print(f"Two threads read {bandwidth / 1e9:.1f} GB/s, and do {peak / 1e9:.0f} GFLOP/s in double precision")
    for degree, resolution in ((1, 48), (2, 20)):
        log = logged(f"grid.degree={degree}", f"grid.resolution={resolution}")
        size = max(map(int, re.findall(r"multiply\{bytes=(\d+)", log)))
        rate = size / statistics.median(times(log, r"multiply\{bytes=\d+\}"))
        print(f"  Matrix product, degree {degree}: {rate / 1e9:.1f} GB/s, {rate / bandwidth:.0%}")
        # Only the products of the tangent with the basis' gradients count. The first assembly has a short cut.
        nodes = (degree + 1) ** 3
        flops = 2 * resolution**3 * nodes * (81 * nodes + 27 * nodes * (nodes + 1) // 2)
        rate = flops / statistics.median(times(log, "assemble")[1:])
        print(f"  Assembly, degree {degree}: {rate / 1e9:.1f} GFLOP/s, {rate / peak:.0%}")
    for order, rate in zip((2, 4), machine["network_flops"], strict=True):
        print(f"  Network, order {order}: {rate / 1e9:.0f} GFLOP/s in single precision, {rate / peak / 2:.0%}")


if __name__ == "__main__":
    sizes()
    kernels()
