uint32 MESSAGE_VERSION=0                            # 1.16 1.17
uint32 MESSAGE_VERSION=1                            # 1.18

uint64 timestamp
uint32 command
uint8 result
uint8 result_param1
int32 result_param2
uint8 target_system
uint8 target_component                              # 1.14
uint16 target_component                             # 1.15 1.16 1.17 1.18
bool from_external

uint8 VEHICLE_CMD_RESULT_ACCEPTED=0
uint8 VEHICLE_CMD_RESULT_TEMPORARILY_REJECTED=1
uint8 VEHICLE_CMD_RESULT_DENIED=2
uint8 VEHICLE_CMD_RESULT_UNSUPPORTED=3
uint8 VEHICLE_CMD_RESULT_FAILED=4
uint8 VEHICLE_CMD_RESULT_IN_PROGRESS=5
uint8 VEHICLE_CMD_RESULT_CANCELLED=6
uint8 VEHICLE_CMD_RESULT_COMMAND_LONG_ONLY=7        # 1.18
uint8 VEHICLE_CMD_RESULT_COMMAND_INT_ONLY=8         # 1.18
uint8 VEHICLE_CMD_RESULT_UNSUPPORTED_MAV_FRAME=9    # 1.18
