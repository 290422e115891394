# Cross a wood, and come back further north. No straight way is free, so the planner searches for one.
version: 1
waypoints:
  - [0, 0, 1.2]
  - [16, 0, 1.2]
  - [0, 3, 1.2]
limits: {speed: 2, acceleration: 2}
yaw_mode: path
clearance: 0.4
bounds: {lower: [-1.5, -4, 0.5], upper: [17.5, 4, 3]}
obstacles:
  - {type: cylinder, center: [2, -0.3, 2], radius: 0.3, height: 4}
  - {type: cylinder, center: [2.8, -2.2, 2], radius: 0.25, height: 4}
  - {type: cylinder, center: [2.9, 1.6, 2], radius: 0.3, height: 4}
  - {type: cylinder, center: [3.1, 3.5, 2], radius: 0.15, height: 4}
  - {type: cylinder, center: [3.5, 0.2, 2], radius: 0.2, height: 4}
  - {type: cylinder, center: [4.3, -1.7, 2], radius: 0.15, height: 4}
  - {type: cylinder, center: [4.4, 1.6, 2], radius: 0.25, height: 4}
  - {type: cylinder, center: [4.9, -3.4, 2], radius: 0.2, height: 4}
  - {type: cylinder, center: [5, 0, 2], radius: 0.15, height: 4}
  - {type: cylinder, center: [5.3, 3.4, 2], radius: 0.3, height: 4}
  - {type: cylinder, center: [6.2, 1.1, 2], radius: 0.2, height: 4}
  - {type: cylinder, center: [6.4, -2.2, 2], radius: 0.25, height: 4}
  - {type: cylinder, center: [7.4, 2.3, 2], radius: 0.25, height: 4}
  - {type: cylinder, center: [8, -2.3, 2], radius: 0.25, height: 4}
  - {type: cylinder, center: [8, -0.3, 2], radius: 0.25, height: 4}
  - {type: cylinder, center: [8.3, 3.7, 2], radius: 0.25, height: 4}
  - {type: cylinder, center: [8.5, 1.1, 2], radius: 0.15, height: 4}
  - {type: cylinder, center: [9.6, -1, 2], radius: 0.25, height: 4}
  - {type: cylinder, center: [9.9, 2.2, 2], radius: 0.15, height: 4}
  - {type: cylinder, center: [10, 0.4, 2], radius: 0.2, height: 4}
  - {type: cylinder, center: [10.3, -2.9, 2], radius: 0.3, height: 4}
  - {type: cylinder, center: [10.8, 3.5, 2], radius: 0.2, height: 4}
  - {type: cylinder, center: [12, -2.6, 2], radius: 0.3, height: 4}
  - {type: cylinder, center: [12, 0.3, 2], radius: 0.15, height: 4}
  - {type: cylinder, center: [12.4, -1.2, 2], radius: 0.3, height: 4}
  - {type: cylinder, center: [12.4, 3.9, 2], radius: 0.3, height: 4}
  - {type: cylinder, center: [13.4, 1.6, 2], radius: 0.15, height: 4}
  - {type: cylinder, center: [13.8, 0.1, 2], radius: 0.15, height: 4}
  - {type: cylinder, center: [14.1, 3.4, 2], radius: 0.25, height: 4}
  - {type: cylinder, center: [14.2, -3.4, 2], radius: 0.3, height: 4}
  # A fallen tree.
  - {type: cylinder, center: [6, -1, 1], radius: 0.2, height: 5, axis: [0.2, 1, 0.3]}
