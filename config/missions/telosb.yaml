# yaml-language-server: $schema=../mission.schema.json
# Which of four TelosB motes was heated? Replay a recording through a chain of four nodes:
#   qute swarm config/missions/telosb.yaml --log telosb_multihop.csv
# The data: Suthaharan, Alzahrani, Rajasegarar, Leckie and Palaniswami, "Labelled data collection
# for anomaly detection in wireless sensor networks", ISSNIP 2010, CC BY 4.0. It is packaged as
# @stdlib/datasets-suthaharan-multi-hop-sensor-network.
version: 1
name: TelosB motes
alpha: 0.05

# One second of mission time is one reading, and each reading has its own tick.
rate: 1
log: {time: reading, source: mote_id, label: label}

defaults:
  sensors:
    temperature:
      hypothesis: "{drone}"
      # Each mote learns its own noise from its first 1,000 readings. Temperature drifts, even when
      # those readings happen not to show it, so test the steps between readings and not the level.
      test: {type: auto, readings: 1000, difference: true}

drones:
  mote1: {log_id: 1, start: [0, 0]}
  mote2: {log_id: 2, start: [10, 0]}
  mote3: {log_id: 3, start: [20, 0]}
  mote4: {log_id: 4, start: [30, 0]}

radio: {range: 12}  # each mote hears only the next
