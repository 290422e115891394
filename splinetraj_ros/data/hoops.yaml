# The paper's course: four pairs of stacked hoops, in the order flown. Metres, ENU, take-off at the origin.
# The Gazebo world, the rviz markers and both missions are made from this file.
radius: 0.6 # of the opening
thickness: 0.04
lower_height: 1.0
upper_height: 2.3
clearance: 0.3 # the vehicle's radius
start: [1.9, -1.9] # of the upper lap, and its end
finish: [-1.9, 1.9] # of the lower lap
pairs:
  - {center: [2.5, 0.0], axis: [0, 1]}
  - {center: [0.0, 2.5], axis: [-1, 0]}
  - {center: [-2.5, 0.0], axis: [0, -1]}
  - {center: [0.0, -2.5], axis: [1, 0]}
