"""A plot for each of the paper's experiments. Each takes that experiment's rows."""

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

NAMES = {"paper": "the paper's GA", "ga": "our GA"}
COLOURS = {"paper": "#d55e00", "ga": "#0072b2"}
TRAVEL, UNSERVED, EXCESS = "mean travel time (min)", "riders left unserved", "excess over the optimum (%)"


def computation_time(rows):
    figure, [panels] = _figure(1, 2, sharey=True)
    for axes, method in zip(panels, NAMES, strict=True):
        for shade, riders in enumerate(_values(rows, "riders")):
            style = {"label": f"{riders} riders", "alpha": 0.3 + 0.23 * shade}
            _line(axes, _where(rows, method=method, riders=riders), "iterations", "cpu_ms", **style)
        axes.set(title=NAMES[method], xlabel="iterations", ylabel="processor time (ms)")
        axes.legend()
    return figure


def quality(rows):
    figure, [panels] = _figure(1, 2, sharey=True)
    for axes, (key, label) in zip(
        panels, [("iterations", "iterations"), ("cpu_ms", "processor time (ms)")], strict=True
    ):
        for method in NAMES:
            _line(axes, _where(rows, method=method), key, "excess_%")
        axes.set(xscale="log", xlabel=label, ylabel=EXCESS)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    panels[0].legend()
    return figure


def accuracy(rows):
    figure, [(left, right)] = _figure(1, 2)
    for method in NAMES:
        _line(left, _where(rows, method=method), "riders", "travel_min")
        _line(right, _where(rows, method=method), "riders", "excess_%")
    once = _where(rows, method="ga")
    _line(left, once, "riders", "optimum_min", label="the optimum", color="black", linestyle="none", marker="x")
    _line(left, once, "riders", "direct_min", label="the direct drive", color="grey")
    right.axhline(1.13, color="grey", linestyle=":", label="the mean that the paper reports")
    left.set(xlabel="riders", ylabel=TRAVEL, ylim=(0, None))
    right.set(xlabel="riders", ylabel=EXCESS)
    left.legend()
    right.legend()
    return figure


def rescheduling(rows):
    figure, (top, bottom) = _figure(2, 4, sharex=True, sharey="row")
    for above, below, scenario in zip(top, bottom, _values(rows, "scenario"), strict=True):
        for method in NAMES:
            _line(above, _where(rows, method=method, scenario=scenario), "R", "travel_min")
            _line(below, _where(rows, method=method, scenario=scenario), "R", "unserved")
        above.set(title=f"scenario {scenario}")
        below.set(xlabel="rescheduling ratio R")
    top[0].set(ylabel=TRAVEL)
    bottom[0].set(ylabel=UNSERVED)
    bottom[1].legend()
    return figure


def flexibility(rows):
    figure, (top, bottom) = _figure(2, 2, sharex=True)
    for above, below, vehicles in zip(top, bottom, _values(rows, "vehicles"), strict=True):
        for method in NAMES:
            for ratio, linestyle in zip(_values(rows, "R"), ("-", "--"), strict=True):
                some = _where(rows, method=method, vehicles=vehicles, R=ratio)
                _line(above, some, "F_min", "travel_min", linestyle=linestyle)
                _line(below, some, "F_min", "unserved", linestyle=linestyle, label=f"{NAMES[method]}, R = {ratio}")
        above.set(title=f"{vehicles} vehicles", ylabel=TRAVEL)
        below.set(xlabel="ETA flexibility F (min)", ylabel=UNSERVED)
    bottom[1].sharey(bottom[0])
    bottom[1].legend()
    return figure


def _figure(rows, columns, **shared):
    figure = Figure(figsize=(10, 1 + 2.6 * rows), layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False, **shared)
    for axes in panels.flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    return figure, panels


def _line(axes, rows, x, y, **style):
    method = rows[0]["method"]
    style = {"label": NAMES[method], "color": COLOURS[method], "marker": "o", "markersize": 5} | style
    axes.plot([row[x] for row in rows], [row[y] for row in rows], **style)


def _where(rows, **wanted):
    return [row for row in rows if wanted.items() <= row.items()]


def _values(rows, key):
    return sorted({row[key] for row in rows})
