"""Tables and figures of a measure against one varied setting."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure
from real_data import print_header, print_row


class Sweep(NamedTuple):
    setting: str
    values: Sequence[float]
    measures: Mapping[str, Mapping[str, Sequence[float]]]
    """By measure and method, a number for each value."""


def report(title: str, sweeps: Sequence[Sweep], folder: Path) -> None:
    """Print a table for each sweep, and draw them side by side."""
    figure = Figure((3.6 * len(sweeps) + 2.2, 2.9 * len(sweeps[0].measures)), layout="constrained")
    panels = figure.subplots(len(sweeps[0].measures), len(sweeps), squeeze=False)
    for sweep, column in zip(sweeps, panels.T, strict=True):
        print_header(f"{title}: {sweep.setting}", *(f"{value:g}" for value in sweep.values), "Mean")
        for (measure, by_method), panel in zip(sweep.measures.items(), column, strict=True):
            for method, numbers in by_method.items():
                print_row(f"{method}, {measure}", *(f"{n:.3g}" for n in (*numbers, sum(numbers) / len(numbers))))
                panel.plot(
                    sweep.values,
                    numbers,
                    "o-" if method.startswith(("DO", "dotrack")) else "s--",
                    label=method,
                    markersize=4,
                )
            panel.set(
                xlabel=sweep.setting,
                ylabel=measure,
                yscale="log" if "median" in measure or measure.endswith(" ms") else "linear",
            )
            if measure.startswith(("success", "held", "trusted")):
                panel.set_ylim(-0.03, 1.03)
            panel.grid(alpha=0.3)
    named = {label: line for panel in panels[0] for line, label in zip(*panel.get_legend_handles_labels(), strict=True)}
    figure.legend(named.values(), named, loc="outside right center")
    figure.suptitle(title)
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / f"{title.lower().replace(' ', '_')}.png", dpi=110)
