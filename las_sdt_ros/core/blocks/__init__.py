"""The parts of the state, each with its own model. `block.Block` is their interface."""
