"""What a job costs by its size, and what a batch adds to that."""

import sys
import tempfile
import time
import tomllib

from compare import HERE, measure

import nifem.batch

CHAIR = HERE.parent / "examples/chair.toml"
# A chair of wood that stands, where the example's is soft.
WOOD = {"material.young": 1e10}
JOBS = 100


def by_size() -> None:
    print("The chair, simulated on one thread")
    for resolution in (32, 64, 128, 256):
        settings = [f"--set={key}={value}" for key, value in (WOOD | {"grid.resolution": resolution}).items()]
        with tempfile.TemporaryDirectory() as folder:
            run = measure(
                [sys.argv[1], "simulate", str(CHAIR), *settings, "--json", "--quiet", "--threads=1", "-o", folder]
            )
        count = run.output["dofs"]
        each = f"{1e6 * run.seconds / count:.1f} µs and {1e3 * run.megabytes / count:.1f} kB each"
        print(f"  {resolution:4}  {count:9,} unknowns  {run.seconds:6.2f} s  {run.megabytes:5.0f} MB  {each}")


def in_a_batch() -> None:
    scenes = [tomllib.loads(CHAIR.read_text())] * JOBS
    with tempfile.TemporaryDirectory() as folder:
        for name in ("New", "Finished"):
            started = time.perf_counter()
            rows = nifem.batch.run(scenes, folder, overrides=WOOD | {"grid.resolution": 64}, workers=2)
            seconds = time.perf_counter() - started
            if any(row["status"] != "done" for row in rows):
                raise SystemExit("a job failed")
            print(f"{name} jobs: {JOBS} at resolution 64 on two workers in {seconds:.1f} s")
        working = sum(row["seconds.total"] for row in rows)
        stored = sum(file.stat().st_size for file in HERE.joinpath(folder).rglob("*") if file.is_file())
        print(f"  each was {working / JOBS:.2f} s of work, and left {1e-6 * stored / JOBS:.1f} MB")


if __name__ == "__main__":
    by_size()
    in_a_batch()
