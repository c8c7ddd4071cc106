"""What tells one hypothesis from another."""

# A measurement's label. A path is `SUDDEN` when its error has just changed by a step, which may
# prove to be one reflection or the start of a blockage, and `BLOCKED` once that is seen again.
CLEAR, BLOCKED, SUDDEN = range(3)
# How the receiver moves: as the model says, or jolted out of it, which includes wheels that slip.
# For one round it may also be `FRESH`, with its clock or its whole motion begun anew.
STEADY, JOLTED, FRESH = range(3)
# A hypothesis is dropped when its log odds against the best fall below minus this: 1 in 403.
NEGLIGIBLE = 6.0
# Anchors with states of their own. More in one round are still used, but have no memory.
# The arrays in hypotheses.pxd and filter/mirror.pxd have this length too.
MOST_ANCHORS = 40
# The kinds of sensor, which err at different rates.
PATH, DOPPLER, AID = range(3)
