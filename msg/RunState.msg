# The progress of a simulated run, and the truth behind it. No drone reads it.
# signals, onsets and ends run in parallel.

# Nodes are still finding each other.
uint8 WAITING = 0
# Drones fly and sensors read.
uint8 RUNNING = 1
# The sensors have stopped, and the last news spreads.
uint8 SETTLING = 2
# The run is over.
uint8 DONE = 3

# One of the phases above.
uint8 phase

# The time on /clock at which the run began. Mission time counts from here.
builtin_interfaces/Time start

# Whether the truth is known. It is not for a log without labels.
bool truth_known

# The hypotheses that have held a real signal so far.
string[] signals

# The mission time at which each signal began, in seconds.
float64[] onsets

# The last mission time at which each was present, in seconds.
float64[] ends

# The number of sensor messages published so far.
uint64 readings
