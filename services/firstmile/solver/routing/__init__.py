"""Routes in arrays: evaluating one, and inserting a ride. Booking needs this, and nothing of the searches."""
