#include "sim/epc119_slicer.h"

#include <math.h>
#include <string.h>

#define LEVEL_S 12.5e-6
#define DETECT_S 400e-6
#define LONGEST_HIGH_LEVELS 3.6
#define NINE_ZEROS "010101010101010101"

/* A duty cycle of 45 to 55 % moves an edge by a tenth of a level. */
static void add_run(struct epc119_slicer *slicer, char level, double length, double period)
{
    double count = round(length / LEVEL_S);
    slicer->flawed |=
        count < 1 || count > 3 || fabs(length - count * LEVEL_S) > 0.1 * LEVEL_S + period / 4;
    for (int i = 0; i < count && !slicer->flawed; i++) {
        slicer->levels[slicer->count++] = level;
        slicer->flawed = slicer->count == EPC119_MOST_LEVELS;
    }
}

static void take_edge(struct epc119_slicer *slicer, double edge, double period)
{
    if (!slicer->busy) {
        slicer->frame.start = edge;
        slicer->plain_before = edge - slicer->last_edge;
        slicer->busy = true;
        slicer->flawed = slicer->other_depth = false;
        slicer->count = 0;
    } else {
        bool right_depth = slicer->shallow ? slicer->bottom >= 0.67F && slicer->bottom <= 0.74F
                                           : slicer->bottom <= 0.05F;
        slicer->flawed |= slicer->low && !right_depth;
        slicer->other_depth |= slicer->low && slicer->shallow && slicer->bottom < 0.5F;
        add_run(slicer, slicer->low ? '0' : '1', edge - slicer->last_edge, period);
    }
    slicer->low = !slicer->low;
    slicer->bottom = 1;
    slicer->last_edge = edge;
}

static bool skip(const char **levels, const char *pattern)
{
    bool matches = strncmp(*levels, pattern, strlen(pattern)) == 0;
    *levels += matches ? strlen(pattern) : 0;
    return matches;
}

/* A frame that ends in a 0 has its last level in the carrier that follows. */
static enum epc119_burst interpret(struct epc119_slicer *slicer)
{
    struct epc119_frame *frame = &slicer->frame;
    const char *levels = slicer->levels;
    slicer->levels[slicer->count] = '1';
    slicer->levels[slicer->count + 1] = '\0';
    if (!skip(&levels, NINE_ZEROS))
        return BURST_STRAY;
    if (!slicer->flawed && strcmp(levels, "01") == 0)
        return BURST_RESYNC;
    frame->fast_reply = skip(&levels, "11011100101");
    if ((!frame->fast_reply && !skip(&levels, "1100111010")) || slicer->plain_before < DETECT_S)
        return BURST_STRAY;
    for (frame->bits.count = 0; levels[0] && levels[1]; levels += 2) {
        if (levels[0] == levels[1])
            return BURST_BROKEN;
        bits_append(&frame->bits, levels[0] == '1', 1);
    }
    frame->end = slicer->last_edge + (levels[0] ? 0 : LEVEL_S);
    return slicer->flawed ? BURST_BROKEN : BURST_FRAME;
}

bool epc119_slicer_step(struct epc119_slicer *slicer, float envelope, double time, double period)
{
    float middle = slicer->shallow ? 0.85F : 0.5F;
    if ((envelope < middle) != slicer->low)
        take_edge(slicer,
                  time - period * (envelope - middle) / (envelope - slicer->previous + 1e-12F),
                  period);
    slicer->previous = envelope;
    slicer->bottom = fminf(slicer->bottom, envelope);
    if (!slicer->busy || slicer->low || time - slicer->last_edge < LONGEST_HIGH_LEVELS * LEVEL_S)
        return false;
    slicer->busy = false;
    slicer->frame.kind = interpret(slicer);
    return !slicer->other_depth;
}
