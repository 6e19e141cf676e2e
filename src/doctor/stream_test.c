#include "doctor/stream_test.h"

#include "station/ack_link.h"

#define PROOF_S 1.0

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

static bool gives_handles(struct station *station, size_t rung, double patience_s)
{
    station_use_buffers(station, rung);
    station_review_link(station);
    return ack_link_check(station, patience_s, &(struct error){0}) == STATUS_OK;
}

/* Buffers that have been enlarged have shown already that shorter ones do not hold. */
bool stream_test_shorten_for_handles(struct station *station, double patience_s)
{
    size_t usual = station->phy->radio->ladder.rung;
    if (usual == 0 || station->counts.enlargements > 0)
        return false;
    for (size_t rung = usual; rung-- > 0 && !station_halted(station);) {
        if (!gives_handles(station, rung, patience_s))
            continue;
        if (holds(station, rung, PROOF_S) && gives_handles(station, rung, patience_s))
            return true;
        break;
    }
    gives_handles(station, usual, patience_s);
    return false;
}
