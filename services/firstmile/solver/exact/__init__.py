"""SCIP's three jobs: to verify a plan, to make one when the GA cannot, and to prove how good one is."""
