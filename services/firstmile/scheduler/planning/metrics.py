"""The solver's metrics for one zone. Every series exists from the start, at zero."""

from prometheus_client import CollectorRegistry, Counter, Histogram

from firstmile.processes.monitoring import LATENCY_BUCKETS
from firstmile.scheduler.planning.supervisor import Failure


class SolverMetrics:
    def __init__(self, registry: CollectorRegistry, zone: str) -> None:
        def seconds(name: str, meaning: str) -> Histogram:
            return Histogram(name, meaning, ["zone"], registry=registry, buckets=LATENCY_BUCKETS).labels(zone)

        def counter(name: str, meaning: str) -> Counter:
            return Counter(name, meaning, ["zone"], registry=registry).labels(zone)

        plans = Counter("firstmile_plans", "Plans by what made them.", ["zone", "source"], registry=registry)
        self.plans = {source: plans.labels(zone, source) for source in ("ga", "fallback", "present")}
        self.ga_seconds = seconds("firstmile_ga_duration_seconds", "One run of the GA, as the scheduler waited for it.")
        self.verification_seconds = seconds("firstmile_verification_seconds", "The checker and SCIP on one plan.")
        self.generations = counter("firstmile_ga_generations", "Generations bred.")
        self.deadline_misses = counter("firstmile_ga_deadline_misses", "Runs that overran their deadline or failed.")
        self.rejections = counter("firstmile_plan_rejections", "GA plans that the checker or SCIP refused.")
        self.verification_timeouts = counter(
            "firstmile_verification_timeouts",
            "Plans on which SCIP gave no answer in time, so the checker's word stood.",
        )
        self.verification_errors = counter(
            "firstmile_verification_errors",
            "Plans on which SCIP raised, died or could not be loaded, so the checker's word stood.",
        )

    def count_missing_verdict(self, failure: Failure | None) -> None:
        (self.verification_timeouts if failure == "late" else self.verification_errors).inc()
