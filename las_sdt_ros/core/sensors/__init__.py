"""What is measured. Each sensor gives an innovation and one row of the Jacobian."""
