/* What every command ends in: a reply by the tag's own clock, and perhaps a write before it. */
#include "sim/tag_internal.h"

#include "base/crc.h"
#include "base/numeric.h"
#include "gen2/link.h"

struct bits *tag_reply(struct sim_tag *tag)
{
    tag->modulator.bits.count = 0;
    tag->modulator.endless = false;
    return &tag->modulator.bits;
}

static void send(struct sim_tag *tag, const struct sliced_frame *frame, bool pilot, double ready)
{
    struct modulator *modulator = &tag->modulator;
    enum divide_ratio dr = (enum divide_ratio)tag->dr;
    double blf_hz = link_blf_hz(dr, tag->trcal * 1e6);
    double error = tag->clock_error * link_tolerance(dr, tag->trcal * 1e6);
    double drift = tag->setup->clock_drift;
    modulator->encoding = tag->encoding;
    modulator->pilot = pilot;
    modulator->blf_hz = blf_hz * (1 + error);
    modulator->drift = LINK_DRIFT * (isnan(drift) ? rng_uniform(&tag->rng, -1, 1) : drift);

    const struct scene_habits *habits = &tag->setup->habits;
    double t1 = fmax(tag->rtcal, 10 / blf_hz) * (1 - error) +
                rng_uniform(&tag->rng, -1.9e-6, 1.9e-6) + habits->t1_extra_us * 1e-6;
    modulator_start(modulator, fmax(frame->end + t1, ready));
    tag->sending = true;
    tag->deaf_until = modulator->end + LINK_T2_LEAST_TPRI / blf_hz;
    tag->timeout =
        modulator->end + (habits->t2_periods > 0 ? habits->t2_periods : LINK_T2_MOST_TPRI) / blf_hz;
}

void tag_send(struct sim_tag *tag, const struct sliced_frame *frame)
{
    send(tag, frame, tag->pilot, 0);
}

void tag_send_delayed(struct sim_tag *tag, const struct sliced_frame *frame, double ready)
{
    send(tag, frame, true, ready);
}

void tag_result(struct sim_tag *tag, int error, const uint16_t *words, size_t count)
{
    struct bits *reply = tag_reply(tag);
    bits_append(reply, error != ERROR_NONE, 1);
    if (error != ERROR_NONE)
        bits_append(reply, (unsigned)error, 8);
    else
        bits_append_words(reply, words, count);
    bits_append(reply, tag->handle, 16);
    crc16_append(reply);
}

double tag_begin_write(struct sim_tag *tag, const struct sliced_frame *frame, uint16_t *word,
                       double word_times)
{
    tag->before_write = tag->memory;
    tag->written_word = word;
    tag->write_cycles++;
    tag->write_start = frame->end;
    double write_ms = tag->setup->habits.write_ms > 0 ? tag->setup->habits.write_ms
                                                      : tag->chip->details->write_ms;
    tag->write_end = frame->end + word_times * write_ms * 1e-3;
    return tag->write_end;
}

bool tag_has_power_for(const struct sim_tag *tag, double sensitivity_dbm)
{
    return tag->setup->external_supply ||
           tag->power_dbm >= sensitivity_dbm + tag->threshold_error_db;
}

bool tag_begin_change(struct sim_tag *tag, const struct sliced_frame *frame, int error)
{
    if (error == ERROR_NONE && !tag_has_power_for(tag, tag->chip->details->write_dbm))
        error = ERROR_POWER;
    tag_result(tag, error, NULL, 0);
    tag_send_delayed(tag, frame, error == ERROR_NONE ? tag_begin_write(tag, frame, NULL, 2) : 0);
    return error == ERROR_NONE;
}
