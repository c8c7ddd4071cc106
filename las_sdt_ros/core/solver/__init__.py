"""The paper's estimators, for one round at a time."""
