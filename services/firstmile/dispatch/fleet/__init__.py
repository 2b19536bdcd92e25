"""Following the vehicles: where they are, what drivers say, batteries, and riders who lose their seat."""
