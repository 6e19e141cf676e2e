/* Parameters in the spelling of llrp_client.h, laid out as in section 16 of the standard. */
#ifndef SDRFID_TESTS_LLRP_SPECS_H
#define SDRFID_TESTS_LLRP_SPECS_H

/* clang-format off */
#define ID_0 "00000000"
#define ID_1 "00000001"
#define ID_2 "00000002"

#define ON_REQUEST "(179 00)"
#define AT_ONCE "(179 01)"
#define EVERY(offset_ms, period_ms) "(179 02 (180 " offset_ms period_ms "))"
#define ENDLESS "(182 00 00000000)"
#define LASTING(ms) "(182 01 " ms ")"

#define UNTIL_STOPPED "(184 00 00000000)"
#define UNTIL_MS(ms) "(184 01 " ms ")"
#define UNTIL_TAGS(count, timeout_ms) "(184 03 00000000 (185 00 00 " count " 0000 0000 " timeout_ms "))"
#define UNTIL_QUIET(ms) "(184 03 00000000 (185 01 00 0000 0000 " ms " 00000000))"
#define UNTIL_ATTEMPTS(count) "(184 03 00000000 (185 02 00 0000 " count " 0000 00000000))"

#define AISPEC_ON(antennas, stop, settings) "(183 " antennas stop "(186 0001 01 " settings "))"
#define AISPEC(stop, settings) AISPEC_ON("0001 0000", stop, settings)
#define ANTENNA(settings) "(222 0000 " settings ")"
#define TRANSMITTER(channel, power) "(224 0001 " channel power ")"
#define GEN2(settings) "(330 00 " settings ")"
#define EPC_FILTER(bits, mask, action) "(331 00 (332 40 0020 " bits mask ") " action ")"
#define SESSION(top_bits) "(336 " top_bits " 0004 00000000)"

/* Trigger 00 waits for GET_REPORT; 01 is at an AISpec's end, and 02 at a ROSpec's. */
#define REPORTING(trigger, n, contents) "(237 " trigger n contents ")"
#define EPC_ALONE "(238 0000)"
#define WITH_COUNT "(238 0080)"
#define WITH_ALL "(238 FFC0 (348 C0))"

#define ROSPEC_AS(id, priority, start, stop, aispecs, reporting) \
    "(177 " id priority " 00 (178 " start stop ")" aispecs reporting ")"
#define ROSPEC(start, stop, aispecs, reporting) ROSPEC_AS(ID_1, "00", start, stop, aispecs, reporting)

/* Reads the field once for each START_ROSPEC. */
#define ONE_PASS(settings) \
    ROSPEC(ON_REQUEST, ENDLESS, AISPEC(UNTIL_ATTEMPTS("0001"), settings), REPORTING("02", "0000", WITH_ALL))
#define EACH_READ(contents) \
    ROSPEC(AT_ONCE, ENDLESS, AISPEC(UNTIL_STOPPED, ""), REPORTING("02", "0001", contents))

#define EVENT(type) "(245 " type " 80)"
#define KEEPALIVES(ms) "(220 01 " ms ")"

#define ANY_TAG "(339 60 0000 0000 0000)"
#define EPC_STARTS(word) "(339 60 0020 0010 FFFF 0010 " word ")"
#define ACCESSSPEC_AS(id, stop, targets, ops) \
    "(207 " id " 0000 01 00 00000000 (208 " stop ") (209 (338 " targets ")" ops "))"
#define ALWAYS "00 0000"
#define ONCE "01 0001"
#define ACCESSSPEC(stop, targets, ops) ACCESSSPEC_AS(ID_1, stop, targets, ops)

#define IN_RESERVED " 00 "
#define IN_EPC " 40 "
#define IN_TID " 80 "
#define IN_USER " C0 "
#define NO_PASSWORD "00000000"
#define OP_READ(id, password, bank, word, count) "(341 " id password bank word count ")"
#define OP_WRITE(id, password, bank, word, words) "(342 " id password bank word words ")"
#define OP_KILL(id, password) "(343 " id password ")"
#define OP_LOCK(id, password, payloads) "(344 " id password payloads ")"
#define OP_BLOCK_ERASE(id, password, bank, word, count) "(346 " id password bank word count ")"
#define OP_BLOCK_WRITE(id, password, bank, word, words) "(347 " id password bank word words ")"
/* clang-format on */

#endif
