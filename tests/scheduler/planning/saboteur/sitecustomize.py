"""Breaks the planner's workers from outside. Python runs this in any process that has its folder on PYTHONPATH."""

import ctypes
import os
import sys
from dataclasses import replace
from pathlib import Path


def ordered(fault):
    return (FOLDER / fault).exists()


def stall(name):
    """Say who stalls, then hold the GIL as compiled code would, so that only a kill ends it early."""
    (FOLDER / f"{name}.stalled.{os.getpid()}").touch()
    ctypes.PyDLL(None).sleep(120)


def sabotage_ga(load_ga):
    if ordered("ga-cannot-load"):
        raise ImportError("sabotage")
    load_ga()
    from firstmile.solver import solve as module

    solve = module.solve

    def faulty(*arguments, **keywords):
        if ordered("ga-raises"):
            raise RuntimeError("sabotage")
        if ordered("ga-hangs"):
            stall("ga")
        if ordered("ga-crashes"):
            os._exit(1)
        result = solve(*arguments, **keywords)
        if ordered("ga-loses-riders"):
            return replace(result, plan=replace(result.plan, routes={}))
        return result

    module.solve = faulty


def sabotage_scip(load_scip):
    from pyscipopt import Eventhdlr

    from firstmile.solver.exact import scip

    class Stall(Eventhdlr):
        def eventinit(self):  # called from within SCIP's solve
            stall("scip")

    def faulty():
        if ordered("scip-raises"):
            raise RuntimeError("sabotage")
        model = new_model()
        if ordered("scip-hangs"):
            model.includeEventhdlr(Stall(), "stall", "")
        return model

    new_model, scip.new_model = scip.new_model, faulty
    load_scip()


class BreakGenetic:
    """Makes every module of the GA fail as it is imported."""

    @staticmethod
    def find_spec(name, *_):
        if name.startswith("firstmile.solver.genetic") and ordered("genetic-is-broken"):
            raise SyntaxError("sabotage")


FOLDER = Path(os.environ["SABOTAGE_FOLDER"])
sys.meta_path.insert(0, BreakGenetic)

if "firstmile.solver.worker" in sys.orig_argv:
    from functools import partial

    from firstmile.scheduler.planning import jobs

    jobs.load_both = partial(sabotage_scip, jobs.load_both)
    jobs.load_ga, jobs.load_scip = partial(sabotage_ga, jobs.load_ga), partial(sabotage_scip, jobs.load_scip)
