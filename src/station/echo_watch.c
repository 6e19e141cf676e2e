#include "station/echo_watch.h"

#include <stdlib.h>

#include "dsp/pie_rx.h"

/* Edges are measured better than this, on any link and after a change of level. */
#define TOLERANCE_US 6.0

enum { STRAYS_FOR_A_SLIP = 3 };

struct echo_watch {
    struct phy *phy;
    struct pie_rx *finder;
    unsigned strays;        /* commands in a row that came back where none was sent */
    int64_t slipped_stream; /* by its start on the timeline, or -1 */
};

static bool on_frame(void *context, const struct pie_frame *frame)
{
    struct echo_watch *watch = context;
    const struct phy *phy = watch->phy;
    if (frame->manchester || frame->doubtful || frame->faint)
        return false;
    bool in_place =
        !phy->check_echoes ||
        phy_may_have_sent(phy, phy_from_received(phy, frame->start),
                          phy_from_received(phy, frame->end), phy_samples_in(phy, TOLERANCE_US));
    watch->strays = in_place ? 0 : watch->strays + 1;
    if (watch->strays >= STRAYS_FOR_A_SLIP)
        watch->slipped_stream = phy->started_at;
    return true;
}

static void on_samples(void *context, const iq *samples, size_t count)
{
    const struct echo_watch *watch = context;
    pie_rx_push(watch->finder, samples, count);
}

struct echo_watch *echo_watch_create(struct phy *phy)
{
    struct echo_watch *watch = calloc(1, sizeof *watch);
    if (!watch)
        return NULL;
    watch->phy = phy;
    watch->slipped_stream = -1;
    if (!radio_hides_slips(phy->radio))
        return watch;
    watch->finder =
        pie_rx_create(phy->radio->rate_hz, (struct pie_listener){on_frame, NULL, watch});
    if (!watch->finder) {
        free(watch);
        return NULL;
    }
    phy->listener = (struct sample_listener){on_samples, watch};
    return watch;
}

void echo_watch_destroy(struct echo_watch *watch)
{
    if (watch)
        pie_rx_destroy(watch->finder);
    free(watch);
}

bool echo_watch_found_slip(const struct echo_watch *watch)
{
    return watch->slipped_stream == watch->phy->started_at;
}
