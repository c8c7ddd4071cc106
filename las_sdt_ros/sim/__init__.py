"""A simulated robot and radio. Internal."""
