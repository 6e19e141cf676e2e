#include "base/crc.h"
#include "fuzz/fuzz.h"
#include "radio/recording.h"
#include "support/program.h"
#include "support/synth.h"

enum { MOST_STEPS = 24 };

static void decode(const char *arguments, unsigned format)
{
    fuzz_run(&subcommand_decode, text_of("%s --format %s", arguments, format_names[format % 3]));
}

/* A byte for the rate, one for the formats, and then samples. */
void fuzz_samples(struct input input)
{
    static const char *const rates[] = {"1M", "2M", "100k", "250k", "8M", "30.72M", "200M", "1G"};
    const char *rate = rates[input_byte(&input) % COUNT_OF(rates)];
    unsigned formats = input_byte(&input);
    input_save(input, "samples");
    decode(
        text_of("samples --rate %s --sample-format %s", rate, recording_format_names[formats % 5]),
        formats / 5);
}

static struct bits take_frame(struct input *input, unsigned step)
{
    struct bits bits = {0};
    size_t count = 1 + input_byte(input) * (step & 0x40 ? 3 : 1);
    while (bits.count < count)
        bits_append(&bits, input_byte(input), 8);
    bits.count = count;
    if (step & 0x10)
        crc16_append(&bits);
    else if (step & 0x20)
        bits_append(&bits, crc5(&bits, bits.count), 5);
    return bits;
}

/* Mutated samples seldom get past the demodulators, so here the input is a script of frames, which
 * get a right CRC if it asks for one. */
void fuzz_traffic(struct input input)
{
    unsigned link = input_byte(&input);
    struct synth *synth = synth_create(&(struct synth_setup){.rate_hz = 1e6,
                                                             .blf_hz = link & 8 ? 100e3 : 200e3,
                                                             .encoding = link & 3,
                                                             .pilot = link & 4,
                                                             .tari_us = 12.5,
                                                             .ebn0_db = link & 16 ? 8 : 30});
    struct bits epc;
    for (int i = 0; i < MOST_STEPS && input.size > 0; i++) {
        unsigned step = input_byte(&input);
        if (step % 8 < 3)
            synth_command(synth, take_frame(&input, step));
        else if (step % 8 < 6 && synth->command_end > 0)
            synth_reply(synth, take_frame(&input, step), step & 8 ? 500 : 0);
        else if (step % 8 == 6)
            synth_query(synth);
        else
            synth_read(synth, &epc);
    }
    synth_finish(synth);
    write_bytes("traffic_1M.cf32", synth->samples, synth->count * sizeof *synth->samples);
    synth_destroy(synth);
    decode("traffic_1M.cf32 --record copy", link >> 5);
}

void fuzz_sigmf(struct input input)
{
    static const uint8_t samples[4096] = {1, 2, 3};
    input_save(input, "input.sigmf-meta");
    write_bytes("input.sigmf-data", samples, sizeof samples);
    decode("input.sigmf-meta --record copy", (unsigned)input.size);
    fuzz_run(&subcommand_spectrum, "input.sigmf-meta");
}
