#include "station/sounding.h"

#include <liquid/liquid.h>
#include <stdlib.h>

#include "base/numeric.h"
#include "dsp/pie_rx.h"
#include "dsp/tones.h"
#include "station/echo_watch.h"

#define LONGEST_DELAY_US 150e3

/* Long enough for the Pluto's processor to refill its queue after a step of a sounding. */
#define REST_US 500.0

/* Two readings in a row that agree so well, and stand so far over the silence, are the carrier. */
#define SETTLED_WITHIN 0.02
#define SETTLED_OVER_SILENCE 10.0

/* Our own carrier comes back within this of 0 Hz. */
#define GREATEST_OFFSET_HZ 10e3

/* Two alignments of one stream agree better than this, whatever their links. */
#define LEAST_SLIP_US 3.0

enum { CAPACITY = 1 << 15 };

struct sounder {
    struct phy *phy;
    struct pie_rx *echo_finder;
    struct tone_finder *tone_finder;
    struct echo_watch *echo_watch;
    int64_t marked_at; /* what had been received when the marker was sent */
    double marker_end;
    bool marker_heard;
    int64_t aligned_stream, slipped_stream; /* each by its start on the timeline, or -1 */
    int64_t first;                          /* of the latest sounding, while `samples` holds it */
    size_t count;

    iq samples[CAPACITY];
};

static void rest(void *context)
{
    struct phy *phy = context;
    if (phy->running && phy_is_hurried(phy))
        phy_wait(phy, phy_now(phy) + phy_samples_in(phy, REST_US));
}

static size_t recall(struct sounder *sounder, double end, int64_t *first)
{
    size_t count = min_size((size_t)phy_samples_in(sounder->phy, SOUNDING_US), CAPACITY);
    *first = (int64_t)phy_to_received(sounder->phy, end) - (int64_t)count;
    phy_recall(sounder->phy, *first, sounder->samples, count);
    return count;
}

static void learn_noise(struct sounder *sounder, double cycle)
{
    struct phy *phy = sounder->phy;
    double first = (double)sounder->first;
    backscatter_begin(phy->rx, &phy->carrier, sounder->first, cycle);
    backscatter_push(phy->rx, sounder->samples, sounder->count);
    backscatter_learn_noise(phy->rx, first, first + (double)sounder->count);
}

bool sounder_take(struct sounder *sounder, double end)
{
    struct phy *phy = sounder->phy;
    phy_wait(phy, end);
    if (!phy_ok(phy))
        return false;
    int64_t first = 0;
    size_t count = recall(sounder, end, &first);
    carrier_fit(&phy->carrier, sounder->samples, count, phy->radio->rate_hz);
    tone_finder_fit(sounder->tone_finder, &phy->carrier, sounder->samples, count, first);
    sounder->first = first;
    sounder->count = count;
    learn_noise(sounder, phy_samples_in(phy, phy->timing.tpri_us));
    bool clipped = phy->last_clipped > first;
    rest(phy);
    return clipped;
}

static void harm_at(struct sounder *sounder, double blf_hz, double *amplitude, double *phase)
{
    struct phy *phy = sounder->phy;
    backscatter_forget_noise(phy->rx);
    learn_noise(sounder, phy->radio->rate_hz / blf_hz);
    backscatter_harm(phy->rx, ENCODING_M8, amplitude, phase);
    rest(phy);
}

double sounder_noise_at(struct sounder *sounder, double blf_hz)
{
    double amplitude = 0;
    double phase = 0;
    harm_at(sounder, blf_hz, &amplitude, &phase);
    return amplitude + phase;
}

double sounder_least_noise_at(struct sounder *sounder, double blf_hz)
{
    double amplitude = 0;
    double phase = 0;
    harm_at(sounder, blf_hz, &amplitude, &phase);
    return 2 * fmin(amplitude, phase);
}

static bool on_echo(void *context, const struct pie_frame *frame)
{
    struct sounder *sounder = context;
    struct phy *phy = sounder->phy;
    const struct command_layout *marker = &gen2_commands[COMMAND_NAK];
    if (sounder->marker_heard || frame->manchester || frame->bits.count != marker->code_bits ||
        bits_number(&frame->bits, 0, marker->code_bits) != marker->code)
        return false;
    double moved = frame->end - phy_to_received(phy, sounder->marker_end);
    if (!phy->radio->reports_breaks && sounder->aligned_stream == phy->started_at &&
        fabs(moved) > phy_samples_in(phy, LEAST_SLIP_US))
        sounder->slipped_stream = phy->started_at;
    sounder->aligned_stream = phy->started_at;
    phy->delay = fmax(0, phy->delay + moved);
    sounder->marker_heard = true;
    return true;
}

void sounder_mark(struct sounder *sounder)
{
    sounder->marked_at = sounder->phy->received;
    sounder->marker_end = phy_send_pie(sounder->phy, &COMMAND(COMMAND_NAK, 0));
}

bool sounder_align(struct sounder *sounder)
{
    struct phy *phy = sounder->phy;
    int64_t next = max_i64(sounder->marked_at, phy->received - PHY_HISTORY / 2);
    sounder->marker_heard = false;
    pie_rx_reset(sounder->echo_finder, next);
    double give_up = sounder->marker_end + phy_samples_in(phy, LONGEST_DELAY_US);
    while (phy_ok(phy) && !sounder->marker_heard && phy_now(phy) < give_up) {
        phy_wait(phy, phy_now(phy) + phy_samples_in(phy, 50));
        while (next < phy->received) {
            size_t count = min_size((size_t)(phy->received - next), CAPACITY);
            phy_recall(phy, next, sounder->samples, count);
            pie_rx_push(sounder->echo_finder, sounder->samples, count);
            next += (int64_t)count;
        }
    }
    return sounder->marker_heard;
}

bool sounder_found_slip(const struct sounder *sounder)
{
    return sounder->slipped_stream == sounder->phy->started_at ||
           echo_watch_found_slip(sounder->echo_watch);
}

/* The strongest line that could be our own carrier. The window keeps the others out. */
static double level_near_zero(iq *samples, size_t count, double rate_hz)
{
    double weight = 0;
    for (size_t i = 0; i < count; i++) {
        float window = liquid_blackmanharris((unsigned)i, (unsigned)count);
        samples[i] *= window;
        weight += window;
    }
    double greatest = 0;
    int lines = (int)ceil(2 * GREATEST_OFFSET_HZ * (double)count / rate_hz);
    for (int line = -lines; line <= lines; line++) {
        double complex turn = iq_phasor(M_PI * line / (double)count);
        double complex sum = 0;
        for (size_t i = 0; i < count; i++)
            sum = sum * turn + samples[i];
        greatest = fmax(greatest, cabs(sum));
    }
    return greatest / weight;
}

static double level_before(struct sounder *sounder, double end, iq dc, bool selective)
{
    struct carrier carrier = {0};
    double rate_hz = sounder->phy->radio->rate_hz;
    int64_t first = 0;
    phy_wait(sounder->phy, end);
    size_t count = recall(sounder, end, &first);
    for (size_t i = 0; i < count; i++)
        sounder->samples[i] -= dc;
    if (selective)
        return level_near_zero(sounder->samples, count, rate_hz);
    carrier_fit(&carrier, sounder->samples, count, rate_hz);
    return carrier.level;
}

struct trial_levels sounder_watch_trial(struct sounder *sounder, double end, bool selective)
{
    struct phy *phy = sounder->phy;
    double time = phy_now(phy);
    int64_t first = 0;
    size_t count = recall(sounder, time, &first);
    double complex dc = 0;
    double complex turning = 0;
    double power = 0;
    double weight = 0;
    for (size_t i = 0; i < count; i++) {
        double window = selective ? liquid_blackmanharris((unsigned)i, (unsigned)count) : 1;
        dc += window * sounder->samples[i];
        weight += window;
    }
    dc /= weight;
    for (size_t i = 1; i < count; i++) {
        turning += (sounder->samples[i] - dc) * conj(sounder->samples[i - 1] - dc);
        power += iq_power(sounder->samples[i] - dc) / (double)count;
    }

    struct trial_levels levels = {.dark = level_before(sounder, time, (iq)dc, selective),
                                  .dark_rms = sqrt(power),
                                  .dark_offset_hz =
                                      carg(turning) * phy->radio->rate_hz / (2 * M_PI)};
    for (double before = 0; time < end && phy_ok(phy);) {
        time += phy_samples_in(phy, SOUNDING_US);
        double level = level_before(sounder, time, (iq)dc, selective);
        levels.lit = fmax(levels.lit, level);
        if (level > SETTLED_OVER_SILENCE * levels.dark &&
            fmin(level, before) > (1 - SETTLED_WITHIN) * levels.lit)
            break;
        before = level;
    }
    return levels;
}

struct sounder *sounder_create(struct phy *phy)
{
    struct sounder *sounder = calloc(1, sizeof *sounder);
    if (!sounder)
        return NULL;
    sounder->phy = phy;
    sounder->aligned_stream = sounder->slipped_stream = -1;
    sounder->echo_finder =
        pie_rx_create(phy->radio->rate_hz, (struct pie_listener){on_echo, NULL, sounder});
    sounder->tone_finder = tone_finder_create((struct tone_rest){rest, phy});
    sounder->echo_watch = echo_watch_create(phy);
    if (sounder->echo_finder && sounder->tone_finder && sounder->echo_watch)
        return sounder;
    sounder_destroy(sounder);
    return NULL;
}

void sounder_destroy(struct sounder *sounder)
{
    if (!sounder)
        return;
    pie_rx_destroy(sounder->echo_finder);
    tone_finder_destroy(sounder->tone_finder);
    echo_watch_destroy(sounder->echo_watch);
    free(sounder);
}
