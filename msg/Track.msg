# What one drone adds to the monitor's estimates of sources. No other drone reads it.
# Hypotheses and drones are places among the mission's sorted names, and sensors among this drone's.

# The time of the latest tick on this drone's clock.
std_msgs/Header header

# The fingerprint that this drone's PRank packets carry, and the epoch.
uint32 fingerprint
uint32 epoch

# The track points since the last message. Each is the mean of some readings, and has a sensor and
# nine numbers: the time in seconds, x, y, the height, how many readings, their value, their
# reference count, and the air's velocity east and north. What is not known is NaN.
uint16[] sensors
float64[] points

# Under a second look, every look that this drone knows of: the drone, the hypothesis, that drone's
# own p-rank there, and how the look has ended: 0 if it is open, 1 if it ruled the signal out, 2 if
# the drone stayed for all its patience, and 3 if its sensor was not working.
uint16[] look_drones
uint32[] look_ids
uint32[] look_ranks
uint8[] look_stages
