# The defaults of simulator; docs/nodes.md has the ranges.
/**/simulator:
  ros__parameters:
    # PX4 topics whose suffix is not that of px4_msgs, such as 'vehicle_status_v1 vehicle_local_position'
    topic_overrides: ""
    # What the estimator fuses
    position_source: "mocap"
    # MAV_SYS_ID; commands for another id are dropped
    system_id: 1
    # Where the vehicle stands, ENU, in m; its z is the height of the ground
    start_position: [0.0, 0.0, 0.0]
    # Yaw on the ground, ENU, in rad
    start_yaw: 0.0
    # Deceleration per unit of speed, in 1/s
    drag: 0.1
    # Standard deviation of the mocap position, in m
    mocap_noise: 0.0005
    # Seed of the noise
    seed: 0
