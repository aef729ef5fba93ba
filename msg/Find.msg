# One sensor's rejected cells that touch, or one rejected channel.

# True if it is confirmed: on average, at most alpha of the confirmed finds are false. If not, it is
# a lead, which has no such promise. Finds merge as they grow, so either may turn into the other.
bool confirmed

# The sensor that shows it.
string sensor

# The names of its hypotheses, and of the one with the strongest evidence.
string[] cells
string strongest

# The centre of that cell, in the mission's frame, or NaN if it has no place. It is often at the
# find's edge, or far downwind: send a crew to a source instead.
float64 x
float64 y
