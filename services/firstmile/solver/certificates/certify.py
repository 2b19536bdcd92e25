"""Says how far from the optimum a plan can be, and on request closes the gap."""

import logging
from contextlib import closing
from dataclasses import dataclass

from firstmile.model.plan import Plan
from firstmile.solver.paper.model import PaperSnapshot
from firstmile.solver.worker import JobError, Worker

log = logging.getLogger(__name__)

_PROOF = "firstmile.solver.certificates.proof"


@dataclass(frozen=True, slots=True)
class Certificate:
    lower_bound_s: int | None  # no plan that serves everyone has a smaller total travel time; None unless `plan` does
    plan: Plan
    optimal: bool  # no plan drops fewer promises, else serves more people, else has a smaller total travel time


def certify(snapshot: PaperSnapshot, plan: Plan, time_limit_s: float, prove: bool = False) -> Certificate:
    """The strongest certificate for a valid plan that the time allows. With `prove`, a better plan may replace it.

    The time starts once the worker has loaded its kernels.
    """
    certificate = Certificate(None, plan, optimal=False)
    if plan.unserved and not prove:
        return certificate
    with closing(Worker()) as worker:
        try:
            list(worker.run(f"{_PROOF}:compile_kernels"))
            # SCIP is told to stop a little early, so that what it has learned is not lost with the process.
            arguments = snapshot, plan, 0.97 * time_limit_s, prove
            for stronger in worker.run(f"{_PROOF}:certificates", *arguments, timeout_s=time_limit_s):
                certificate = stronger
        except TimeoutError:
            pass
        except (OSError, JobError) as error:  # out of memory, most likely; what came before still holds
            log.warning("the certificate was cut short: %s", str(error).strip().splitlines()[-1])
    return certificate
