# Every hypothesis that one drone rejects, its own or not. Each message holds the whole set.
# The false discovery rate is controlled for this set, and for its union over any drones. It is
# not controlled for a part of it, such as the hypotheses that the drone owns.
# names, owners, ranks, x and y run in parallel, sorted by name.

# The time of the tick on this drone's clock, and the frame of x and y.
std_msgs/Header header

# The drone that publishes this set.
string drone

# The id of the flight.
string flight

# The epoch. The set only grows within an epoch, and starts empty in the next.
uint32 epoch

# The false discovery rate that the swarm keeps under, in each epoch.
float64 alpha

# "standard" or "strict": see docs/method.md.
string guarantee

# The threshold in force: known p-values at or under it are rejected. 0 while the set is empty.
float64 threshold

# The rejected hypotheses.
string[] names

# The drone that tests each.
string[] owners

# The lowest p-rank heard for each. 1 is the strongest evidence.
uint32[] ranks

# Metres east of the mission's origin, or NaN where the hypothesis has no place.
float64[] x

# Metres north of the mission's origin, or NaN where the hypothesis has no place.
float64[] y

# The names that were not in this drone's previous message. If you may miss a message, as a
# late subscriber does, compare `names` with your own record instead.
string[] new_names
