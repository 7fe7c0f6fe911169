"""What the conditioning weight trades between error and weight ratio, in short training runs."""

from studies.common import networks, report


def main() -> None:
    rows: list[list[object]] = []
    labels = [f"{weight:.0e}" if weight else "0" for weight in networks.CONDITIONING]
    figure, (errors, ratios) = report.panels(1, 2, 3.4)
    for order, dashes in zip(networks.ORDERS, ["-", "--"], strict=True):
        for rule in networks.RULES:
            results = [networks.train(rule, order, weight).evaluation for weight in networks.CONDITIONING]
            error, ratio = ([result[key] for result in results] for key in ("mean_error", "median_weight_ratio"))
            rows.append([order, rule, *(f"{e:.1e} / {r:.1f}" for e, r in zip(error, ratio, strict=True))])
            line = {"color": report.RULE_COLOURS[rule], "linestyle": dashes, "marker": "."}
            errors.semilogy(labels, error, label=f"{rule}, order {order}", **line)
            ratios.semilogy(labels, ratio, **line)
    errors.set(xlabel="Conditioning weight γ★", ylabel="Mean Q_K")
    ratios.set(xlabel="Conditioning weight γ★", ylabel="Median weight ratio")
    figure.suptitle(f"Short runs: {networks.STEPS:,} steps of {networks.BATCH} cells", fontsize="medium")
    report.table("conditioning", ["Order", "Rule", *(f"γ★ = {label}" for label in labels)], rows)
    report.save("conditioning", figure, legend_columns=4)
