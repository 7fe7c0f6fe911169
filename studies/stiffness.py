"""How the three formulations converge as the middle of the dumbbell's neck gets stiffer."""

from itertools import product

from studies.common import report
from studies.common.simulation import MAX_ITERATIONS, Run, simulate

YOUNG = 2e6
EXPONENTS = [0, 3, 6, 9]
PLOTTED_EXPONENTS = [0, 6]
FORMULATIONS = dict(zip(["mixed", "displacement", "trusty"], [report.COLOURS[i] for i in (5, 4, 3)], strict=True))
NEWTONS = {"exact": "-", "paper": "--"}
# The summary holds only the last state, so each point of a curve is a solve that is stopped there.
STOPS = [1, 2, 3, 4, 6, 10, 16, 25, 40, 63, 100, 160]


def solve(exponent: int, formulation: str, newton: str, limit: int = MAX_ITERATIONS) -> Run:
    return simulate(
        "cantilever",
        f"material.young={YOUNG}",
        "material.zone.0.region={ box = { min = [-0.25, -inf, -inf], max = [0.25, inf, inf] } }",
        f"material.zone.0.young={YOUNG * 10**exponent}",
        f"solver.formulation={formulation}",
        f"solver.newton={newton}",
        f"solver.max_iterations={limit}",
    )


def name(exponent: int) -> str:
    return f"Ratio 1e{exponent}" if exponent else "Ratio 1"


def describe(run: Run, converged_sag: float) -> str:
    cost = f"{run.iterations} in {run.seconds:.2f} s"
    return cost if run.converged else f"*{cost}, {run.sag / converged_sag:z.0%}*"


def main() -> None:
    sags = [solve(exponent, "mixed", "exact").sag for exponent in EXPONENTS]
    rows = [
        [newton, formulation]
        + [describe(solve(exponent, formulation, newton), sag) for exponent, sag in zip(EXPONENTS, sags, strict=True)]
        for newton, formulation in product(NEWTONS, FORMULATIONS)
    ]
    rows.append(["", "Sag at equilibrium (m)", *(f"{sag:.4f}" for sag in sags)])
    report.table("stiffness", ["Newton", "Formulation", *map(name, EXPONENTS)], rows)

    figure, panels = report.panels(len(PLOTTED_EXPONENTS), 2, 6, sharex="col", sharey=True)
    for exponent, (by_iteration, by_time) in zip(PLOTTED_EXPONENTS, panels, strict=True):
        for newton, formulation in product(NEWTONS, FORMULATIONS):
            whole = solve(exponent, formulation, newton)
            runs = [solve(exponent, formulation, newton, stop) for stop in STOPS if stop < whole.iterations] + [whole]
            seconds, curve = [0.0, *whole.iteration_seconds()], [run.sag for run in runs]
            line = {"color": FORMULATIONS[formulation], "linestyle": NEWTONS[newton], "marker": "."}
            by_iteration.semilogx([run.iterations for run in runs], curve, label=f"{formulation}, {newton}", **line)
            by_time.semilogx([seconds[run.iterations] for run in runs], curve, **line)
        by_iteration.set(title=name(exponent), ylabel="Sag of the tip (m)")
        by_time.set(title=name(exponent))
    panels[-1, 0].set_xlabel("Newton iterations")
    panels[-1, 1].set_xlabel("Processor time (s)")
    report.save("stiffness", figure, legend_columns=2)
