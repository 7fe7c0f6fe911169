"""Each rule's time on 2^18 cut cells, and the networks' against their matrix products alone in faer."""

from studies.common import networks, report
from studies.common.programs import probe


def main() -> None:
    measured = probe("timing")

    def best(task: str, order: int) -> float:
        """The fastest round, in milliseconds."""
        records = (record for record in measured["records"] if (record["task"], record["order"]) == (task, order))
        return 1e3 * min(float(record["seconds"]) for record in records)

    rules = list(report.RULE_COLOURS)
    variants = [(order, suffix) for order in networks.ORDERS for suffix in ("", " in batches")]
    rows = [[rule, *(f"{best(rule + suffix, order):.0f}" for order, suffix in variants)] for rule in rules]
    for name, task in [("Exact moments", "exact moments"), ("Matrix products in faer", "faer")]:
        rows.append([name, *(f"{best(task, order):.0f}" if suffix else "" for order, suffix in variants)])
    for rule in networks.RULES:
        ratios = (best(rule + suffix, order) / best("faer", order) for order, suffix in variants)
        rows.append([f"{rule} over faer", *(f"{ratio:.2f}×" for ratio in ratios)])
    columns = [f"Order {order}, {'in batches' if suffix else 'one call'}" for order, suffix in variants]
    report.table("timing", ["Time (ms)", *columns], rows)

    figure, panels = report.panels(1, 2, 2.8, sharey=True)
    for axes, order in zip(panels, networks.ORDERS, strict=True):
        times = [best(f"{rule} in batches", order) for rule in rules]
        axes.barh(rules, times, color=list(report.RULE_COLOURS.values()))
        axes.barh(["exact moments"], [best("exact moments", order)], color="black")
        axes.axvline(best("faer", order), color="black", linestyle=":", label="the network's matrix products in faer")
        axes.set(title=f"Order {order}", xlabel=f"Milliseconds for {measured['cells']:,} cells, in batches")
    panels[0].invert_yaxis()
    report.save("timing", figure, legend_columns=1)
