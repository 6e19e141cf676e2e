#include "follow/baseline.h"

#include <string.h>

#include "base/numeric.h"
#include "dsp/pie_rx.h"
#include "gen2/command.h"

#define AVERAGE_US 3.0
#define LEAST_STRADDLE 0.15F

enum { CHUNK = 4096, LEAST_BITS = 18 };

void baseline_apply(struct baseline baseline, iq *values, size_t count)
{
    for (size_t i = 0; (baseline.zero != 0 || baseline.sign != 1) && i < count; i++)
        values[i] = baseline.sign * (crealf(values[i]) - baseline.zero);
}

static bool on_frame(void *context, const struct pie_frame *frame)
{
    struct command command;
    struct command_verdict verdict = command_decode(&frame->bits, NULL, &command);
    bool valid = frame->manchester || (command.layout && verdict.length_ok && verdict.crc_ok);
    *(size_t *)context += valid && frame->bits.count >= LEAST_BITS;
    return valid;
}

static size_t count_commands(struct baseline baseline, const iq *values, size_t count,
                             double rate_hz)
{
    size_t commands = 0;
    struct pie_rx *rx = pie_rx_create(rate_hz, (struct pie_listener){on_frame, NULL, &commands});
    for (size_t done = 0; rx && done < count; done += CHUNK) {
        iq samples[CHUNK];
        size_t part = min_size(CHUNK, count - done);
        memcpy(samples, values + done, part * sizeof *samples);
        baseline_apply(baseline, samples, part);
        pie_rx_push(rx, samples, part);
    }
    if (rx)
        pie_rx_flush(rx);
    pie_rx_destroy(rx);
    return commands;
}

struct baseline baseline_find(const iq *values, size_t count, double rate_hz)
{
    struct baseline best = {0, 1};
    size_t span = (size_t)fmax(1, AVERAGE_US * 1e-6 * rate_hz);
    float least = INFINITY;
    float greatest = -INFINITY;
    for (size_t at = 0; at + span <= count; at += span) {
        float sum = 0;
        for (size_t i = at; i < at + span; i++)
            sum += crealf(values[i]);
        least = fminf(least, sum / (float)span);
        greatest = fmaxf(greatest, sum / (float)span);
    }
    if (!(greatest > least))
        return best;
    const struct baseline others[] = {{least, 1}, {greatest, -1}};
    size_t most = count_commands(best, values, count, rate_hz);
    /* Values of both signs have no true magnitude, unless the carrier itself turns over. */
    bool straddles = fminf(greatest, -least) > LEAST_STRADDLE * (greatest - least);
    size_t needed = straddles && most > 0 ? most : most + most / 4 + 1;
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        size_t commands = count_commands(others[i], values, count, rate_hz);
        if (commands >= needed) {
            needed = commands + commands / 4 + 1;
            best = others[i];
        }
    }
    return best;
}
