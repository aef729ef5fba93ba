# yaml-language-server: $schema=../mission.schema.json
# A hundred drones survey 1,600 cells.
version: 1
name: Hundred-drone survey
alpha: 0.1
rate: 5
duration: 60

area: {size: [400, 400], cell: 10}
drones: 100

defaults:
  sensors:
    gas:
      test: {type: gaussian, mean: 0, sigma: 1, effect: 1}

radio: {range: 45, loss: 0.05}

world:
  plumes:
    - {center: [90, 110], radius: 55, strength: 2.5}
    - {center: [290, 280], radius: 50, strength: 2.2}
    - {center: [310, 80], radius: 30, strength: 3, start: 20}
