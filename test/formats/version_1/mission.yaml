# Every key of version 1. Later releases must still read this file: do not edit it.
version: 1
waypoints:
  - [0, 0, 1]
  - {position: [2, 0.5, 1.5], yaw: 90 deg, velocity: [1, 0, 0], time: 4}
  - position: [4, 1e-3, 1]
    acceleration: [0, 0.25, 0]
    jerk: [0, 0, 0]
  - {position: [5, 2, 1], stop: true}
  - {x: 5, y: 3, z: 2, yaw: -0.5, hold: 1.5}
limits:
  speed: 3
  acceleration: 4
  jerk: 20
  climb_rate: 2
  descent_rate: 1.25
  yaw_rate: 1.5
  tilt: 0.5
  min_thrust: 5
  max_thrust: 16
  body_rate: 3
  leg_distance: 2.5
yaw_mode: hold
orders: [5, 5, 4, 3]
time_weight: 500
bounds: {lower: [-2, -3, 0], upper: [10, 6, 4]}
clearance: 20 cm
obstacles:
  - {type: box, lower: [7, 0, 0], upper: [8, 1, 2], orientation: [0, 0, 0.6, 0.8]}
  - {type: sphere, center: [1, 3, 2], radius: 0.5}
  - {type: cylinder, center: [3, -2, 1.5], radius: 0.25, height: 3, axis: [0, 0, 1]}
  - {type: hoop, center: [2, 0.5, 1.5], axis: [1, 0, 0], radius: 0.5, thickness: 0.05}
  - type: grid
    cells:
      - "##."
      - "#.."
    resolution: 0.5
    origin: [-2, 4, 0]
    yaw: 0.25
    height: 2
