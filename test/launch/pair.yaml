# Two drones as on hardware: the test is their sensor, and they share one topic.
version: 1
rate: 10

defaults:
  sensors:
    gas:
      hypothesis: "{drone}"
      test: {type: gaussian, mean: 0, sigma: 1, effect: 2}

drones:
  left:
  right:
