"""One filter for motion, clock, heading and lasting errors. `tracker.py` is the way in."""
