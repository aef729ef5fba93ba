# What one drone's own readings rule out, in each cell or channel that it has visited.
# Hypotheses are places among the mission's sorted names.

# The time of the latest tick on this drone's clock.
std_msgs/Header header

# The fingerprint that this drone's PRank packets carry.
uint32 fingerprint

# The epoch that the limits belong to.
uint32 epoch

# The chance that a limit is under the size of a signal that fills its cell.
float64 miss

# Each of this drone's sensors that can call a cell clear, the unit of its readings if the mission
# names one, and the signal that a clear rules out, such as "a rise of 20 nT".
string[] sensors
string[] units
string[] clear_means

# For each hypothesis, the least signal that is ruled out, in its sensor's unit. It is infinite if
# none is.
uint32[] ids
float64[] sizes

# For each, why it may not be called clear all the same: the track only grazed it, its background
# stands out from the rest of the map, a pass showed the signal, a pass went far to the side that the
# test does not look at, readings were out of range or missing, or a plume from there could have
# gone unseen. All but EDGE and SOURCE withdraw a clear, even another drone's.
uint8 NONE = 0
uint8 EDGE = 1
uint8 HIGH_GROUND = 2
uint8 SIGNAL = 3
uint8 OTHER_SIDE = 4
uint8 UNREAD = 5
uint8 SOURCE = 6
uint8[] doubts
