"""SCIP's jobs in a running zone: to verify a plan, and to make one when the GA cannot."""
