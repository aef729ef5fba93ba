# yaml-language-server: $schema=../mission.schema.json
# Twelve drones search 240 cells for gas. Their radios reach only the nearest others, so the
# network keeps splitting and rejoining. They meet near the middle at the end.
version: 1
name: Gas leak survey
alpha: 0.1
duration: 60

area: {size: [200, 120], cell: 10}
drones: 12

defaults:
  sensors:
    gas:
      test: {type: gaussian, mean: 0, sigma: 1, effect: 1}
  flight:
    speed: 8
    rendezvous: {time: 48, position: [100, 60], radius: 20}

radio: {range: 35, loss: 0.1}

world:
  speed: 3
  plumes:
    - {center: [45, 35], radius: 36, strength: 2.5}
    - {center: [150, 85], radius: 36, strength: 2.2}
    - {center: [155, 25], radius: 22, strength: 3, start: 20}
