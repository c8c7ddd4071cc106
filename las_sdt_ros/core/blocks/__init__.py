"""The parts of the state, each with its own model. `belief.state.Block` is their interface."""
