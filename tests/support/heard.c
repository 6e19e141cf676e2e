#include "support/heard.h"

#include "support/testing.h"
#include "ucode/nxp_commands.h"

static void note(struct heard *heard, const char *word, const char *mark)
{
    size_t used = strlen(heard->transcript);
    snprintf(heard->transcript + used, sizeof heard->transcript - used, "%s%s%s", used ? " " : "", word, mark);
}

static void on_command(void *context, const struct heard_command *command)
{
    const struct command_layout *layout = command->command.layout;
    note(context, layout ? layout->name : "unknown", layout && !command->verdict.crc_ok ? "!" : "");
}

static void on_reply(void *context, const struct heard_reply *found)
{
    struct heard *heard = context;
    const struct reply *reply = found->reply;
    struct bits shown = reply->data;
    heard->last_reply = *reply;
    if (reply->verdict != VERDICT_GOOD) {
        note(heard, "", reply->verdict == VERDICT_UNCLEAR ? "?" : "!");
        return;
    }
    if (reply->has_identity) {
        identity_epc(&reply->identity, &shown);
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
    struct follower *follower =
        follower_create(rate_hz, nxp_commands, (struct follower_observer){on_command, on_reply, &heard});
    REQUIRE(follower);
    follower_push(follower, samples, count);
    follower_finish(follower);
    heard.counts = *follower_counts(follower);
    follower_destroy(follower);
    return &heard;
}

const struct heard *hear_synth(struct synth *synth)
{
    synth_finish(synth);
    const struct heard *heard = hear(synth->samples, synth->count, synth->setup.rate_hz);
    synth_destroy(synth);
    return heard;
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
            bool right = false;
            for (size_t i = 0; i < batch; i++)
                right |= bits_equal(&heard->epcs[k], &epcs[i]);
            rate.right += right;
            rate.wrong += !right;
        }
        rate.sent += batch;
    }
    return rate;
}
