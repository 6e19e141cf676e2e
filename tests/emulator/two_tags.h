/* An emulated Pluto with two tags and an ideal link, for the tests and trials of this folder. */
#ifndef SDRFID_TESTS_TWO_TAGS_H
#define SDRFID_TESTS_TWO_TAGS_H

#include <signal.h>

#include "support/program.h"

#define READER "sdrfid inventory --radio $URI --region lab --format json "

static inline pid_t emulate(const char *options)
{
    write_file("scene.cfg", "tags = ({ epc = \"AAAA1111\"; distance_m = 2; }, { epc = "
                            "\"BBBB2222\"; distance_m = 3; });");
    return start_emulator(text_of("--radio sim:scene.cfg %s", options));
}

static inline void stop(pid_t emulator)
{
    assert_int_equal(finish("emulator", emulator, SIGTERM)->status, 0);
}

static inline const char *attribute(const char *arguments)
{
    return expect(0, "iio_attr -u $URI %s", arguments)->out;
}

static inline void assert_silent(void)
{
    assert_contains(attribute("-c -o ad9361-phy voltage0 hardwaregain"), "-89.750000 dB");
    assert_string_equal(attribute("-c ad9361-phy TX_LO powerdown"), "1\n");
    assert_string_equal(attribute("-c cf-ad9361-dds-core-lpc TX1_Q_F2 scale"), "0.000000\n");
}

#endif
