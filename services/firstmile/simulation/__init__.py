"""Simulated vehicles and riders, for the demo and for the replay of a day."""
