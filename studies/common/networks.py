"""Measures the quadrature rules, and trains short-lived networks."""

import csv
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from studies.common.cache import cached
from studies.common.programs import binary, nifem

ORDERS = [2, 4]
RULES = ["neural-paper", "neural"]
# About 1 to 2% of the training of the shipped networks.
STEPS, BATCH = 4000, 256
# Among these are the paper's weights, 1e-5 at order 2 and 1e-6 at order 4.
CONDITIONING = [0, 1e-6, 1e-5, 1e-4, 1e-3]
PAPER_CONDITIONING = {2: 1e-5, 4: 1e-6}


@dataclass(frozen=True)
class Training:
    evaluation: dict[str, Any]
    curve: list[dict[str, float]]


def evaluate(*options: str) -> list[dict[str, Any]]:
    """The rows of `nifem quadrature eval`."""
    return list(nifem("quadrature", "eval", *options)["summary"]["rules"])


def train(rule: str, order: int, conditioning: float) -> Training:
    options = f"--rule={rule} --order={order} --conditioning={conditioning} --steps={STEPS} --batch={BATCH}"

    def compute(folder: Path) -> dict[str, Any]:
        weights = Path(nifem("quadrature", "train", *options.split(), f"--output={folder}")["summary"]["weights"])
        with weights.with_suffix(".csv").open() as file:
            curve = [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]
        # The given network is listed after the built-in rules.
        return {"evaluation": evaluate(f"--order={order}", f"--weights={weights}")[-1], "curve": curve}

    return Training(**cached(f"train {options}", [binary("nifem")], compute)[0])
