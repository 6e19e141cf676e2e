/* Finds out whether the sample stream holds, and with how little latency it would. */
#ifndef SDRFID_DOCTOR_STREAM_TEST_H
#define SDRFID_DOCTOR_STREAM_TEST_H

#include "station/station.h"

/* Sends harmless commands, and listens after each as for a reply. */
void stream_test_exercise(struct station *station, double duration_s);

/* The lowest rung of the radio's ladder that holds for `duration_s`;
 * false if none does. The station is left paused, on the rung that it had. */
bool stream_test_find_least(struct station *station, double duration_s, size_t *rung,
                            double *latency_us);

/* Goes down the ladder to the longest buffers that give a handle soon enough, and keeps them if
 * they then hold through a trial. Else it goes back, and returns false. */
bool stream_test_shorten_for_handles(struct station *station, double patience_s);

#endif
