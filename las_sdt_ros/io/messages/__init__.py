"""The topics, and conversion between their messages and the pipeline's events."""
