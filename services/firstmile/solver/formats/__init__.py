"""Snapshots and plans as files and as text. docs/snapshots.md describes them."""
