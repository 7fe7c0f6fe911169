"""The curves of short training runs, beside the error of the shipped networks."""

from studies.common import networks, report


def main() -> None:
    shipped = {(result["rule"], result["order"]): result["mean_error"] for result in networks.evaluate()}
    rows: list[list[object]] = []
    figure, panels = report.panels(2, 2, 5, sharex=True, sharey="row")
    for order, (losses, errors) in zip(networks.ORDERS, panels.T, strict=True):
        for rule in networks.RULES:
            curve = networks.train(rule, order, networks.PAPER_CONDITIONING[order]).curve
            steps, loss, error = ([row[key] for row in curve] for key in ("step", "train_loss", "test_error"))
            colour = report.RULE_COLOURS[rule]
            losses.semilogy(steps, loss, color=colour, label=f"{rule}, short run")
            errors.semilogy(steps, error, color=colour)
            errors.axhline(shipped[rule, order], color=colour, linestyle=":", label=f"{rule}, shipped")
            marks = [error[len(error) // 10 - 1], error[len(error) // 2 - 1], error[-1], shipped[rule, order]]
            rows.append([order, rule, *(f"{mark:.1e}" for mark in marks)])
        losses.set_title(f"Order {order}")
        errors.set_xlabel(f"Steps of {networks.BATCH} cells")
    panels[0, 0].set_ylabel("Training loss")
    panels[1, 0].set_ylabel("Mean Q_K on unseen cells")
    report.table(
        "training", ["Order", "Rule", "Mean Q_K after a tenth", "Half", "The whole short run", "Shipped"], rows
    )
    report.save("training", figure, legend_columns=4)
