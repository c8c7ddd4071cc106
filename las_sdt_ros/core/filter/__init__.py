"""The tracker. `manager.py` is the way in, and `tracker.py` wraps it for Python users."""
