uint64 timestamp
bool position
bool velocity
bool acceleration
bool attitude
bool body_rate
bool actuator                                       # 1.14
bool thrust_and_torque                              # 1.15 1.16 1.17 1.18
bool direct_actuator                                # 1.15 1.16 1.17 1.18
