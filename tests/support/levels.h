/* Replies as half-cycle levels, from Gen2 Figures 6.8 to 6.15. */
#ifndef SDRFID_TESTS_LEVELS_H
#define SDRFID_TESTS_LEVELS_H

#include "dsp/linecode.h"

#define TIMES_4(text) text text text text
#define FM0_1600 "11 01 00 10 00 11  01 01 01 00 10 11 00 10 10 10 10 10 10 10 10 10 11"
#define M2_1600                                                                                    \
    "1010 1001 0101 0110 1001 0110  1010 0101 1010 1001 0101 0110 1001 0101 "                      \
    "1010 0101 1010 0101 1010 0101 1010 0101 0110"
#define M4_SYNC "10101010 10100101 01010101 01011010 10100101 01011010 "
#define M8_SYNC                                                                                    \
    "1010101010101010 1010101001010101 0101010101010101 0101010110101010 1010101001010101 "        \
    "0101010110101010 "

static const struct level_vector {
    enum encoding encoding;
    bool pilot;
    const char *bits, *levels;
} level_vectors[] = {
    {ENCODING_FM0, false, "x1600", FM0_1600},
    {ENCODING_FM0, true, "x1600", TIMES_4("10 10 10 ") FM0_1600},
    {ENCODING_M2, false, "x1600", TIMES_4("1010 ") M2_1600},
    {ENCODING_M2, true, "x1600", TIMES_4(TIMES_4("1010 ")) M2_1600},
    /* After the preamble, the phase is as at its start, so its own bits can follow again. */
    {ENCODING_M4, false, "010111 010111", TIMES_4("10101010 ") M4_SYNC M4_SYNC M4_SYNC "10100101"},
    {ENCODING_M8, false, "010111 010111",
     TIMES_4("1010101010101010 ") M8_SYNC M8_SYNC M8_SYNC "1010101001010101"},
};

#endif
