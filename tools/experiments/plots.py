"""A plot for each of the paper's experiments. Each takes that experiment's rows."""

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

NAMES = {"paper": "the paper's GA", "ga": "our GA"}
COLOURS = {"paper": "#d55e00", "ga": "#0072b2"}
LABELS = {
    "cpu_ms": "processor time (ms)",
    "excess_%": "excess over the optimum (%)",
    "F_min": "ETA flexibility F (min)",
    "R": "rescheduling ratio R",
    "short": "draws with fewer served",
    "travel_min": "mean travel time (min)",
    "unserved": "riders left unserved",
}


def computation_time(rows):
    figure, [panels] = _figure(1, 2, sharey=True)
    for axes, method in zip(panels, NAMES, strict=True):
        for shade, riders in enumerate(_values(rows, "riders")):
            style = {"label": f"{riders} riders", "alpha": 0.3 + 0.23 * shade}
            _line(axes, _where(rows, method=method, riders=riders), "iterations", "cpu_ms", **style)
        axes.set(title=NAMES[method])
        axes.legend()
    return figure


def quality(rows):
    figure, [panels] = _figure(1, 3)
    for axes, (x, y) in zip(
        panels, [("iterations", "excess_%"), ("cpu_ms", "excess_%"), ("cpu_ms", "short")], strict=True
    ):
        for method in NAMES:
            _line(axes, _where(rows, method=method), x, y)
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
    panels[0].legend()
    return figure


def accuracy(rows):
    figure, [(left, middle, right)] = _figure(1, 3)
    once = _where(rows, method="ga")
    _line(left, once, "riders", "optimum_min", label="the optimum", color="black")
    _line(left, once, "riders", "direct_min", label="the direct drive", color="grey")
    left.set(ylabel=LABELS["travel_min"], ylim=(0, None))
    for method in NAMES:
        _line(middle, _where(rows, method=method), "riders", "excess_%")
        _line(right, _where(rows, method=method), "riders", "short")
    middle.axhline(1.13, color="grey", linestyle=":", label="as the paper reports")
    left.legend()
    middle.legend()
    return figure


def transit(rows):
    figure, [[axes]] = _figure(1, 1)
    once = _where(rows, method="ga")
    _line(axes, once, "riders", "walk_min", label="on foot", color="grey")
    _line(axes, once, "riders", "fixed_bus_min", label="by fixed bus", color="black")
    for method in NAMES:
        _line(axes, _where(rows, method=method), "riders", "travel_min")
    axes.set(ylim=(0, None))
    axes.legend()
    return figure


def rescheduling(rows):
    figure, (top, bottom) = _figure(2, 4, sharex=True, sharey="row")
    for above, below, scenario in zip(top, bottom, _values(rows, "scenario"), strict=True):
        for method in NAMES:
            _line(above, _where(rows, method=method, scenario=scenario), "R", "travel_min")
            _line(below, _where(rows, method=method, scenario=scenario), "R", "unserved")
        above.set(title=f"scenario {scenario}")
    for axes in figure.axes:
        axes.label_outer()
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
        above.set(title=f"{vehicles} vehicles", xlabel="")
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
    axes.set(xlabel=LABELS.get(x, x), ylabel=LABELS.get(y, y))
    if y == "short":
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))


def _where(rows, **wanted):
    return [row for row in rows if wanted.items() <= row.items()]


def _values(rows, key):
    return sorted({row[key] for row in rows})
