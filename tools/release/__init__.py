"""Records a release for `tests/release`."""
