"""Writes a study's tables and plots into the documentation."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from studies.common.cache import ROOT
from studies.common.simulation import Method, Run

FOLDER = ROOT / "docs/validation"
PAGE = ROOT / "docs/validation.md"
DESIGN = ROOT / "docs/design-studies.md"
PHOTOGRAPHS = ROOT / "docs/photographs.md"

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ["#999999", "#E69F00", "#CC79A7", "#009E73", "#D55E00", "#0072B2", "#56B4E9"]
RULE_COLOURS = dict(zip(["full", "clip", "moment-fit", "moments", "neural-paper", "neural"], COLOURS, strict=False))

matplotlib.rcParams.update(
    {"font.size": 9, "axes.titlesize": 9, "axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False}
)


def table(name: str, header: Sequence[str], rows: Sequence[Sequence[object]], page: Path = PAGE) -> None:
    """Writes NAME.csv, and replaces the table under the page's `<!-- NAME.csv -->` if it has that mark."""
    with (FOLDER / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])
    lines = ["| " + " | ".join(map(str, row)) + " |\n" for row in [header, *rows]]
    lines.insert(1, "|---" * len(header) + "|\n")
    print("".join(lines))
    marker = f"<!-- {name}.csv -->\n"
    text = re.sub(rf"{re.escape(marker)}(\|.*\n)*", lambda _: marker + "".join(lines), page.read_text("utf-8"))
    page.write_text(text, "utf-8")


def panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(9, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def save(name: str, figure: Figure, legend_columns: int = 0) -> None:
    """Writes NAME.png, with one legend for all its panels if that is given columns."""
    if legend_columns:
        entries = {
            label: handle
            for axes in figure.axes
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=legend_columns)
    figure.savefig(FOLDER / f"{name}.png", dpi=100, pil_kwargs={"optimize": True})


def style(method: Method) -> dict[str, Any]:
    """The line of a method: its rule's colour, dashed if it has sub-cells."""
    return {
        "color": RULE_COLOURS[method.rule],
        "linestyle": "-" if method.subcells == 1 else "--",
        "label": str(method),
    }


def draw_outline(axes: Axes, run: Run, **line: Any) -> None:
    axes.add_collection(LineCollection(list(run.surface().outline()), linewidth=1.2, **line))
    axes.set_aspect("equal")
    axes.autoscale_view()
    axes.set_axis_off()


def versus(value: float, reference: float, converged: bool = True) -> str:
    """A table's entry for the error of a value."""
    return f"{value / reference - 1:+.1%}" + ("" if converged else " (not converged)")
