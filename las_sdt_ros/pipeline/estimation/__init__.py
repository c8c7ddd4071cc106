"""Third stage: a round becomes a fix of the antenna."""
