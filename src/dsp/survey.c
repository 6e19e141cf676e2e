#include "dsp/survey.h"

#include <liquid/liquid.h>
#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "dsp/kernels.h"

#define WIDEST_BIN_HZ 8e3
/* Sidelobes 74 dB down, and a main lobe of LOBE bins on either side. */
#define KAISER_BETA 10.0F
enum { LOBE = 3, LEAST_SIZE = 64 };

/* A line's peak over the mean of the rest of its channel. Noise seldom reaches the first, and a
 * carrier does even within a command. */
#define LEAST_PROMINENCE 10.0
#define PURE_PROMINENCE 100.0

#define WEAKEST_LINE 1e-5F /* against the strongest */

/* Beside a DC, a line this much weaker may still be the carrier. */
#define WEAKEST_BESIDE_DC 0.02F

/* Against the line that it is mirrored about; a weaker one is surely a sideband. */
#define WEAKEST_MIRRORED 0.03

bool survey_init(struct survey *survey, double rate_hz)
{
    size_t size = LEAST_SIZE;
    while (rate_hz > WIDEST_BIN_HZ * (double)size)
        size *= 2;
    double bin_hz = rate_hz / (double)size;
    *survey = (struct survey){
        .rate_hz = rate_hz,
        .least_offset_hz = (LOBE + 1.5) * WIDEST_BIN_HZ,
        .reach = min_size((size_t)(SURVEY_CHANNEL_HZ / bin_hz), size / 2 - 1),
        .window = malloc(size * sizeof(float)),
        .padded = malloc(2 * size * sizeof(float)),
    };
    if (!survey->window || !survey->padded || !dft_init(&survey->dft, size))
        return false;
    survey->power = survey->padded + size / 2;
    double sum = 0;
    for (size_t i = 0; i < size; i++)
        sum += survey->window[i] = liquid_kaiser((unsigned)i, (unsigned)size, KAISER_BETA);
    for (size_t i = 0; i < size; i++)
        survey->window[i] /= (float)sum;
    return true;
}

void survey_release(struct survey *survey)
{
    dft_release(&survey->dft);
    free(survey->window);
    free(survey->padded);
    *survey = (struct survey){0};
}

static float greatest_of(const float *values, size_t count)
{
    float least = 0;
    float greatest = 0;
    kernels_fastest()->extremes(values, count, &least, &greatest);
    return greatest;
}

static ptrdiff_t place_of_greatest(const float *values, size_t count)
{
    float greatest = greatest_of(values, count);
    size_t place = 0;
    while (place + 1 < count && values[place] < greatest)
        place++;
    return (ptrdiff_t)place;
}

/* A reader's sidebands, and its tags', come in pairs; a lone line beside 0 Hz is a carrier or a
 * tone, and neither it nor what is at 0 Hz may hide the other. Returns the power that was taken
 * out. */
static float take_out_dc(struct survey *survey)
{
    float *power = survey->power;
    ptrdiff_t nearest =
        (ptrdiff_t)(survey->least_offset_hz / survey->rate_hz * (double)survey->dft.size) + 1;
    if (nearest >= (ptrdiff_t)survey->reach)
        return 0;
    size_t count = survey->reach - (size_t)nearest + 1;
    float above = greatest_of(power + nearest, count);
    float below = greatest_of(power - survey->reach, count);
    float line = fmaxf(above, below);
    float dc = power[0];
    if (line < WEAKEST_BESIDE_DC * dc || line < 10 * fminf(above, below) ||
        greatest_of(power - LOBE, 2 * LOBE + 1) > dc)
        return 0;
    for (ptrdiff_t i = -LOBE; i <= LOBE; i++)
        power[i] = power[(ptrdiff_t)survey->dft.size + i] = 0;
    return dc;
}

static double prominence_of(const struct survey *survey, const float *peak)
{
    ptrdiff_t reach = (ptrdiff_t)(2 * survey->reach / 3);
    float rest = 0;
    for (ptrdiff_t i = LOBE + 1; i <= reach; i++)
        rest += peak[i] + peak[-i];
    return *peak * 2.0 * (double)(reach - LOBE) / (rest + 1e-9 * *peak);
}

static void add_line(struct survey *survey, ptrdiff_t bin, bool pure)
{
    const float *peak = survey->power + bin;
    double below = log(peak[-1] / (double)*peak + 1e-9);
    double above = log(peak[1] / (double)*peak + 1e-9);
    double shift = below + above < 0 ? (below - above) / (2 * (below + above)) : 0;
    struct spectral_line line = {remainder(((double)bin + shift) / (double)survey->dft.size, 1) *
                                     survey->rate_hz,
                                 *peak, pure, false};
    size_t slot = min_size(survey->line_count, SURVEY_MOST_LINES - 1);
    if (slot < survey->line_count && survey->lines[slot].power >= line.power)
        return;
    survey->line_count = slot + 1;
    for (; slot > 0 && survey->lines[slot - 1].power < line.power; slot--)
        survey->lines[slot] = survey->lines[slot - 1];
    survey->lines[slot] = line;
}

static bool is_sideband(const struct survey *survey, struct spectral_line *line, size_t kept)
{
    for (size_t i = 0; i < kept; i++) {
        const struct spectral_line *carrier = &survey->lines[i];
        double turns = (2 * carrier->offset_hz - line->offset_hz) / survey->rate_hz;
        size_t bin = (size_t)lround((turns - floor(turns)) * (double)survey->dft.size);
        double mirror = greatest_of(survey->power + bin - 1, 3);
        bool mirrored = mirror > line->power / 2 && mirror < 2 * line->power &&
                        survey_distance_hz(survey, turns * survey->rate_hz, line->offset_hz) >
                            SURVEY_CHANNEL_HZ;
        line->mirrored |= mirrored;
        if (survey_distance_hz(survey, carrier->offset_hz, line->offset_hz) < SURVEY_CHANNEL_HZ ||
            (mirrored && line->power < WEAKEST_MIRRORED * carrier->power))
            return true;
    }
    return false;
}

static void find_lines(struct survey *survey, float dc)
{
    size_t size = survey->dft.size;
    const float *power = survey->power;
    float least = WEAKEST_LINE * greatest_of(power, size);
    survey->line_count = 0;
    for (size_t first = 0; first < size; first += survey->reach) {
        size_t count = min_size(survey->reach, size - first);
        if (!(greatest_of(power + first, count) > least))
            continue;
        ptrdiff_t bin = (ptrdiff_t)first + place_of_greatest(power + first, count);
        if (greatest_of(power + bin - survey->reach, 2 * survey->reach + 1) > power[bin])
            continue;
        double prominence = prominence_of(survey, power + bin);
        if (prominence > LEAST_PROMINENCE)
            add_line(survey, bin, prominence > PURE_PROMINENCE);
    }
    size_t kept = 0;
    for (size_t i = 0; i < survey->line_count; i++)
        if (!is_sideband(survey, &survey->lines[i], kept))
            survey->lines[kept++] = survey->lines[i];
    survey->line_count = kept;
    if (dc > least && survey->dc != 0 && kept < SURVEY_MOST_LINES)
        survey->lines[survey->line_count++] = (struct spectral_line){0, dc, true, false};
}

void survey_look(struct survey *survey, const iq *first, size_t first_count, const iq *rest)
{
    size_t size = survey->dft.size;
    iq *data = survey->dft.data;
    float *power = survey->power;
    first_count = min_size(first_count, size);
    for (size_t i = 0; i < first_count; i++)
        data[i] = first[i] * survey->window[i];
    for (size_t i = first_count; i < size; i++)
        data[i] = rest[i - first_count] * survey->window[i];
    dft_run(&survey->dft, size);
    for (size_t i = 0; i < size; i++)
        power[i] = crealf(data[i]) * crealf(data[i]) + cimagf(data[i]) * cimagf(data[i]);
    memcpy(survey->padded, power + size / 2, size / 2 * sizeof *power);
    memcpy(power + size, power, size / 2 * sizeof *power);

    bool stands_out = power[0] > 30 * fminf(power[LOBE + 1] + power[LOBE + 2],
                                            power[-LOBE - 1] + power[-LOBE - 2]) &&
                      power[0] > power[1] && power[0] > power[-1];
    survey->dc = stands_out ? data[0] : 0;
    find_lines(survey, take_out_dc(survey));
}
