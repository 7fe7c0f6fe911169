"""Times FlexiCubes, the rasteriser and a whole reconstruction, against the stated times of the papers' own code."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

from measuring import HERE, nifem

# The authors' PyTorch FlexiCubes at 64³ on this class of processor, forward and backward. It is not run here.
FLEXICUBES_SECONDS = 0.2
# The paper's 1,000 steps at 64³ on two RTX 3080 Ti, at their fastest.
PAPER_CHAIR_SECONDS = 15 * 60


def example(name: str) -> Any:
    command = ["cargo", "run", "--quiet", "--release", "--locked", "--example", name]
    return json.loads(subprocess.check_output(command))


def main() -> None:
    scene = Path(sys.argv[1]) if len(sys.argv) > 1 else HERE / "chair.toml"
    cubes = example("flexicubes_speed")
    seconds = 1e-3 * (cubes["forward_ms"] + cubes["backward_ms"])
    print(f"FlexiCubes at 64³, {cubes['cut_cells']} cut cells, forward and backward")
    print(f"  {1e3 * seconds:.1f} ms  {FLEXICUBES_SECONDS / seconds:.0f} times faster than its authors' stated time")
    print(f"Rasteriser, in milliseconds\n  {example('raster_speed')}")

    run = nifem("reconstruct", scene)
    print(f"{scene}, {run.output['design']['iterations']} steps on two threads")
    ratio = PAPER_CHAIR_SECONDS / run.seconds
    print(f"  {run.seconds:.0f} s  {run.megabytes:.0f} MB  {ratio:.1f} times faster than the paper")


if __name__ == "__main__":
    main()
