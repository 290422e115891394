uint32 MESSAGE_VERSION=1                            # 1.16 1.17
uint32 MESSAGE_VERSION=4                            # 1.18

uint64 timestamp
uint64 armed_time
uint64 takeoff_time
uint8 arming_state
uint8 latest_arming_reason
uint8 latest_disarming_reason
uint64 nav_state_timestamp
uint8 nav_state_user_intention
uint8 nav_state
uint8 executor_in_charge                            # 1.15 1.16 1.17 1.18
uint8 nav_state_display                             # 1.18
bool accepts_offboard_setpoints                     # 1.18
uint32 valid_nav_states_mask                        # 1.15 1.16 1.17 1.18
uint32 can_set_nav_states_mask                      # 1.15 1.16 1.17 1.18
uint16 failure_detector_status                      # 1.14 1.15 1.16 1.17
uint8 hil_state
uint8 vehicle_type
bool failsafe
bool failsafe_and_user_took_over
uint8 failsafe_defer_state                          # 1.15 1.16 1.17 1.18
bool gcs_connection_lost
uint8 gcs_connection_lost_counter
bool high_latency_data_link_lost
bool is_vtol
bool is_vtol_tailsitter
bool in_transition_mode
bool in_transition_to_fw
uint8 system_type
uint8 system_id
uint8 component_id
bool safety_button_available
bool safety_off
bool power_input_valid
bool usb_connected
bool open_drone_id_system_present
bool open_drone_id_system_healthy
bool parachute_system_present
bool parachute_system_healthy
bool avoidance_system_required                      # 1.14 1.15
bool avoidance_system_valid                         # 1.14 1.15
bool traffic_avoidance_system_present               # 1.18
bool rc_calibration_in_progress
bool calibration_enabled
bool pre_flight_checks_pass

uint8 ARMING_STATE_INIT=0                           # 1.14
uint8 ARMING_STATE_STANDBY=1                        # 1.14
uint8 ARMING_STATE_DISARMED=1                       # 1.15 1.16 1.17 1.18
uint8 ARMING_STATE_ARMED=2
uint8 ARMING_STATE_STANDBY_ERROR=3                  # 1.14
uint8 ARMING_STATE_SHUTDOWN=4                       # 1.14
uint8 ARMING_STATE_IN_AIR_RESTORE=5                 # 1.14
uint8 ARMING_STATE_MAX=6                            # 1.14
uint8 NAVIGATION_STATE_MANUAL=0
uint8 NAVIGATION_STATE_ALTCTL=1
uint8 NAVIGATION_STATE_POSCTL=2
uint8 NAVIGATION_STATE_AUTO_MISSION=3
uint8 NAVIGATION_STATE_AUTO_LOITER=4
uint8 NAVIGATION_STATE_AUTO_RTL=5
uint8 NAVIGATION_STATE_ACRO=10
uint8 NAVIGATION_STATE_DESCEND=12
uint8 NAVIGATION_STATE_TERMINATION=13
uint8 NAVIGATION_STATE_OFFBOARD=14
uint8 NAVIGATION_STATE_STAB=15
uint8 NAVIGATION_STATE_AUTO_TAKEOFF=17
uint8 NAVIGATION_STATE_AUTO_LAND=18
uint8 VEHICLE_TYPE_ROTARY_WING=1
