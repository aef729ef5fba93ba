# One drone's broadcast: p-ranks from its table, for whoever is in range.
# Serialized, it takes 32 bytes plus the entries. docs/wire-format.md gives the bit layout.

# The wire format that this release speaks.
uint8 VERSION = 1

# The wire format of this packet.
uint8 version

# The sender's place among the mission's sorted drone names, from 0.
uint16 sender

# The sender's epoch. A drone that hears a higher one joins it; a lower one is dropped.
uint32 epoch

# Digest of what all drones must agree on: flight id, drones, hypotheses, owners, alpha,
# guarantee and the map.
uint32 fingerprint

# The number of entries. It may be 0: the packet still spreads the epoch.
uint32 count

# BLAKE2b over every other field: a checksum, or an authenticator when there is a mission key.
uint64 tag

# `count` pairs of (hypothesis id, p-rank - 1), each half in ceil(log2 N) bits, low bits first.
uint8[] entries
