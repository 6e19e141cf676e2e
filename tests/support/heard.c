#include "support/heard.h"

#include "base/crc.h"
#include "epc119/protocol.h"
#include "support/testing.h"
#include "ucode/nxp_commands.h"

static void note(struct heard *heard, const char *word, const char *mark)
{
    size_t used = strlen(heard->transcript);
    snprintf(heard->transcript + used, sizeof heard->transcript - used, "%s%s%s", used ? " " : "",
             word, mark);
}

static void note_start(struct heard *heard, double start)
{
    heard->out_of_order |= start < heard->last_start;
    heard->last_start = start;
}

static void on_command(void *context, const struct heard_command *command)
{
    const struct command_layout *layout = command->command.layout;
    note_start(context, command->frame->start);
    note(context, layout ? layout->name : "unknown", layout && !command->verdict.crc_ok ? "!" : "");
}

static void on_reply(void *context, const struct heard_reply *found)
{
    struct heard *heard = context;
    const struct reply *reply = found->reply;
    struct bits shown = reply->data;
    if (reply->verdict == VERDICT_CUT_OFF)
        return;
    note_start(heard, reply->quality.start);
    heard->last_reply = *reply;
    if (reply->verdict != VERDICT_GOOD) {
        note(heard, "", reply->verdict == VERDICT_UNCLEAR ? "?" : "!");
        return;
    }
    if (reply->has_identity) {
        identity_epc(&reply->identity, &shown);
        heard->offsets_hz[heard->epc_count % COUNT_OF(heard->epcs)] = found->place.offset_hz;
        heard->epcs[heard->epc_count++ % COUNT_OF(heard->epcs)] = shown;
    } else if (reply->refused) {
        bits_append(&shown, reply->error_code, 8);
    } else if (shown.count == 0) {
        bits_append(&shown, reply->number, 16);
    }
    note(heard, hex_of(&shown), "");
}

const struct heard *hear(const iq *samples, size_t count, double rate_hz)
{
    static struct heard heard;
    heard.transcript[0] = '\0';
    heard.epc_count = 0;
    heard.last_start = -INFINITY;
    heard.out_of_order = false;
    struct band *band =
        band_create(rate_hz, false, (struct vocabulary){nxp_commands, &epc119_traffic},
                    (struct traffic_observer){on_command, on_reply, &heard});
    REQUIRE(band);
    for (size_t done = 0; done < count; done += BAND_STEP) {
        size_t part = min_size(count - done, BAND_STEP);
        memcpy(band_space(band), samples + done, part * sizeof *samples);
        REQUIRE(band_take(band, part));
    }
    REQUIRE(band_finish(band));
    heard.counts = *band_counts(band);
    band_destroy(band);
    return &heard;
}

const struct heard *hear_synth(struct synth *synth)
{
    synth_finish(synth);
    const struct heard *heard = hear(synth->samples, synth->count, synth->setup.rate_hz);
    synth_destroy(synth);
    return heard;
}

static bool is_among(const struct bits *epc, const struct bits *epcs, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (bits_equal(epc, &epcs[i]))
            return true;
    return false;
}

struct read_rate measure_reads(struct synth_setup setup, size_t count)
{
    struct read_rate rate = {0};
    for (; rate.sent < count; setup.seed += 1000003) {
        struct bits epcs[25];
        size_t batch = min_size(COUNT_OF(epcs), count - rate.sent);
        struct synth *synth = synth_create(&setup);
        for (size_t i = 0; i < batch; i++)
            synth_read(synth, &epcs[i]);
        const struct heard *heard = hear_synth(synth);
        for (size_t k = 0; k < heard->epc_count; k++) {
            bool right = is_among(&heard->epcs[k], epcs, batch);
            rate.right += right;
            rate.wrong += !right;
        }
        rate.sent += batch;
    }
    return rate;
}

struct false_reads measure_false_reads(size_t slots, uint64_t seed)
{
    enum { BATCH = 100, MOST_TAGS = 4 };
    static struct bits sent[BATCH * MOST_TAGS];
    struct false_reads tally = {0};
    struct rng rng = {seed};
    for (size_t done = 0; done < slots; done += BATCH) {
        struct synth *synth =
            synth_create(&(struct synth_setup){.blf_hz = 320e3,
                                               .tari_us = 6.25,
                                               .clock_span = done / BATCH % 2 ? 0.1 : 0.002,
                                               .ebn0_db = rng_uniform(&rng, 2, 25),
                                               .seed = rng_next(&rng)});
        size_t count = 0;
        synth_query(synth);
        for (size_t slot = 0; slot < BATCH; slot++) {
            synth_command(synth, bits_of("01 x1234"));
            for (uint32_t tags = rng_below(&rng, MOST_TAGS + 1); tags > 0; tags--) {
                /* Serial numbers that differ in a few bits mix most readily. */
                struct bits reply = bits_of("x30003034257BF7194E400000");
                bits_append(&reply, rng_next(&rng), 16);
                sent[count].count = 0;
                bits_append_range(&sent[count++], &reply, 16, 96);
                crc16_append(&reply);
                synth_new_tag(synth);
                synth->channel *= rng_uniform(&rng, 0.5, 1);
                synth_reply(synth, reply, 0);
            }
            synth_wait(synth, 480);
        }
        const struct heard *heard = hear_synth(synth);
        for (size_t k = 0; k < heard->epc_count; k++) {
            bool real = is_among(&heard->epcs[k], sent, count);
            tally.captured += real;
            tally.invented += !real;
        }
    }
    return tally;
}
