# An estimate of what caused a find.

# The places, in the message's `finds`, of those that it explains. It was estimated from the first.
uint32[] finds

# Whether that first one is confirmed.
bool confirmed

# The sensor that shows it, and that sensor's `source`: local, point or plume.
string sensor
string kind

# Where it is, in metres in the mission's frame, and in degrees. Those are NaN without an `origin`.
float64 x
float64 y
float64 latitude
float64 longitude

# Metres from there within which it lies 9 times in 10.
float64 radius

# Its excess over the background, in the sensor's unit; for a point, what it adds at 1 m. It is NaN
# if this drone has no readings of it.
float64 strength

# What placed it: this drone's "readings", or only the find's "cells". With "no_wind" it is a
# plume's, and all that is known is that it lies somewhere upwind. With "open_upwind" no clean air
# was sampled upwind of it, so it may lie further that way than its radius.
string basis
