"""Dispatch backend for electric on-demand feeder buses."""
