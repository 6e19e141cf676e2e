#include "cli/waiting.h"

#include <stdio.h>

#include "station/ack_link.h"
#include "station/ack_timing.h"

#define LONG_WAIT_S 0.5
#define NOTE_EVERY_S 5.0

void waiting_announce(struct output *output, struct station *station)
{
    if (station->method != METHOD_SPECULATIVE || ack_link_handle_s(station) < LONG_WAIT_S)
        return;
    station_pause(station);
    output_note(output,
                "at %.0f us of latency the ACK must be guessed, and each handle takes about %.1f s",
                phy_latency_us(station->phy), ack_link_handle_s(station));
    station_resume(station);
}

bool waiting_show(struct output *output, const struct station *station, double *noted_s)
{
    const struct phy *phy = station->phy;
    double latency_us = phy_latency_us(phy);
    if (station->method != METHOD_SPECULATIVE)
        return false;
    double waited_s =
        1e-6 * phy->guesses_in_a_row * ack_timing_try_us(&phy->link, &phy->timing, latency_us);
    if (waited_s < LONG_WAIT_S)
        return false;
    bool live = output->format == FORMAT_TABLE && output->is_terminal;
    if (live ? !output_live_due(output)
             : waited_s < NOTE_EVERY_S || phy_now_s(phy) < *noted_s + NOTE_EVERY_S)
        return true;
    char text[128];
    snprintf(text, sizeof text, "guessing the tag's RN16: %u tries so far; one in %.0f is right",
             phy->guesses_in_a_row, ack_timing_tries(&phy->link, &phy->timing, latency_us));
    *noted_s = phy_now_s(phy);
    if (live) {
        line_append(output_line(output), "%s\n", text);
        output_live_show(output);
    } else {
        output_note(output, "%s", text);
    }
    return true;
}
