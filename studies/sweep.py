"""How a cell's points move as a plane sweeps it, beside points that a linear program selects."""

from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment, linprog

from studies.common import report
from studies.common.programs import probe

Array = NDArray[np.float64]

NORMAL = np.array([0.8, 0.5, 0.3])
# Halving the step halves the moves of a continuous rule, and leaves a jump as it was.
STEP_COUNTS = [100, 200, 400]
RULES = ["moments", "neural-paper", "neural"]
PROGRAM = "linear program"
POINTS = 8
CANDIDATES_PER_AXIS = 10
# The powers of x, y and z in the order of the probe's moments.
POWERS = np.array(list(product(range(3), repeat=3)))


def offsets(steps: int) -> Array:
    """The plane's positions, which keep clear of slivers that hold too few candidates for the program."""
    return np.linspace(0.35, 0.95, steps + 1) * float(NORMAL.sum())


def rule_points(rule: str, steps: int) -> tuple[Array, Array]:
    """The exact moments at each step, and the rule's points as rows of x, y, z and weight."""
    corners = np.array(list(product(range(2), repeat=3))) @ NORMAL - offsets(steps)[:, None]
    result = probe("points", rule, "2", *map(str, corners.ravel()))
    return np.reshape(result["moments"], (steps + 1, -1)), np.reshape(result["points"], (steps + 1, POINTS, 4))


def selected_points(offset: float, moments: Array) -> Array:
    """Non-negative weights on a lattice in the material that match the moments of total degree 2.

    The simplex method ends at a vertex, where no more weights are positive than there are moments to match.
    """
    line = (np.arange(CANDIDATES_PER_AXIS) + 0.5) / CANDIDATES_PER_AXIS
    candidates = np.array([point for point in product(line, repeat=3) if point @ NORMAL < offset])
    matched = POWERS.sum(axis=1) <= 2
    monomials = ((candidates - 0.5) ** POWERS[matched, None]).prod(axis=2)
    result = linprog(np.ones(len(candidates)), A_eq=monomials, b_eq=moments[matched], method="highs-ds")
    if not result.success:
        raise SystemExit(f"the linear program failed at offset {offset}: {result.message}")
    return np.asarray(np.column_stack([candidates, result.x])[result.x > 0])


def sweep(method: str, steps: int) -> list[Array]:
    if method != PROGRAM:
        return list(rule_points(method, steps)[1])
    moments, _ = rule_points("moments", steps)
    return [selected_points(offset, row) for offset, row in zip(offsets(steps), moments, strict=True)]


def largest_move(frames: list[Array]) -> float:
    """The farthest that a point moves in one step, with points paired so that they move least in all."""
    distances = (np.linalg.norm(a[:, None, :3] - b[:, :3], axis=2) for a, b in zip(frames, frames[1:], strict=False))
    return max(float(matrix[linear_sum_assignment(matrix)].max()) for matrix in distances)


def main() -> None:
    sweeps = {method: [sweep(method, steps) for steps in STEP_COUNTS] for method in [*RULES, PROGRAM]}
    report.table(
        "sweep",
        ["Largest move in a step (cells)", *(f"{steps} steps" for steps in STEP_COUNTS)],
        [[method, *(f"{largest_move(frames):.4f}" for frames in runs)] for method, runs in sweeps.items()],
    )

    figure, panels = report.panels(1, len(sweeps), 2.9, sharey=True)
    for axes, (method, runs) in zip(panels, sweeps.items(), strict=True):
        points = np.concatenate(runs[0])
        offset = np.repeat(offsets(STEP_COUNTS[0]), [len(frame) for frame in runs[0]])
        colour = report.RULE_COLOURS.get(method, "black")
        axes.scatter(offset, points[:, :3] @ NORMAL, s=1 + 40 * points[:, 3], color=colour, linewidths=0)
        axes.plot(offset, offset, color=report.COLOURS[0], linewidth=1, label="the surface")
        axes.set(title=method, xlabel="Offset of the plane")
    panels[0].set_ylabel("Height along the normal")
    report.save("sweep", figure, legend_columns=1)
