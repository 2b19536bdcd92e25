"""Re-planning: each interval's search in worker processes that can be killed, and short searches on threads."""
