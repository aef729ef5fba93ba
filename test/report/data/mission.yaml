# run.jsonl and summary.json are what `qute simulate` wrote for this mission in format version 1.
# Never regenerate them: they show that a user's old logs still open.
version: 1
name: Two epochs
alpha: 0.2
rate: 2
duration: 40
epoch_period: 20
origin: {latitude: 47.3977, longitude: 8.5456, altitude: 488}
area: {size: [60, 20], cell: 10}
radio: {range: 22}

defaults:
  sensors:
    gas: {test: {type: gaussian, mean: 0, sigma: 1, effect: 2}}

drones:
  west: {region: [0, 0, 30, 20]}
  east:
    region: [30, 0, 60, 20]
    sensors:
      smoke: {covers: channel, test: {type: gaussian, mean: 0, sigma: 1, effect: 2}}
  mast:
    start: [30, 30]
    sensors:
      gas: {covers: channel}

world:
  plumes:
    - {center: [10, 10], radius: 14, strength: 4}
    - {center: [45, 20], radius: 28, strength: 4, start: 22}
