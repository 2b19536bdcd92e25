"""Speed and quality, each beside a peer in the same run. Run one with `python -m tools.benchmarks.NAME`."""
