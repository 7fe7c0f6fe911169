"""The integration error and the weight ratio of every rule, at both orders."""

from studies.common import networks, report


def ratio(value: float | None) -> str:
    return "∞" if value is None else f"{value:.1f}"


def main() -> None:
    results = networks.evaluate()
    report.table(
        "rules",
        ["Order", "Rule", "Mean Q_K, uniform", "Near-planar", "All weights positive", "Median ratio", "99% ratio"],
        [
            [
                result["order"],
                result["rule"],
                f"{result['mean_error']:.1e}",
                f"{result['smooth_mean_error']:.1e}",
                f"{result['positive_share']:.1%}",
                ratio(result["median_weight_ratio"]),
                ratio(result["p99_weight_ratio"]),
            ]
            for result in results
        ],
    )

    figure, panels = report.panels(2, 2, 4.2, sharex="col", sharey=True)
    for order, (errors, ratios) in zip(networks.ORDERS, panels, strict=True):
        for result in reversed([result for result in results if result["order"] == order]):
            rule, colour = result["rule"], report.RULE_COLOURS[result["rule"]]
            errors.semilogx([result["mean_error"]], [rule], "o", color=colour)
            errors.semilogx([result["smooth_mean_error"]], [rule], "o", color=colour, fillstyle="none")
            if result["p99_weight_ratio"] is None:
                ratios.text(1, rule, "infinite: zero or negative weights", color=colour, va="center")
            else:
                span = [result["median_weight_ratio"], result["p99_weight_ratio"]]
                ratios.semilogx(span, [rule, rule], "o-", color=colour, markevery=[0])
        errors.set_ylabel(f"Order {order}")
        errors.grid(axis="y", alpha=0.3)
    panels[-1, 0].set_xlabel("Mean Q_K on uniform (filled) and near-planar (open) cells")
    panels[-1, 1].set_xlabel("Largest weight over smallest, median to 99th percentile")
    report.save("rules", figure)
