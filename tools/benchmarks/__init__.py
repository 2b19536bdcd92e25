"""Speed and quality, beside a peer where there is one. Run one with `python -m tools.benchmarks.NAME`."""
