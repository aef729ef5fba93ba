# One sample of one sensor. Simulated sensors use it; a real one may use any message type.

# When the sample was taken. Samples with the same non-zero stamp count once.
std_msgs/Header header

# The sample, in the sensor's own unit.
float64 value
