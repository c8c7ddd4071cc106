"""Second stage: packets become rounds, whose values are checked."""
