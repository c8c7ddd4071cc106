"""Order and time. Nothing after it sees a message twice or out of order."""
