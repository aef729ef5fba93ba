# The links of the simulated radio at one moment. senders and receivers run in parallel.

# The simulated time of the positions that the links follow from.
builtin_interfaces/Time stamp

# The sending end of each link, as a place among the mission's sorted drone names.
uint16[] senders

# The receiving end of each link. A two-way link is listed once in each direction.
uint16[] receivers
