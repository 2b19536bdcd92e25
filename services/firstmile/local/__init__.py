"""A whole zone on one machine, as `firstmile up` and the demo run it."""
