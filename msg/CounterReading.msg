# One station's counter at one broadcast, as the hardware gives it.

# The anchor that broadcast, and its number for that broadcast. The number may wrap at any width.
string sender
uint32 sequence

# Who read the counter: empty for the robot, the sender for a transmit time, or another anchor that
# overheard the broadcast.
string listener
uint64 ticks
# The width of that counter, after which it wraps. 0 means "use the parameter sync.counter_bits".
uint8 counter_bits

# From the carrier's offset, in parts per million: POSITIVE WHEN THE LISTENER'S CLOCK RUNS FASTER
# than the sender's. NaN if not measured. Zero, the default, is a measurement.
float64 clock_rate_ppm
