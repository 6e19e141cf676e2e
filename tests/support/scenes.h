/* Parts of scenes that many tests and benchmarks share. */
#ifndef SDRFID_TESTS_SCENES_H
#define SDRFID_TESTS_SCENES_H

#define HARD_WORLD "model = \"pluto\";"

/* 20 dB from the strongest to the weakest, all within reach of the slowest link in the hard world.
 */
#define NEAR_TAGS(count)                                                                           \
    "{ chip = \"ucode7\"; count = " #count "; distance_m = 0.5; far_distance_m = 1.58; }"

#endif
