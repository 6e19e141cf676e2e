#include "support/synth.h"

#include "base/crc.h"
#include "sim/modulator.h"
#include "support/testing.h"

static double or_else(double value, double usual)
{
    return value != 0 ? value : usual;
}

static double half_step(const struct synth *synth)
{
    return amplitude_from_db(-or_else(synth->setup.leakage_db, 30));
}

void synth_new_tag(struct synth *synth)
{
    const struct synth_setup *setup = &synth->setup;
    double phase = setup->envelope_only ? M_PI * rng_below(&synth->rng, 2)
                                        : rng_uniform(&synth->rng, 0, 2 * M_PI);
    synth->channel = half_step(synth) * iq_phasor(phase);
    synth->clock_error =
        setup->clock_error + rng_uniform(&synth->rng, -setup->clock_span, setup->clock_span);
}

struct synth *synth_create(const struct synth_setup *setup)
{
    struct error error;
    struct synth *synth = calloc(1, sizeof *synth);
    REQUIRE(synth);
    synth->setup = *setup;
    synth->setup.rate_hz = or_else(setup->rate_hz, 2e6);
    synth->link = (struct link){
        .tari_us = setup->tari_us, .blf_hz = or_else(setup->blf_hz, 40e3), .dr = DR_AUTO};
    assert_ok(link_complete(&synth->link, &error));
    synth->rng.state = setup->seed;
    synth_new_tag(synth);
    synth_wait(synth, 1500);
    return synth;
}

void synth_destroy(struct synth *synth)
{
    free(synth->carrier);
    free(synth->samples);
    free(synth);
}

static void reach(struct synth *synth, double time)
{
    size_t count = (size_t)(time * synth->setup.rate_hz) + 2;
    if (count > synth->capacity) {
        synth->capacity = 2 * count;
        float *carrier = realloc(synth->carrier, synth->capacity * sizeof *carrier);
        iq *samples = realloc(synth->samples, synth->capacity * sizeof *samples);
        REQUIRE(carrier && samples);
        synth->carrier = carrier;
        synth->samples = samples;
    }
    for (; synth->count < count; synth->count++) {
        synth->carrier[synth->count] =
            synth->count && synth->carrier[synth->count - 1] < 0 ? -1 : 1;
        synth->samples[synth->count] = 0;
    }
}

void synth_wait(struct synth *synth, double duration_us)
{
    synth->time += duration_us * 1e-6;
    reach(synth, synth->time);
}

static void add_symbol(struct synth *synth, double length_us, double low_us)
{
    double rate_hz = synth->setup.rate_hz;
    synth_wait(synth, length_us);
    reach(synth, synth->time + 3 / rate_hz);
    double to = synth->time * rate_hz + 0.5;
    double from = to - low_us * 1e-6 * rate_hz;
    for (size_t i = (size_t)from; (double)i < to; i++)
        synth->carrier[i] *= (float)(1 - 0.92 * (fmin(to, (double)i + 1) - fmax(from, (double)i)));
    for (size_t i = (size_t)((from + to) / 2); synth->setup.reversals && i < synth->count; i++)
        synth->carrier[i] = -synth->carrier[i];
}

static double rtcal_us(const struct synth *synth)
{
    return synth->link.tari_us * (1 + synth->link.data1_tari);
}

void synth_pulses(struct synth *synth, struct bits bits)
{
    const struct link *link = &synth->link;
    for (size_t i = 0; i < bits.count; i++)
        add_symbol(synth, link->tari_us * (bits_get(&bits, i) ? link->data1_tari : 1),
                   or_else(synth->setup.pulse_tari, 0.5) * link->tari_us);
}

void synth_command(struct synth *synth, struct bits bits)
{
    const struct link *link = &synth->link;
    double delimiter_us = or_else(synth->setup.delimiter_us, 12.5);
    double pulse_us = or_else(synth->setup.pulse_tari, 0.5) * link->tari_us;
    bool preamble =
        bits.count >= 22 && (bits_number(&bits, 0, 4) == 8 || bits_number(&bits, 0, 16) == 0xE004);
    synth->time =
        fmax(synth->time, synth->reply_end + rng_uniform(&synth->rng, 3, 20) / link->blf_hz);
    add_symbol(synth, delimiter_us, delimiter_us);
    add_symbol(synth, link->tari_us, pulse_us);
    add_symbol(synth, rtcal_us(synth), pulse_us);
    if (preamble)
        add_symbol(synth, (link->dr == DR_8 ? 8 : 64. / 3) * 1e6 / link->blf_hz, pulse_us);
    synth_pulses(synth, bits);
    synth->command_end = synth->time;
    synth_wait(synth, 2.2 * rtcal_us(synth));
}

struct bits synth_query_bits(const struct synth *synth)
{
    struct bits query = bits_of("1000");
    bits_append(&query, synth->link.dr, 1);
    bits_append(&query, synth->setup.encoding, 2);
    bits_append(&query, synth->setup.pilot, 1);
    bits_append(&query, 0, 9);
    bits_append(&query, crc5(&query, query.count), 5);
    return query;
}

void synth_query(struct synth *synth)
{
    synth_command(synth, synth_query_bits(synth));
}

void synth_reply(struct synth *synth, struct bits bits, double delay_us)
{
    const struct synth_setup *setup = &synth->setup;
    struct modulator modulator = {
        .bits = bits,
        .encoding = setup->encoding,
        .pilot = setup->pilot || delay_us > 0,
        .blf_hz = synth->link.blf_hz * (1 + synth->clock_error),
        .drift = setup->clock_span > 0 ? rng_uniform(&synth->rng, -LINK_DRIFT, LINK_DRIFT) : 0,
        .duty = 0.5,
    };
    /* T1 is drawn apart from the clock, which is harder than real tags make it. */
    double t1_us = link_t1_us(rtcal_us(synth), synth->link.blf_hz) * or_else(setup->t1_factor, 1) *
                       (1 + rng_uniform(&synth->rng, -setup->clock_span, setup->clock_span)) +
                   rng_uniform(&synth->rng, -2, 2);
    modulator_start(&modulator, synth->command_end + or_else(delay_us, t1_us) * 1e-6);
    synth->reply_end = fmax(synth->reply_end, modulator.end);
    reach(synth, modulator.end + 1e-6);
    size_t first = (size_t)(modulator.start * setup->rate_hz) - 1;
    modulator_add(&modulator, (iq)(2 * synth->channel), (double)first / setup->rate_hz,
                  1 / setup->rate_hz, synth->samples + first, synth->count - first);
}

void synth_read(struct synth *synth, struct bits *epc)
{
    struct bits rn16 = {0};
    struct bits ack = bits_of("01");
    struct bits reply = bits_of("x3000");
    epc->count = 0;
    bits_append(&rn16, rng_next(&synth->rng), 16);
    bits_append(epc, rng_next(&synth->rng), 48);
    bits_append(epc, rng_next(&synth->rng), 48);
    bits_append_range(&ack, &rn16, 0, 16);
    bits_append_range(&reply, epc, 0, epc->count);
    crc16_append(&reply);
    synth_new_tag(synth);
    synth_query(synth);
    synth_reply(synth, rn16, 0);
    synth_command(synth, ack);
    synth_reply(synth, reply, 0);
}

static void smear(struct synth *synth)
{
    size_t span = (size_t)(synth->setup.smear_us * 1e-6 * synth->setup.rate_hz);
    for (size_t i = synth->count; span > 1 && i-- > span;) {
        for (size_t k = 1; k < span; k++)
            synth->carrier[i] += synth->carrier[i - k];
        synth->carrier[i] /= (float)span;
    }
    /* The average is late by half its span, which is taken back. */
    memmove(synth->carrier, synth->carrier + span / 2, (synth->count - span / 2) * sizeof(float));
}

static void chatter(struct synth *synth)
{
    size_t half = (size_t)(synth->setup.chatter_us * 1e-6 * synth->setup.rate_hz / 2);
    for (size_t i = half; half > 0 && i + half + 1 < synth->count; i++) {
        if ((synth->carrier[i] < 0.5F) == (synth->carrier[i + 1] < 0.5F))
            continue;
        for (size_t k = i + 1 - half; k <= i + half; k++)
            synth->carrier[k] = (float)rng_uniform(&synth->rng, 0, 1.2);
        i += half;
    }
}

void synth_finish(struct synth *synth)
{
    const struct synth_setup *setup = &synth->setup;
    synth->time = fmax(synth->time, synth->reply_end);
    synth_wait(synth, 500);
    chatter(synth);
    smear(synth);

    double per_hz = 2 * M_PI / setup->rate_hz;
    double samples_per_bit =
        setup->rate_hz / synth->link.blf_hz * linecode_cycles_per_bit(setup->encoding);
    double noise =
        half_step(synth) * sqrt(samples_per_bit / power_from_db(or_else(setup->ebn0_db, 30)));
    double phase = 0;
    double memory = exp(-10e3 * per_hz);
    double complex ring = 0;
    double complex ring_turn =
        iq_phasor(setup->ringing_hz * per_hz) * exp(-setup->ringing_hz / setup->rate_hz);
    double complex turns[] = {iq_phasor(setup->offset_hz * per_hz),
                              iq_phasor(setup->drift_hz * per_hz),
                              iq_phasor(setup->tone_hz * per_hz)};
    double complex values[] = {iq_phasor(0.7), setup->drift, setup->tone * half_step(synth)};
    for (size_t i = 0; i < synth->count; i++) {
        double carrier = synth->carrier[i];
        ring = ring * ring_turn + (i ? setup->ringing * (carrier - synth->carrier[i - 1]) : 0);
        double complex value =
            carrier * (1 + cimag(values[1]) + synth->samples[i]) + cimag(ring) + values[2];
        if (setup->phase_noise > 0) {
            phase = memory * phase + setup->phase_noise * sqrt(2 * (1 - square(memory))) *
                                         crealf(rng_noise(&synth->rng));
            value *= iq_phasor(phase);
        }
        value = value * values[0] + setup->dc + noise * rng_noise(&synth->rng);
        synth->samples[i] = (iq)(setup->envelope_only ? cabs(value) : value);
        for (size_t k = 0; k < COUNT_OF(values); k++)
            values[k] *= turns[k];
    }
}
