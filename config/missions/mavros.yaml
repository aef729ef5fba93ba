# yaml-language-server: $schema=../mission.schema.json
# Copy this for real drones on MAVROS. It expects each drone's MAVROS in that drone's namespace,
# as in /alfa/mavros/local_position/pose. See docs/your-drone.md.
version: 1
name: Hot spot search
alpha: 0.1
guarantee: strict  # operators stop and steer when they see a result
rate: 2
# key_file: /etc/qute/mission.key

# x = y = 0 on the Earth. Cells, and each drone's origin below, are in metres east and north of it.
# MAVROS gives altitudes above the WGS 84 ellipsoid, not the sea: here the ground is 488 m above the
# sea and 535.3 m above the ellipsoid. Read yours from global_position/global before take-off.
origin: {latitude: 47.3977, longitude: 8.5456, altitude: 535.3}
area: {size: [600, 100], cell: 20}

defaults:
  position: {source: pose, topic: mavros/local_position/pose}
  sensors:
    heat:
      topic: thermometer
      message: sensor_msgs/msg/Temperature
      field: temperature
      minimum: -40
      maximum: 300
      # This holds only over ground that is all at 21 degrees. For a real survey, set `version: 2`
      # above and write `test: {type: peak, rise: 1.5}`.
      test: {type: gaussian, mean: 21, sigma: 0.5, effect: 1.5}

drones:
  # PX4's local frame starts where the drone powered up, so each needs its own origin, and
  # the crew must correct that after a battery swap.
  alfa:
    position: {origin: [10, 10, 0]}
  bravo:
    position: {origin: [510, 10, 0]}
  # With satellite fixes there is nothing to measure.
  charlie:
    position: {source: navsat, topic: mavros/global_position/global}

# The rest matters only to `qute simulate` and `qute swarm`.
duration: 240
radio: {model: fading, range: 250}
world:
  plumes:
    - {center: [320, 50], radius: 35, strength: 3}
