"""Turns a snapshot into a verified plan, in worker processes that may fail, hang or be killed."""
