# yaml-language-server: $schema=../mission.schema.json
# Three drones look for two methane leaks. The wind breaks each into puffs, so a pass can miss one.
# Every sensor is off by more than the rise that is sought, drifts, and answers later than stated.
version: 2
name: Methane leaks
alpha: 0.1
rate: 4
duration: 75
bytes_per_second: 60

area: {size: [200, 180], cell: 20}
wind: {speed: 2.5, direction: 200}
drones: 3

defaults:
  sensors:
    methane:  # ppm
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
        hold: 0.5
  flight: {speed: 10, altitude: 3}

radio: {range: 200, loss: 0.1, channel: sik}  # its speed: stock SiK radios link only in pairs

world:
  speed: 4
  position_error: 1.5
  backgrounds: [{share: 0.01, scale: 100}]
  wind: {speed: 2.5, direction: 200, meander: 20}
  leaks:
    - {position: [45, 35], height: 1, strength: 80, reach: 60}
    - {position: [140, 115], height: 2, strength: 30, reach: 60}
