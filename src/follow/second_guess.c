#include "follow/second_guess.h"

#include <stdlib.h>

#include "base/numeric.h"
#include "dsp/pie_rx.h"

#define DELIMITER_US 12.5
#define LEAST_TARI_US (6.25 * 0.8)
#define MOST_TARI_US (25 * 1.2)

/* Frames are read over more than an octave of rates, whatever their Tari. */
enum { OCTAVES = 7, STRETCH = 1 << 20, CHUNK = 4096 };

struct second_guess {
    double rate_hz, fitting_hz;
    size_t stretches, count;
    struct pace pace;
    float envelope[STRETCH];
};

double pace_fitting_rate_hz(const struct pace *pace, double rate_hz)
{
    if (!(pace->delimiter_sum_us > 0))
        return 0;
    double tari_us = DELIMITER_US * pace->tari_sum_us / pace->delimiter_sum_us;
    if (tari_us < LEAST_TARI_US || tari_us > MOST_TARI_US)
        return 0;
    /* Gen2 lets the delimiter be 5 % off, and rates are mostly round. */
    static const double roundings[][2] = {{1, 0.06}, {0.25, 0.02}, {0.1, 1}};
    double exact_hz = rate_hz * pace->delimiter_sum_us / pace->weight / DELIMITER_US;
    double round_hz = 0;
    for (size_t i = 0; i < COUNT_OF(roundings); i++) {
        double unit_hz = roundings[i][0] * pow(10, floor(log10(exact_hz)));
        round_hz = unit_hz * round(exact_hz / unit_hz);
        if (fabs(round_hz / exact_hz - 1) < roundings[i][1])
            break;
    }
    return round_hz;
}

static bool on_frame(void *context, const struct pie_frame *frame)
{
    struct second_guess *guess = context;
    struct command command;
    struct command_verdict verdict = command_decode(&frame->bits, NULL, &command);
    bool valid = !frame->manchester && command.layout && verdict.length_ok && verdict.crc_ok;
    if (valid && command.layout->crc_bits > 0)
        pace_add(&guess->pace, frame);
    return valid;
}

static void try_rate(struct second_guess *guess, double rate_hz)
{
    if (rate_hz < RECORDING_LEAST_RATE_HZ || rate_hz > RECORDING_MOST_RATE_HZ)
        return;
    struct pie_rx *rx = pie_rx_create(rate_hz, (struct pie_listener){on_frame, NULL, guess});
    if (!rx)
        return;
    guess->pace = (struct pace){0};
    for (size_t done = 0; done < guess->count; done += CHUNK) {
        iq samples[CHUNK];
        size_t part = min_size(CHUNK, guess->count - done);
        for (size_t i = 0; i < part; i++)
            samples[i] = guess->envelope[done + i];
        pie_rx_push(rx, samples, part);
    }
    pie_rx_flush(rx);
    pie_rx_destroy(rx);
    guess->fitting_hz = pace_fitting_rate_hz(&guess->pace, rate_hz);
}

/* The nearest rates come first. */
static void try_stretch(struct second_guess *guess)
{
    for (size_t i = 0; i < 2 * (size_t)OCTAVES && guess->fitting_hz == 0; i++) {
        int octaves = (int)i / 2 + 1;
        if (guess->stretches == 0 || guess->stretches % (2 * (size_t)OCTAVES) == i)
            try_rate(guess, ldexp(guess->rate_hz, i % 2 ? -octaves : octaves));
    }
    /* The delimiter is measured best at the rate that fits. */
    double rough_hz = guess->fitting_hz;
    if (rough_hz > 0)
        try_rate(guess, rough_hz);
    guess->fitting_hz = guess->fitting_hz > 0 ? guess->fitting_hz : rough_hz;
    guess->stretches++;
    guess->count = 0;
}

struct second_guess *second_guess_create(double rate_hz)
{
    struct second_guess *guess = calloc(1, sizeof *guess);
    if (guess)
        guess->rate_hz = rate_hz;
    return guess;
}

void second_guess_destroy(struct second_guess *guess)
{
    free(guess);
}

void second_guess_push(struct second_guess *guess, const iq *samples, size_t count)
{
    while (count > 0 && guess->fitting_hz == 0) {
        size_t part = min_size(count, STRETCH - guess->count);
        kernels_fastest()->magnitude(samples, guess->envelope + guess->count, part);
        guess->count += part;
        samples += part;
        count -= part;
        if (guess->count == STRETCH)
            try_stretch(guess);
    }
}

double second_guess_rate_hz(struct second_guess *guess)
{
    guess->stretches = 0;
    if (guess->fitting_hz == 0)
        try_stretch(guess);
    return fabs(guess->fitting_hz / guess->rate_hz - 1) > 0.1 ? guess->fitting_hz : 0;
}

const char *second_guess_format(struct second_guess *guess, const struct recording *recording)
{
    const char *best = NULL;
    double least_misfit = INFINITY;
    for (size_t i = 0; i < RECORDING_RAW_FORMATS; i++) {
        struct recording_request request = {guess->rate_hz, .format = recording_format_names[i]};
        struct recording *again = NULL;
        struct error ignored;
        if (recording_open(&again, recording->path, &request, &ignored) != STATUS_OK)
            continue;
        guess->count = 0;
        guess->fitting_hz = 0;
        iq samples[RECORDING_BLOCK];
        for (size_t count = 1; count > 0 && guess->count + RECORDING_BLOCK < STRETCH &&
                               recording_read(again, samples, &count, &ignored) == STATUS_OK;)
            second_guess_push(guess, samples, count);
        recording_close(again);
        try_rate(guess, guess->rate_hz);
        /* A format of half or twice the size can show the commands too, at another pace. */
        double misfit =
            guess->fitting_hz > 0 ? fabs(log(guess->fitting_hz / guess->rate_hz)) : INFINITY;
        if (misfit < fmin(least_misfit, 0.3)) {
            least_misfit = misfit;
            best = request.format;
        }
    }
    return best;
}
