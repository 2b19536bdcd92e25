"""Re-planning: each interval's search and the short searches, in worker processes that can be killed."""
