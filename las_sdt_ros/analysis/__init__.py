"""The paper's experiments, scoring, planning and their plots. Internal."""
