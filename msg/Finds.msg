# The swarm's finds as one drone knows them, and their sources as it estimates them.

# The time of the tick that the estimates are from, on this drone's clock.
std_msgs/Header header

# The drone that publishes them, the id of the flight, and the epoch. Each epoch starts with none.
string drone
string flight
uint32 epoch

# The bound on the mean share of the confirmed finds that are false.
float64 alpha

# Whether a find is confirmed only once two drones have seen it.
bool second_look

# The confirmed finds first, and then the leads.
Find[] finds

# Their sources, in the same order. A channel has none.
Source[] sources

# Under a second look, the drones whose sensors two others outvote: as false, or as deaf.
string[] suspects
