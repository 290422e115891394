uint32 MESSAGE_VERSION=0                            # 1.16
uint32 MESSAGE_VERSION=1                            # 1.17 1.18

uint64 timestamp
uint64 timestamp_sample
bool xy_valid
bool z_valid
bool v_xy_valid
bool v_z_valid
float32 x
float32 y
float32 z
float32[2] delta_xy
uint8 xy_reset_counter
float32 delta_z
uint8 z_reset_counter
float32 vx
float32 vy
float32 vz
float32 z_deriv
float32[2] delta_vxy
uint8 vxy_reset_counter
float32 delta_vz
uint8 vz_reset_counter
float32 ax
float32 ay
float32 az
float32 heading
float32 heading_var                                 # 1.15 1.16 1.17 1.18
float32 unaided_heading                             # 1.15 1.16 1.17 1.18
float32 delta_heading
uint8 heading_reset_counter
bool heading_good_for_control
float32 tilt_var                                    # 1.15 1.16 1.17 1.18
bool xy_global
bool z_global
uint64 ref_timestamp
float64 ref_lat
float64 ref_lon
float32 ref_alt
bool dist_bottom_valid                              # 1.16 1.17 1.18
float32 dist_bottom
bool dist_bottom_valid                              # 1.14 1.15
float32 dist_bottom_var                             # 1.16 1.17 1.18
float32 delta_dist_bottom                           # 1.16 1.17 1.18
uint8 dist_bottom_reset_counter                     # 1.16 1.17 1.18
uint8 dist_bottom_sensor_bitfield
float32 eph
float32 epv
float32 evh
float32 evv
bool dead_reckoning
float32 vxy_max
float32 vz_max
float32 hagl_min
float32 hagl_max                                    # 1.14 1.15
float32 hagl_max_z                                  # 1.16 1.17 1.18
float32 hagl_max_xy                                 # 1.16 1.17 1.18
