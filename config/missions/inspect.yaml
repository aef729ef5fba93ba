# yaml-language-server: $schema=../mission.schema.json
# Two scouts survey a yard. examples/inspector.py flies the third drone to what they find.
version: 1
name: Survey and inspect
alpha: 0.1
guarantee: strict  # a drone steers by the results
duration: 80

area: {size: [60, 40], cell: 10}

defaults:
  sensors:
    gas:
      test: {type: gaussian, mean: 0, sigma: 1, effect: 2}

drones:
  scout1:
  scout2:
  inspector:
    sensors: {gas: null}
    start: [10, 20]
    flight: {pattern: external, speed: 8}

radio: {range: 45, loss: 0.1}

world:
  speed: 4
  plumes:
    - {center: [50, 35], radius: 9, strength: 4}
