"""Each vehicle's route for each of its shifts, resident in arrays, and the changes to them."""
