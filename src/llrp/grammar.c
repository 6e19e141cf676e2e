#include "llrp/grammar.h"

#include <stdlib.h>

#include "base/numeric.h"

/* clang-format off */
#define U(bits, name) {LLRP_NUMBER, bits, name, 0}
#define FLAG(name) U(1, name)
#define UP_TO(most, bits, name) {LLRP_NUMBER, bits, name, most}
#define PAD(bits) {LLRP_PADDING, bits, NULL, 0}
#define LIST(bits, name) {LLRP_VECTOR, bits, name, 0}
#define BYTES(bits, name) {LLRP_BYTES, bits, name, 0}

#define ONE(type) {LLRP_##type, 1, 1}
#define MAYBE(type) {LLRP_##type, 0, 1}
#define SOME(type) {LLRP_##type, 1, LLRP_ANY_NUMBER}
#define ANY(type) {LLRP_##type, 0, LLRP_ANY_NUMBER}

#define ROW(id, title, ...) {.type = LLRP_##id, .name = title, __VA_ARGS__}
#define HAS(...) .fields = {__VA_ARGS__}
#define HOLDS(...) .places = {__VA_ARGS__}
#define UNSUPPORTED .unsupported = true
#define RESPONSE(id, title, ...) ROW(id + LLRP_RESPONSE, title "_RESPONSE", HOLDS(ONE(STATUS), __VA_ARGS__))

#define MEMORY_OP U(16, "OpSpecID"), U(32, "AccessPassword"), U(2, "MB"), PAD(6), U(16, "WordPointer")
#define RESULT U(8, "Result"), U(16, "OpSpecID")

/* Both tables are in the order of their types. */
static const struct llrp_row messages[] = {
    ROW(GET_CAPABILITIES, "GET_READER_CAPABILITIES", HAS(UP_TO(4, 8, "RequestedData")), HOLDS(ANY(CUSTOM))),
    ROW(GET_CONFIG, "GET_READER_CONFIG",
        HAS(U(16, "AntennaID"), UP_TO(11, 8, "RequestedData"), U(16, "GPIPortNum"), U(16, "GPOPortNum")),
        HOLDS(ANY(CUSTOM))),
    ROW(SET_CONFIG, "SET_READER_CONFIG", HAS(FLAG("ResetToFactoryDefault"), PAD(7)),
        HOLDS(MAYBE(EVENT_SPEC), ANY(ANTENNA_PROPERTIES), ANY(ANTENNA_CONFIG), MAYBE(REPORT_SPEC),
              MAYBE(ACCESS_REPORT_SPEC), MAYBE(KEEPALIVE_SPEC), ANY(GPO_DATA), ANY(GPI_STATE),
              MAYBE(HOLDING), ANY(CUSTOM))),
    ROW(CLOSE_RESPONSE, "CLOSE_CONNECTION_RESPONSE", HOLDS(ONE(STATUS))),
    RESPONSE(GET_CAPABILITIES, "GET_READER_CAPABILITIES", MAYBE(DEVICE_CAPABILITIES),
             MAYBE(CAPABILITIES), MAYBE(REGULATORY_CAPABILITIES), MAYBE(GEN2_CAPABILITIES)),
    RESPONSE(GET_CONFIG, "GET_READER_CONFIG", MAYBE(IDENTIFICATION), ANY(ANTENNA_PROPERTIES),
             ANY(ANTENNA_CONFIG), MAYBE(EVENT_SPEC), MAYBE(REPORT_SPEC), MAYBE(ACCESS_REPORT_SPEC),
             MAYBE(STATE_VALUE), MAYBE(KEEPALIVE_SPEC), MAYBE(HOLDING)),
    RESPONSE(SET_CONFIG, "SET_READER_CONFIG", ),
    ROW(CLOSE, "CLOSE_CONNECTION", ),
    ROW(ADD_ROSPEC, "ADD_ROSPEC", HOLDS(ONE(ROSPEC))),
    ROW(DELETE_ROSPEC, "DELETE_ROSPEC", HAS(U(32, "ROSpecID"))),
    ROW(START_ROSPEC, "START_ROSPEC", HAS(U(32, "ROSpecID"))),
    ROW(STOP_ROSPEC, "STOP_ROSPEC", HAS(U(32, "ROSpecID"))),
    ROW(ENABLE_ROSPEC, "ENABLE_ROSPEC", HAS(U(32, "ROSpecID"))),
    ROW(DISABLE_ROSPEC, "DISABLE_ROSPEC", HAS(U(32, "ROSpecID"))),
    ROW(GET_ROSPECS, "GET_ROSPECS", ),
    RESPONSE(ADD_ROSPEC, "ADD_ROSPEC", ),
    RESPONSE(DELETE_ROSPEC, "DELETE_ROSPEC", ),
    RESPONSE(START_ROSPEC, "START_ROSPEC", ),
    RESPONSE(STOP_ROSPEC, "STOP_ROSPEC", ),
    RESPONSE(ENABLE_ROSPEC, "ENABLE_ROSPEC", ),
    RESPONSE(DISABLE_ROSPEC, "DISABLE_ROSPEC", ),
    RESPONSE(GET_ROSPECS, "GET_ROSPECS", ANY(ROSPEC)),
    ROW(ADD_ACCESSSPEC, "ADD_ACCESSSPEC", HOLDS(ONE(ACCESSSPEC))),
    ROW(DELETE_ACCESSSPEC, "DELETE_ACCESSSPEC", HAS(U(32, "AccessSpecID"))),
    ROW(ENABLE_ACCESSSPEC, "ENABLE_ACCESSSPEC", HAS(U(32, "AccessSpecID"))),
    ROW(DISABLE_ACCESSSPEC, "DISABLE_ACCESSSPEC", HAS(U(32, "AccessSpecID"))),
    ROW(GET_ACCESSSPECS, "GET_ACCESSSPECS", ),
    RESPONSE(ADD_ACCESSSPEC, "ADD_ACCESSSPEC", ),
    RESPONSE(DELETE_ACCESSSPEC, "DELETE_ACCESSSPEC", ),
    RESPONSE(ENABLE_ACCESSSPEC, "ENABLE_ACCESSSPEC", ),
    RESPONSE(DISABLE_ACCESSSPEC, "DISABLE_ACCESSSPEC", ),
    RESPONSE(GET_ACCESSSPECS, "GET_ACCESSSPECS", ANY(ACCESSSPEC)),
    ROW(GET_REPORT, "GET_REPORT", ),
    ROW(REPORT, "RO_ACCESS_REPORT", HOLDS(ANY(TAG_REPORT))),
    ROW(KEEPALIVE, "KEEPALIVE", ),
    ROW(NOTIFICATION, "READER_EVENT_NOTIFICATION", HOLDS(ONE(EVENT_DATA))),
    ROW(ENABLE_EVENTS, "ENABLE_EVENTS_AND_REPORTS", ),
    ROW(KEEPALIVE_ACK, "KEEPALIVE_ACK", ),
    ROW(ERROR_MESSAGE, "ERROR_MESSAGE", HOLDS(ONE(STATUS))),
};

static const struct llrp_row parameters[] = {
    ROW(ANTENNA_ID, "AntennaID", HAS(U(16, "AntennaID"))),
    ROW(FIRST_SEEN, "FirstSeenTimestampUTC", HAS(U(64, "Microseconds"))),
    ROW(LAST_SEEN, "LastSeenTimestampUTC", HAS(U(64, "Microseconds"))),
    ROW(PEAK_RSSI, "PeakRSSI", HAS(U(8, "PeakRSSI"))),
    ROW(CHANNEL_INDEX, "ChannelIndex", HAS(U(16, "ChannelIndex"))),
    ROW(SEEN_COUNT, "TagSeenCount", HAS(U(16, "TagCount"))),
    ROW(ROSPEC_ID, "ROSpecID", HAS(U(32, "ROSpecID"))),
    ROW(INVENTORY_ID, "InventoryParameterSpecID", HAS(U(16, "InventoryParameterSpecID"))),
    ROW(CRC, "C1G2_CRC", HAS(U(16, "CRC"))),
    ROW(PC, "C1G2_PC", HAS(U(16, "PC_Bits"))),
    ROW(EPC_96, "EPC_96", HAS(BYTES(96, "EPC"))),
    ROW(SPEC_INDEX, "SpecIndex", HAS(U(16, "SpecIndex"))),
    ROW(ACCESSSPEC_ID, "AccessSpecID", HAS(U(32, "AccessSpecID"))),
    ROW(SINGULATION_DETAILS, "C1G2SingulationDetails", HAS(U(16, "NumCollisionSlots"), U(16, "NumEmptySlots"))),
    ROW(UTC, "UTCTimestamp", HAS(U(64, "Microseconds"))),

    ROW(DEVICE_CAPABILITIES, "GeneralDeviceCapabilities",
        HAS(U(16, "MaxNumberOfAntennaSupported"), FLAG("CanSetAntennaProperties"),
            FLAG("HasUTCClockCapability"), PAD(14), U(32, "DeviceManufacturerName"), U(32, "ModelName"),
            LIST(8, "ReaderFirmwareVersion")),
        HOLDS(SOME(SENSITIVITY_ENTRY), ONE(GPIO_CAPABILITIES), SOME(ANTENNA_PROTOCOL))),
    ROW(SENSITIVITY_ENTRY, "ReceiveSensitivityTableEntry", HAS(U(16, "Index"), U(16, "ReceiveSensitivityValue"))),
    ROW(ANTENNA_PROTOCOL, "PerAntennaAirProtocol", HAS(U(16, "AntennaID"), LIST(8, "ProtocolID"))),
    ROW(GPIO_CAPABILITIES, "GPIOCapabilities", HAS(U(16, "NumGPIs"), U(16, "NumGPOs"))),
    ROW(CAPABILITIES, "LLRPCapabilities",
        HAS(FLAG("CanDoRFSurvey"), FLAG("CanReportBufferFillWarning"), FLAG("SupportsClientRequestOpSpec"),
            FLAG("CanDoTagInventoryStateAwareSingulation"), FLAG("SupportsEventAndReportHolding"), PAD(3),
            U(8, "MaxNumPriorityLevelsSupported"), U(16, "ClientRequestOpSpecTimeout"),
            U(32, "MaxNumROSpecs"), U(32, "MaxNumSpecsPerROSpec"),
            U(32, "MaxNumInventoryParameterSpecsPerAISpec"), U(32, "MaxNumAccessSpecs"),
            U(32, "MaxNumOpSpecsPerAccessSpec"))),
    ROW(REGULATORY_CAPABILITIES, "RegulatoryCapabilities",
        HAS(U(16, "CountryCode"), U(16, "CommunicationsStandard")), HOLDS(MAYBE(BAND_CAPABILITIES))),
    ROW(BAND_CAPABILITIES, "UHFBandCapabilities",
        HOLDS(SOME(POWER_ENTRY), ONE(FREQUENCY_INFORMATION), SOME(MODE_TABLE))),
    ROW(POWER_ENTRY, "TransmitPowerLevelTableEntry", HAS(U(16, "Index"), U(16, "TransmitPowerValue"))),
    ROW(FREQUENCY_INFORMATION, "FrequencyInformation", HAS(FLAG("Hopping"), PAD(7)),
        HOLDS(ANY(HOP_TABLE), MAYBE(FIXED_TABLE))),
    ROW(HOP_TABLE, "FrequencyHopTable", HAS(U(8, "HopTableID"), PAD(8), LIST(32, "Frequency"))),
    ROW(FIXED_TABLE, "FixedFrequencyTable", HAS(LIST(32, "Frequency"))),

    ROW(ROSPEC, "ROSpec", HAS(U(32, "ROSpecID"), UP_TO(7, 8, "Priority"), UP_TO(2, 8, "CurrentState")),
        HOLDS(ONE(BOUNDARY), SOME(AISPEC), ANY(RF_SURVEY), ANY(CUSTOM), MAYBE(REPORT_SPEC))),
    ROW(BOUNDARY, "ROBoundarySpec", HOLDS(ONE(START_TRIGGER), ONE(STOP_TRIGGER))),
    ROW(START_TRIGGER, "ROSpecStartTrigger", HAS(UP_TO(3, 8, "ROSpecStartTriggerType")),
        HOLDS(MAYBE(PERIODIC), MAYBE(GPI_TRIGGER))),
    ROW(PERIODIC, "PeriodicTriggerValue", HAS(U(32, "Offset"), U(32, "Period")), HOLDS(MAYBE(UTC))),
    ROW(GPI_TRIGGER, "GPITriggerValue", HAS(U(16, "GPIPortNum"), FLAG("GPIEvent"), PAD(7), U(32, "Timeout"))),
    ROW(STOP_TRIGGER, "ROSpecStopTrigger",
        HAS(UP_TO(2, 8, "ROSpecStopTriggerType"), U(32, "DurationTriggerValue")), HOLDS(MAYBE(GPI_TRIGGER))),
    ROW(AISPEC, "AISpec", HAS(LIST(16, "AntennaIDs")), HOLDS(ONE(AISPEC_STOP), SOME(INVENTORY_SPEC), ANY(CUSTOM))),
    ROW(AISPEC_STOP, "AISpecStopTrigger", HAS(UP_TO(3, 8, "AISpecStopTriggerType"), U(32, "DurationTrigger")),
        HOLDS(MAYBE(GPI_TRIGGER), MAYBE(OBSERVATION))),
    ROW(OBSERVATION, "TagObservationTrigger",
        HAS(UP_TO(2, 8, "TriggerType"), PAD(8), U(16, "NumberOfTags"), U(16, "NumberOfAttempts"), U(16, "T"),
            U(32, "Timeout"))),
    ROW(INVENTORY_SPEC, "InventoryParameterSpec", HAS(U(16, "InventoryParameterSpecID"), U(8, "ProtocolID")),
        HOLDS(ANY(ANTENNA_CONFIG), ANY(CUSTOM))),
    ROW(RF_SURVEY, "RFSurveySpec", UNSUPPORTED),

    ROW(ACCESSSPEC, "AccessSpec",
        HAS(U(32, "AccessSpecID"), U(16, "AntennaID"), U(8, "ProtocolID"), FLAG("CurrentState"), PAD(7),
            U(32, "ROSpecID")),
        HOLDS(ONE(ACCESS_STOP), ONE(ACCESS_COMMAND), MAYBE(ACCESS_REPORT_SPEC), ANY(CUSTOM))),
    ROW(ACCESS_STOP, "AccessSpecStopTrigger", HAS(UP_TO(1, 8, "AccessSpecStopTrigger"), U(16, "OperationCountValue"))),
    ROW(ACCESS_COMMAND, "AccessCommand",
        HOLDS(ONE(TAG_SPEC), ANY(READ), ANY(WRITE), ANY(KILL), ANY(LOCK), ANY(BLOCK_ERASE), ANY(BLOCK_WRITE),
              ANY(CLIENT_OP), ANY(CUSTOM))),
    ROW(CLIENT_OP, "ClientRequestOpSpec", UNSUPPORTED),

    ROW(STATE_VALUE, "LLRPConfigurationStateValue", HAS(U(32, "LLRPConfigurationStateValue"))),
    ROW(IDENTIFICATION, "Identification", HAS(U(8, "IDType"), LIST(8, "ReaderID"))),
    ROW(GPO_DATA, "GPOWriteData", UNSUPPORTED),
    ROW(KEEPALIVE_SPEC, "KeepaliveSpec", HAS(UP_TO(1, 8, "KeepaliveTriggerType"), U(32, "PeriodicTriggerValue"))),
    ROW(ANTENNA_PROPERTIES, "AntennaProperties",
        HAS(FLAG("AntennaConnected"), PAD(7), U(16, "AntennaID"), U(16, "AntennaGain"))),
    ROW(ANTENNA_CONFIG, "AntennaConfiguration", HAS(U(16, "AntennaID")),
        HOLDS(MAYBE(RECEIVER), MAYBE(TRANSMITTER), MAYBE(INVENTORY_COMMAND))),
    ROW(RECEIVER, "RFReceiver", HAS(U(16, "ReceiverSensitivity"))),
    ROW(TRANSMITTER, "RFTransmitter", HAS(U(16, "HopTableID"), U(16, "ChannelIndex"), U(16, "TransmitPower"))),
    ROW(GPI_STATE, "GPIPortCurrentState", UNSUPPORTED),
    ROW(HOLDING, "EventsAndReports", HAS(FLAG("HoldEventsAndReportsUponReconnect"), PAD(7))),

    ROW(REPORT_SPEC, "ROReportSpec", HAS(UP_TO(2, 8, "ROReportTrigger"), U(16, "N")),
        HOLDS(ONE(CONTENT_SELECTOR), ANY(CUSTOM))),
    ROW(CONTENT_SELECTOR, "TagReportContentSelector", HAS(U(10, "Enable"), PAD(6)), HOLDS(MAYBE(MEMORY_SELECTOR))),
    ROW(ACCESS_REPORT_SPEC, "AccessReportSpec", HAS(UP_TO(1, 8, "AccessReportTrigger"))),
    ROW(TAG_REPORT, "TagReportData",
        HOLDS(MAYBE(EPC_DATA), MAYBE(EPC_96), MAYBE(ROSPEC_ID), MAYBE(SPEC_INDEX), MAYBE(INVENTORY_ID),
              MAYBE(ANTENNA_ID), MAYBE(PEAK_RSSI), MAYBE(CHANNEL_INDEX), MAYBE(FIRST_SEEN), MAYBE(LAST_SEEN),
              MAYBE(SEEN_COUNT), MAYBE(PC), MAYBE(CRC), MAYBE(ACCESSSPEC_ID), ANY(READ_RESULT),
              ANY(WRITE_RESULT), ANY(KILL_RESULT), ANY(LOCK_RESULT), ANY(BLOCK_ERASE_RESULT),
              ANY(BLOCK_WRITE_RESULT))),
    ROW(EPC_DATA, "EPCData", HAS(LIST(1, "EPC"))),
    ROW(EVENT_SPEC, "ReaderEventNotificationSpec", HOLDS(SOME(EVENT_STATE))),
    ROW(EVENT_STATE, "EventNotificationState", HAS(UP_TO(8, 16, "EventType"), FLAG("NotificationState"), PAD(7))),
    ROW(EVENT_DATA, "ReaderEventNotificationData",
        HOLDS(ONE(UTC), MAYBE(HOPPING_EVENT), MAYBE(ROSPEC_EVENT), MAYBE(FILL_EVENT), MAYBE(OVERFLOW_EVENT),
              MAYBE(EXCEPTION_EVENT), MAYBE(AISPEC_EVENT), MAYBE(ATTEMPT_EVENT), MAYBE(CLOSE_EVENT))),
    ROW(HOPPING_EVENT, "HoppingEvent", HAS(U(16, "HopTableID"), U(16, "NextChannelIndex"))),
    ROW(ROSPEC_EVENT, "ROSpecEvent", HAS(U(8, "EventType"), U(32, "ROSpecID"), U(32, "PreemptingROSpecID"))),
    ROW(FILL_EVENT, "ReportBufferLevelWarningEvent", HAS(U(8, "ReportBufferPercentageFull"))),
    ROW(OVERFLOW_EVENT, "ReportBufferOverflowErrorEvent", ),
    ROW(EXCEPTION_EVENT, "ReaderExceptionEvent", HAS(LIST(8, "Message"))),
    ROW(AISPEC_EVENT, "AISpecEvent", HAS(U(8, "EventType"), U(32, "ROSpecID"), U(16, "SpecIndex")),
        HOLDS(MAYBE(SINGULATION_DETAILS))),
    ROW(ATTEMPT_EVENT, "ConnectionAttemptEvent", HAS(U(16, "Status"))),
    ROW(CLOSE_EVENT, "ConnectionCloseEvent", ),
    ROW(STATUS, "LLRPStatus", HAS(U(16, "StatusCode"), LIST(8, "ErrorDescription")),
        HOLDS(MAYBE(FIELD_ERROR), MAYBE(PARAMETER_ERROR))),
    ROW(FIELD_ERROR, "FieldError", HAS(U(16, "FieldNum"), U(16, "ErrorCode"))),
    ROW(PARAMETER_ERROR, "ParameterError", HAS(U(16, "ParameterType"), U(16, "ErrorCode")),
        HOLDS(MAYBE(FIELD_ERROR), MAYBE(PARAMETER_ERROR))),

    ROW(GEN2_CAPABILITIES, "C1G2LLRPCapabilities",
        HAS(FLAG("CanSupportBlockErase"), FLAG("CanSupportBlockWrite"), PAD(6), U(16, "MaxNumSelectFiltersPerQuery"))),
    ROW(MODE_TABLE, "C1G2UHFRFModeTable", HOLDS(SOME(MODE_ENTRY))),
    ROW(MODE_ENTRY, "C1G2UHFRFModeTableEntry",
        HAS(U(32, "ModeIdentifier"), FLAG("DRValue"), FLAG("EPCHAGTCConformance"), PAD(6), U(8, "MValue"),
            U(8, "ForwardLinkModulation"), U(8, "SpectralMaskIndicator"), U(32, "BDRValue"), U(32, "PIEValue"),
            U(32, "MinTariValue"), U(32, "MaxTariValue"), U(32, "StepTariValue"))),
    ROW(INVENTORY_COMMAND, "C1G2InventoryCommand", HAS(FLAG("TagInventoryStateAware"), PAD(7)),
        HOLDS(ANY(FILTER), MAYBE(RF_CONTROL), MAYBE(SINGULATION_CONTROL), ANY(CUSTOM))),
    ROW(FILTER, "C1G2Filter", HAS(UP_TO(2, 2, "T"), PAD(6)),
        HOLDS(ONE(FILTER_MASK), MAYBE(AWARE_ACTION), MAYBE(UNAWARE_ACTION))),
    ROW(FILTER_MASK, "C1G2TagInventoryMask", HAS(U(2, "MB"), PAD(6), U(16, "Pointer"), LIST(1, "TagMask"))),
    ROW(AWARE_ACTION, "C1G2TagInventoryStateAwareFilterAction", HAS(UP_TO(4, 8, "Target"), UP_TO(7, 8, "Action"))),
    ROW(UNAWARE_ACTION, "C1G2TagInventoryStateUnawareFilterAction", HAS(UP_TO(5, 8, "Action"))),
    ROW(RF_CONTROL, "C1G2RFControl", HAS(U(16, "ModeIndex"), U(16, "Tari"))),
    ROW(SINGULATION_CONTROL, "C1G2SingulationControl",
        HAS(U(2, "Session"), PAD(6), U(16, "TagPopulation"), U(32, "TagTransitTime")),
        HOLDS(MAYBE(AWARE_SINGULATION))),
    ROW(AWARE_SINGULATION, "C1G2TagInventoryStateAwareSingulationAction", HAS(FLAG("I"), FLAG("S"), PAD(6))),
    ROW(TAG_SPEC, "C1G2TagSpec", HOLDS({LLRP_TARGET_TAG, 1, 2})),
    ROW(TARGET_TAG, "C1G2TargetTag",
        HAS(U(2, "MB"), FLAG("Match"), PAD(5), U(16, "Pointer"), LIST(1, "TagMask"), LIST(1, "TagData"))),
    ROW(READ, "C1G2Read", HAS(MEMORY_OP, U(16, "WordCount"))),
    ROW(WRITE, "C1G2Write", HAS(MEMORY_OP, LIST(16, "WriteData"))),
    ROW(KILL, "C1G2Kill", HAS(U(16, "OpSpecID"), U(32, "KillPassword"))),
    ROW(LOCK, "C1G2Lock", HAS(U(16, "OpSpecID"), U(32, "AccessPassword")), HOLDS({LLRP_LOCK_PAYLOAD, 1, 5})),
    ROW(LOCK_PAYLOAD, "C1G2LockPayload", HAS(UP_TO(3, 8, "Privilege"), UP_TO(4, 8, "DataField"))),
    ROW(BLOCK_ERASE, "C1G2BlockErase", HAS(MEMORY_OP, U(16, "WordCount"))),
    ROW(BLOCK_WRITE, "C1G2BlockWrite", HAS(MEMORY_OP, LIST(16, "WriteData"))),
    ROW(MEMORY_SELECTOR, "C1G2EPCMemorySelector", HAS(FLAG("EnableCRC"), FLAG("EnablePCBits"), PAD(6))),
    ROW(READ_RESULT, "C1G2ReadOpSpecResult", HAS(RESULT, LIST(16, "ReadData"))),
    ROW(WRITE_RESULT, "C1G2WriteOpSpecResult", HAS(RESULT, U(16, "NumWordsWritten"))),
    ROW(KILL_RESULT, "C1G2KillOpSpecResult", HAS(RESULT)),
    ROW(LOCK_RESULT, "C1G2LockOpSpecResult", HAS(RESULT)),
    ROW(BLOCK_ERASE_RESULT, "C1G2BlockEraseOpSpecResult", HAS(RESULT)),
    ROW(BLOCK_WRITE_RESULT, "C1G2BlockWriteOpSpecResult", HAS(RESULT, U(16, "NumWordsWritten"))),
    ROW(CUSTOM, "Custom", HAS(U(32, "VendorIdentifier"), U(32, "ParameterSubtype"), BYTES(0, "Data"))),
};
/* clang-format on */

static int compare(const void *type, const void *row)
{
    return (int)*(const unsigned *)type - (int)((const struct llrp_row *)row)->type;
}

const struct llrp_row *llrp_message_row(unsigned type)
{
    return bsearch(&type, messages, COUNT_OF(messages), sizeof *messages, compare);
}

const struct llrp_row *llrp_parameter_row(unsigned type)
{
    return bsearch(&type, parameters, COUNT_OF(parameters), sizeof *parameters, compare);
}
