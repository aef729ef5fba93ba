# Three drones stand out of each other's range, and the test flies a fourth between them.
# The sensors have no noise, so a drone's hypothesis is rejected just when it has been in a plume.
version: 1
duration: 3600

defaults:
  sensors:
    gas:
      hypothesis: "{drone}"
      test: {type: gaussian, mean: 0, sigma: 1, effect: 2}
      noise: {sigma: 0}

drones:
  west: {start: [0, 0]}
  east: {start: [100, 0]}
  hermit: {start: [50, -200]}
  ferry: {start: [50, 10], flight: {pattern: external, speed: 40, acceleration: 200}}

radio: {range: 25}

world:
  speed: 3
  plumes:
    - {center: [0, 0], radius: 1, strength: 5}      # under west
    - {center: [50, -200], radius: 1, strength: 5}  # under hermit
    - {center: [0, 70], radius: 10, strength: 5}    # for the ferry to find, out of all range
