uint32 MESSAGE_VERSION=0                            # 1.16 1.17 1.18

uint64 timestamp
float32 param1
float32 param2
float32 param3
float32 param4
float64 param5
float64 param6
float32 param7
uint32 command
uint8 target_system
uint8 target_component
uint8 source_system
uint8 source_component                              # 1.14
uint16 source_component                             # 1.15 1.16 1.17 1.18
uint8 confirmation
bool from_external

uint16 VEHICLE_CMD_NAV_RETURN_TO_LAUNCH=20
uint16 VEHICLE_CMD_NAV_LAND=21
uint16 VEHICLE_CMD_NAV_TAKEOFF=22
uint16 VEHICLE_CMD_DO_SET_MODE=176
uint16 VEHICLE_CMD_COMPONENT_ARM_DISARM=400
uint32 VEHICLE_CMD_SET_GPS_GLOBAL_ORIGIN=100000
uint32 VEHICLE_CMD_SET_NAV_STATE=100001             # 1.15 1.16 1.17 1.18
int8 ARMING_ACTION_DISARM=0
int8 ARMING_ACTION_ARM=1
uint16 COMPONENT_MODE_EXECUTOR_START=1000           # 1.15 1.16 1.17 1.18
