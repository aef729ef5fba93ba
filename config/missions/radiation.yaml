# yaml-language-server: $schema=../mission.schema.json
# Three drones look for two caesium sources, and talk over LoRa. The rock and the height change the
# counts by more than the weaker source does. Each drone tests its total count against the ground
# round it, and the caesium window against the rest of the spectrum.
version: 2
name: Lost sources
alpha: 0.1
rate: 2
duration: 87
bytes_per_second: 60

area: {size: [200, 180], cell: 20}
drones: 3

defaults:
  sensors:  # counts in half a second
    total:
      test: {type: peak, rise: 20%}
      source: point
      noise: {model: poisson, mean: 750, offset: 50, drift: 8}
    caesium:
      test: {type: ratio, slack: 20%}
      source: point
      reference: reference
      noise: {model: poisson, mean: 30, reference: 100, offset: 2.5, drift: 0.5}
  flight: {speed: 8, altitude: 6}

radio: {range: 400, loss: 0.1, channel: lora}

world:
  speed: 4
  settle: 6
  position_error: 2
  backgrounds:
    - {share: 0.15, scale: 80, height: 120}
    - {sigma: 1.5, scale: 80, sensor: caesium}  # the spectrum's shape changes with the rock too
  sources:  # a tenth of each one's counts fall in the window
    - {position: [72, 34], strength: 75000, sensor: total}
    - {position: [72, 34], strength: 7500, sensor: caesium}
    - {position: [135, 148], strength: 17500, sensor: total}
    - {position: [135, 148], strength: 1750, sensor: caesium}
