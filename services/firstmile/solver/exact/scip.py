"""A SCIP model with the settings that all three jobs need."""

from pyscipopt import Model


def new_model() -> Model:
    model = Model()
    model.hideOutput()
    model.setParam("misc/catchctrlc", False)  # or SCIP swallows the signal
    return model
