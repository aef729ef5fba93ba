# yaml-language-server: $schema=../mission.schema.json
# Four drones search a site for two methane leaks, with the settings that we recommend. The wind
# carries the gas off in puffs, so they trace each plume upwind to its leak. One drone dies on the
# way, and the others take its ground. The run ends by itself.
version: 2
name: Methane leak search
alpha: 0.1
guarantee: strict  # a search steers by what it finds
rate: 4
duration: 300  # at most

origin: {latitude: 52.2, longitude: 0.1}
area: {size: [160, 120], cell: 20}
wind: {speed: 2.5, direction: 205}  # as the crew judges it: from the south-south-west
drones: 4

defaults:
  sensors:
    methane:
      unit: ppm
      test: {type: peak, rise: 2%}
      source: plume
      delay: 1
      noise:
        model: student
        degrees: 4
        mean: 2
        sigma: 0.005
        correlation: 0.6
        offset: 0.05
        drift: 0.01
        lag: 1.1
        response: 0.4
  flight: {pattern: search, speed: 10, altitude: 3, patience: 6}

overrides:
  drone02: {flight: {fails: 20}}

radio: {range: 120, loss: 0.1}

world:
  speed: 4
  position_error: 1.5
  backgrounds: [{share: 0.01, scale: 100}]
  wind: {speed: 2.5, direction: 200, meander: 20}
  leaks:
    - {position: [35, 25], height: 1.5, strength: 80, reach: 60}
    - {position: [115, 55], height: 2, strength: 60, reach: 60}
