"""The solver's metrics for one zone. Every series exists from the start, at zero."""

from prometheus_client import CollectorRegistry, Counter, Histogram

_SECONDS = (0.01, 0.025, 0.05, 0.1, 0.2, 0.5, 1, 1.5, 2, 2.1, 2.5, 3, 5, 6, 10, 30)
_GENERATIONS = (0, 1, 3, 10, 30, 100, 300, 1000, 3000, 10_000, 30_000, 100_000)
_GAIN = (0, 0.001, 0.0025, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5)


class SolverMetrics:
    def __init__(self, registry: CollectorRegistry, zone: str) -> None:
        def histogram(name: str, meaning: str, buckets: tuple[float, ...]) -> Histogram:
            family = Histogram(f"firstmile_solver_{name}", meaning, ["zone"], registry=registry, buckets=buckets)
            return family.labels(zone)

        def counter(name: str, meaning: str) -> Counter:
            return Counter(f"firstmile_solver_{name}", meaning, ["zone"], registry=registry).labels(zone)

        def counters(name: str, meaning: str, label: str, *values: str) -> dict[str, Counter]:
            family = Counter(f"firstmile_solver_{name}", meaning, ["zone", label], registry=registry)
            return {value: family.labels(zone, value) for value in values}

        self.ga_seconds = histogram("ga_seconds", "From sending the GA a snapshot to having its plan.", _SECONDS)
        self.verification_seconds = histogram("verification_seconds", "The checker and SCIP on a GA plan.", _SECONDS)
        self.fallback_seconds = histogram("fallback_seconds", "SCIP making a plan in the GA's stead.", _SECONDS)
        self.generations = histogram("generations", "Generations in one run of the GA.", _GENERATIONS)
        self.gain = histogram("gain_ratio", "Share of the present plan's total travel time that a plan saves.", _GAIN)
        self.deadline_misses = counter("deadline_misses", "Runs of the GA that answered late or never.")
        self.unverified = counter("unverified_plans", "GA plans passed by the checker alone: SCIP gave no answer.")
        self.plans = counters("plans", "Plans by what made them.", "source", "ga", "fallback", "present")
        self.rejections = counters("rejections", "GA plans that broke a rule.", "by", "checker", "scip")
        self.fallbacks = counters(
            "fallbacks", "Calls on the fallback, by what the GA did.", "cause", "raised", "died", "late", "rejected"
        )
        self.replacements = counters("worker_replacements", "Worker processes replaced.", "worker", "ga", "scip")
