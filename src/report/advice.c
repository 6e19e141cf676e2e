#include "report/advice.h"

#include "base/text.h"

/* A remedy goes on from the facts, and so starts with its punctuation. */
static const struct {
    const char *remedy, *name;
} causes[CAUSE_COUNT] = {
    [CAUSE_CLIPPED] = {". Lower --gain or --power, or move the antennas apart", "clipped"},
    [CAUSE_NO_CARRIER] = {". Check the antennas, cables and amplifier, and raise --power or --gain",
                          "no_carrier"},
    [CAUSE_STREAM_BROKEN] = {". Raise --block or --queue, or lower --rate", "stream_broken"},
    [CAUSE_LATE_ACK] = {". Leave --method, --blf and --tari out; --method walk needs no ACK",
                        "late_ack"},
    [CAUSE_BAD_CRC] = {". Bring the tags closer, lower --blf, or try --encoding m4; a tag whose "
                       "EPC was just written needs its power cycled",
                       "bad_crc"},
    [CAUSE_WEAK_REPLIES] =
        {". Bring them closer or the antennas apart, and leave --blf, --encoding and --gain out",
         "weak_replies"},
    [CAUSE_INTERFERENCE] = {". Another reader may be on this channel", "interference"},
    [CAUSE_TOO_SHORT] = {NULL, "too_short"},
    [CAUSE_NO_REPLIES] = {": bring it closer or raise --power", "no_replies"},
    [CAUSE_TOO_MANY_TAGS] = {NULL, "too_many_tags"},
    [CAUSE_TAGS_MOVING] = {". Keep them still or move them more slowly", "tags_moving"},

    [CAUSE_NO_COMMANDS] = {NULL, "no_commands"},
    [CAUSE_NO_COMMANDS_IN_FORMAT] = {". Is it of another --sample-format?", "no_commands"},
    [CAUSE_NO_COMMANDS_AT_RATE] = {"; give that as --rate", "no_commands"},
    [CAUSE_COMMANDS_IN_OTHER_FORMAT] = {"; give that as --sample-format", "no_commands"},
    [CAUSE_COMMANDS_IN_OTHER_FORMAT_OR_RATE] = {"; give that as --sample-format or --rate",
                                                "no_commands"},
    [CAUSE_NO_COMMANDS_ON_AIR] =
        {". Check --frequency and the antenna, and that a reader is at work", "no_commands"},
    [CAUSE_WRONG_RATE] = {"; give that as --rate", "wrong_rate"},
    [CAUSE_RECORDED_BAD_CRC] = {NULL, "bad_crc"},
    [CAUSE_RECORDED_NO_EPC] = {NULL, "no_epc"},
    [CAUSE_RECORDED_CUT_OFF] = {NULL, "cut_off"},
    [CAUSE_RECORDED_WEAK] = {NULL, "weak_replies"},
    [CAUSE_RECORDED_NO_REPLIES] = {NULL, "no_replies"},
    [CAUSE_FORMAT_UNKNOWN] = {": give --sample-format cf32, cs16, cs8, cu8 or f32", NULL},
    [CAUSE_FORMAT_AND_RATE_UNKNOWN] =
        {": give --sample-format cf32, cs16, cs8, cu8 or f32, and the sample rate with --rate",
         NULL},
    [CAUSE_RATE_UNKNOWN] = {": give --rate, or put it in the file's name, as in tags_2000k.cf32",
                            NULL},
    [CAUSE_RATE_UNLIKELY] = {"; give the true one with --rate", NULL},
    [CAUSE_BAD_SAMPLES] = {". Is the file damaged, or of another --sample-format?", NULL},
    [CAUSE_WHICH_CHANNEL] = {". Choose one with --channel, or two as I,Q", NULL},
    [CAUSE_WHICH_VARIABLE] = {". Choose one with --variable", NULL},

    [CAUSE_LINK_TOO_FAST] =
        {". Leave --blf, --tari and --encoding out, or use --blf 40k --tari 25 --encoding m8",
         NULL},
    [CAUSE_RADIO_TOO_SLOW] = {": run sdrfid on the radio's own processor (--radio local:, see "
                              "docs/radio.md), or shorten --block and --queue",
                              NULL},
    [CAUSE_HANDLE_TOO_SLOW] =
        {". Shorten --block and --queue, or run sdrfid on the radio's own processor (--radio "
         "local:); or allow that many seconds with --patience",
         NULL},
    [CAUSE_GUESS_FORBIDDEN] = {". Leave --method out, or shorten --block and --queue", NULL},
    [CAUSE_OVERLOAD] =
        {". Lower --power, move the antennas apart, or put an attenuator before the receive port",
         NULL},
    [CAUSE_GAIN_UNSUITED] = {"; give that as --gain, or leave it out", NULL},
    [CAUSE_POWER_OUT_OF_REACH] = {"; if it has an amplifier, give --amplifier-gain", NULL},
    [CAUSE_LINK_TOO_NARROW] = {"; lower --rate, or use another port or cable", NULL},
    [CAUSE_RATE_TOO_LOW] = {"; raise --rate", NULL},
    [CAUSE_NOT_IN_REGION] = {"; that would need a shielded or cabled set-up and --region lab",
                             NULL},
    [CAUSE_TOO_MANY_POINTS] = {"; raise --step", NULL},
    [CAUSE_RANGE_REVERSED] = {": --to is below --from", NULL},

    [CAUSE_SEVERAL_TAGS] = {". Name one with --epc or --match-tid", NULL},
    [CAUSE_GUESSES_IGNORED] = {". Such a tag needs less latency: shorten --block and --queue",
                               NULL},
    [CAUSE_SEVERAL_WITH_EPC] = {". Name one with --match-tid", NULL},
    [CAUSE_SEVERAL_SNRS] = {". Name one with --snr", NULL},
    [CAUSE_PASSWORD_NEEDED] = {": give --password", NULL},
    [CAUSE_PASSWORD_MAY_OPEN] = {"; --password may open it", NULL},
    [CAUSE_PASSWORD_UNWANTED] = {": leave --password out", NULL},
    [CAUSE_PASSWORD_ZERO] =
        {". Set one first: sdrfid write --bank reserved --word 2 --data PASSWORD", NULL},
    [CAUSE_READ_PROTECTED] = {"; see `protect off`", NULL},
    [CAUSE_WRITES_CRC] = {"; --new-epc changes the EPC", NULL},
    [CAUSE_WRITES_CONFIG_WORD] = {"; use `config`", NULL},
    [CAUSE_WRITES_MEM_CONFIG] = {"; use `memconfig`", NULL},
    [CAUSE_UNCONFIRMED] = {"; add --yes", NULL},
    [CAUSE_SERIALS_COLLIDE] = {"; use `provision`", NULL},
    [CAUSE_OTHER_JOURNAL] = {"; check --radio, or give another --journal", NULL},
    [CAUSE_ROW_HELD] = {". If a label is bad or lost, --void ROW gives its row to the next", NULL},
    [CAUSE_ONLY_ENCODED_TAGS] = {"; --overwrite takes such tags too", NULL},
    [CAUSE_BEYOND_WRITE_POWER] = {". Bring the tags closer, or raise --power", NULL},
    [CAUSE_BEYOND_HEARING] = {". Bring the tags closer, or move the antennas apart; more --power "
                              "may not help",
                              NULL},

    [CAUSE_PREFIX_LENGTH_NEEDED] = {": give --prefix-length, or in a job the column prefix_length",
                                    NULL},
    [CAUSE_SERIAL_NEEDED] = {": add it, or give --serial, or in a job the column serial", NULL},
    [CAUSE_MAY_BE_GTIN] = {". If it is a GTIN, give --prefix-length and --serial", NULL},
    [CAUSE_GTIN_OR_HEX] = {". A GTIN needs --serial, or in a job the column serial; if this is "
                           "hex, write 0x before it",
                           NULL},
};

struct error advice_for(const struct error *error)
{
    struct error advised = *error;
    if (advised.text[0] && causes[error->cause].remedy)
        text_append(advised.text, sizeof advised.text, "%s", causes[error->cause].remedy);
    advised.cause = CAUSE_NONE;
    return advised;
}

void record_diagnosis(struct record *record, const struct error *diagnosis)
{
    record_text(record, "cause", causes[diagnosis->cause].name);
    record_text(record, "diagnosis", diagnosis->cause ? advice_for(diagnosis).text : NULL);
}
