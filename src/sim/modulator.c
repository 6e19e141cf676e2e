#include "sim/modulator.h"

#include <string.h>

#include "base/numeric.h"

static size_t pilot_bits(const struct modulator *modulator)
{
    if (modulator->encoding == ENCODING_FM0)
        return modulator->pilot ? 12 : 0;
    return modulator->pilot ? 16 : 4;
}

static size_t chips_per_bit(const struct modulator *modulator)
{
    return (size_t)2 << modulator->encoding;
}

/* The data, and then the dummy 1. */
static bool data_bit(const struct modulator *modulator, size_t index)
{
    const struct bits *bits = &modulator->bits;
    if (modulator->endless && index > 0)
        index = 1 + (index - 1) % (bits->count - 1);
    return index == bits->count || bits_get(bits, index);
}

static bool fm0_level(const struct modulator *modulator, size_t chip)
{
    static const char preamble[] = "110100100011";
    size_t pilot = 2 * pilot_bits(modulator);
    if (chip < pilot)
        return chip % 2 == 0;
    if (chip < pilot + 12)
        return preamble[chip - pilot] == '1';
    bool flips = chip % 2 == 0 || !data_bit(modulator, (chip - pilot - 12) / 2);
    return modulator->level != flips;
}

static const char epc119_preamble[] = "00000101010101010101000110110001";

static bool epc119_level(const struct modulator *modulator, size_t chip)
{
    if (chip < strlen(epc119_preamble))
        return epc119_preamble[chip] == '1';
    bool flips = chip % 2 == 0 || !bits_get(&modulator->bits, (chip - strlen(epc119_preamble)) / 2);
    return modulator->level != flips;
}

static bool miller_level(struct modulator *modulator, size_t chip)
{
    static const char preamble[] = "010111";
    size_t per_bit = chips_per_bit(modulator);
    if (chip / per_bit >= pilot_bits(modulator)) {
        size_t index = chip / per_bit - pilot_bits(modulator);
        bool bit = index < 6 ? preamble[index] == '1' : data_bit(modulator, index - 6);
        if (chip % per_bit == 0) {
            modulator->phase ^= !bit && !modulator->previous_bit;
            modulator->previous_bit = bit;
        } else if (chip % per_bit == per_bit / 2) {
            modulator->phase ^= bit;
        }
    }
    return (chip % 2 == 0) != modulator->phase;
}

void modulator_start(struct modulator *modulator, double start)
{
    size_t chips = modulator->epc119 ? strlen(epc119_preamble) + 2 * modulator->bits.count
                                     : (pilot_bits(modulator) + 6 + modulator->bits.count + 1) *
                                           chips_per_bit(modulator);
    double length = 0.5 / modulator->blf_hz;
    double last_length = modulator->endless ? length : length / (1 + modulator->drift);
    modulator->chip = 0;
    modulator->chip_count = modulator->endless ? SIZE_MAX : chips;
    modulator->level = modulator->phase = false;
    modulator->previous_bit = true;
    modulator->start = modulator->next_edge = modulator->clock = start;
    modulator->length = length;
    modulator->growth = (last_length - length) / (double)(chips - 1);
    modulator->end =
        modulator->endless ? INFINITY : start + (double)chips * (length + last_length) / 2;
}

/* Moves to the next chip. An uneven duty cycle makes every high level end late, or early. */
static void next_chip(struct modulator *modulator)
{
    size_t chip = modulator->chip++;
    if (chip >= modulator->chip_count) {
        modulator->level = false;
        modulator->next_edge = INFINITY;
        return;
    }
    modulator->level = modulator->epc119                     ? epc119_level(modulator, chip)
                       : modulator->encoding == ENCODING_FM0 ? fm0_level(modulator, chip)
                                                             : miller_level(modulator, chip);
    modulator->clock += modulator->length;
    modulator->length += modulator->growth;
    modulator->next_edge =
        modulator->clock + (modulator->level ? (2 * modulator->duty - 1) * modulator->length : 0);
}

bool modulator_add(struct modulator *modulator, iq step, double time, double period, iq *samples,
                   size_t count)
{
    double origin = time - period / 2;
    double per_period = 1 / period;
    for (double from = 0; from < (double)count;) {
        double to = fmin((modulator->next_edge - origin) * per_period, (double)count);
        for (size_t i = (size_t)from; modulator->level && (double)i < to; i++) {
            double left = from > (double)i ? from : (double)i;
            double right = to < (double)i + 1 ? to : (double)i + 1;
            samples[i] += step * (float)(right - left);
        }
        if (to < (double)count)
            next_chip(modulator);
        from = to > from ? to : from;
    }
    return isfinite(modulator->next_edge);
}
