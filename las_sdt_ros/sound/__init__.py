"""Sound beacons: the loop that speakers play, and a receiver for it."""
