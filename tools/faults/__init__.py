"""Fault injection: killed processes in `crashes`, and lost or garbled messages in `messages`."""
