#include "doctor/stream_test.h"

/* NAKs, whose echoes show lost samples, with plain carrier between them, which shows the noise. */
void stream_test_exercise(struct station *station, double duration_s)
{
    struct phy *phy = station->phy;
    double quiet_us = 64 * phy->timing.tpri_us;
    for (double end_s = phy_now_s(phy) + duration_s;
         phy_now_s(phy) < end_s && !station_halted(station);) {
        if (station->trying_buffers && station_is_broken(station))
            return;
        if (station_due(station, 2 * quiet_us))
            station_service(station, 2 * quiet_us);
        double end = phy_send(phy, &COMMAND(COMMAND_NAK, 0));
        double quiet_end = end + (phy->timing.t1_most_us + quiet_us) * phy->per_us;
        phy_hold(phy, quiet_end + phy->timing.rtcal_us * phy->per_us);
        phy_listen(phy, end, &gen2_commands[COMMAND_QUERY].reply);
        phy_receive(phy, 1, false, INFINITY);
        phy_listen_until(phy, quiet_end);
        if (phy->missing_echoes == 0)
            backscatter_learn_noise(phy->rx,
                                    phy_to_received(phy, quiet_end - quiet_us * phy->per_us),
                                    phy_to_received(phy, quiet_end));
    }
}

static bool holds(struct station *station, size_t rung, double duration_s)
{
    return station_try_buffers(station, rung, stream_test_exercise, duration_s);
}

/* Short trials find the blocks that leave each request enough time. From there up, long ones find
 * the queue that outlasts a pause; one that fails ends at its first break. */
bool stream_test_find_least(struct station *station, double duration_s, size_t *rung,
                            double *latency_us)
{
    struct radio *radio = station->phy->radio;
    size_t usual = radio->ladder.rung;
    size_t low = 0;
    for (size_t high = usual; low < high && !station_halted(station);) {
        size_t middle = (low + high) / 2;
        if (holds(station, middle, duration_s / 16))
            high = middle;
        else
            low = middle + 1;
    }
    while (low < radio->ladder.count && !station_halted(station) &&
           !holds(station, low, duration_s))
        low++;
    *rung = low;
    *latency_us = phy_latency_us(station->phy);
    bool found = low < radio->ladder.count && !station_halted(station);
    station_use_buffers(station, usual);
    station_review_link(station);
    station_pause(station);
    return found;
}
