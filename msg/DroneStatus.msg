# What one drone knows of itself, for the monitor. No other drone reads it.

# The time of the latest tick on this drone's clock, and the frame of `position`.
std_msgs/Header header

# The id of the flight.
string flight

# The fingerprint that this drone's PRank packets carry.
uint32 fingerprint

# The epoch that `p_values` belong to.
uint32 epoch

# The latest position, in metres from the mission's origin. NaN when there is none.
geometry_msgs/Point position

# The p-values of the hypotheses that this drone owns, in the order of their sorted names.
float64[] p_values

# The number of hypotheses, its own or not, whose p-rank is in this drone's table.
uint32 known

# The drones heard lately, as places among the mission's sorted drone names.
uint16[] neighbours

# Sensor messages received since the node started, used or not.
uint64 readings

# Bytes of serialized PRank broadcast in this flight.
uint64 payload_bytes

# Whether a sensor is still calibrating itself, and so gives no evidence yet.
bool calibrating

# Reasons to doubt this drone's evidence, each as "subject: sentence".
string[] concerns
