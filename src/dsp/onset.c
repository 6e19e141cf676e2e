#include "dsp/onset.h"

#include "base/numeric.h"

/* In symbols. A weak pilot shows only once all of it has come, and a strong one at once; so its
 * level is taken from those that follow. */
enum { PILOT = 32, FOLLOWING = 16, OVERLOOKED = 8 };

_Static_assert(OVERLOOKED + PILOT + FOLLOWING <= ONSET_MEMORY, "every symbol that counts is kept");

/* Energies over the noise's: half way to that of the weakest reply that can be read, and one from
 * which noise cannot move the start. */
#define SUSPICIOUS 1.4
#define SHARP 10.0

bool onset_bears(unsigned cycles, double tolerance)
{
    return cycles * tolerance < 0.45;
}

void onset_begin(struct onset *onset, double from, double cycle, unsigned cycles, double noise)
{
    onset->from = from;
    onset->cycle = cycle;
    onset->cycles = cycles;
    onset->noise = noise / (cycle * cycles);
    onset->count = onset->decides_at = 0;
}

static double cell_of(const struct onset *onset, size_t symbol)
{
    return onset->from + (double)symbol * onset->cycle * onset->cycles;
}

double onset_reach(const struct onset *onset)
{
    return cell_of(onset, onset->count + 1) + 1.25 * onset->cycle + 1;
}

static size_t first_suspect(const struct onset *onset)
{
    size_t end = onset->decides_at ? onset->decides_at - FOLLOWING : onset->count;
    return end - min_size(end, OVERLOOKED + PILOT);
}

double onset_cleared(const struct onset *onset)
{
    return cell_of(onset, first_suspect(onset));
}

static double mean_of_last(const struct onset *onset, size_t count)
{
    double sum = 0;
    for (size_t i = onset->count - count; i < onset->count; i++)
        sum += onset->energies[i % ONSET_MEMORY];
    return sum / (double)count;
}

/* The step that fits best: after it, the energies lie nearer to the level than to the noise. */
static void place_start(struct onset *onset)
{
    double level = mean_of_last(onset, FOLLOWING);
    double excess = 0;
    double most = -INFINITY;
    for (size_t i = onset->count; i-- > first_suspect(onset);) {
        excess += onset->energies[i % ONSET_MEMORY] - (level + onset->noise) / 2;
        if (excess > most) {
            most = excess;
            onset->start = cell_of(onset, i);
        }
    }
    onset->sharp = onset->noise > 0 && level > SHARP * onset->noise;
}

/* The subcarrier's phase is not known, so it is read twice, a quarter of a cycle apart. */
bool onset_step(struct onset *onset, const struct baseband *baseband)
{
    double cell = cell_of(onset, onset->count);
    double energy = 0;
    for (int quarters = 0; quarters < 2; quarters++)
        energy += iq_power(baseband_symbol(baseband, cell + quarters * onset->cycle / 4,
                                           onset->cycle, onset->cycles)
                               .value);
    onset->energies[onset->count++ % ONSET_MEMORY] = energy / 2;

    if (onset->decides_at == 0 && onset->count >= PILOT &&
        mean_of_last(onset, PILOT) > SUSPICIOUS * onset->noise)
        onset->decides_at = onset->count + FOLLOWING;
    if (onset->count != onset->decides_at)
        return false;
    place_start(onset);
    return true;
}
