#include "base/crc.h"
#include "fuzz/fuzz.h"
#include "radio/recording.h"
#include "radio/recording_name.h"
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
    decode(text_of("samples --rate %s --sample-format %s", rate,
                   recording_format_names[formats % RECORDING_RAW_FORMATS]),
           formats / RECORDING_RAW_FORMATS);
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
    decode(link & 16 ? "traffic_1M.cf32 --record copy" : "traffic_1M.cf32 --report page.html",
           link >> 5);
}

void fuzz_sigmf(struct input input)
{
    static const uint8_t samples[4096] = {1, 2, 3};
    input_save(input, "input.sigmf-meta");
    write_bytes("input.sigmf-data", samples, sizeof samples);
    decode("input.sigmf-meta --record copy", (unsigned)input.size);
    fuzz_run(&subcommand_spectrum, "input.sigmf-meta");
}

/* Only the reading, which is far quicker than decoding. A byte chooses the request. */
static void read_file_of(struct input input, const char *path)
{
    static const char *const choices[] = {NULL, NULL, "2", "1,2", "a", "I,Q", "s.c{1}", ","};
    unsigned choice = input_byte(&input);
    struct recording_request request = {choice & 1 ? 0 : 1e6, .channel = choices[choice / 2 % 8],
                                        .variable = choices[choice / 16 % 8]};
    struct recording *recording = NULL;
    struct error error = {0};
    input_save(input, path);
    enum status status = recording_open(&recording, path, &request, &error);
    for (size_t count = 1; status == STATUS_OK && count > 0;) {
        static iq samples[RECORDING_BLOCK];
        status = recording_read(recording, samples, &count, &error);
        for (size_t i = 0; i < count; i++)
            REQUIRE(isfinite(crealf(samples[i])) && isfinite(cimagf(samples[i])));
    }
    if (status == STATUS_OK)
        status = recording_check(recording, &error);
    REQUIRE(status == STATUS_OK || error.text[0]);
    recording_close(recording);
}

void fuzz_wav(struct input input)
{
    read_file_of(input, "input.wav");
}

void fuzz_npy(struct input input)
{
    read_file_of(input, "input.npy");
}

void fuzz_text(struct input input)
{
    read_file_of(input, "input.csv");
}

void fuzz_archive(struct input input)
{
    read_file_of(input, "input.sigmf");
}

void fuzz_name(struct input input)
{
    char *name = strndup((const char *)input.bytes, input.size);
    REQUIRE(name);
    struct name_facts facts = recording_name_facts(name);
    REQUIRE(facts.rate_hz >= 0 && facts.frequency_hz >= 0 && !strchr(facts.format, '.'));
    free(name);
}

void fuzz_mat(struct input input)
{
    read_file_of(input, "input.mat");
}
