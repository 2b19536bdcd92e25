"""The scheduler: the only writer of a zone. It stores each change before it tells anyone."""
