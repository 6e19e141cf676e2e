#include "lab/dut.h"

#include "base/numeric.h"

const char *const operation_names[] = {"query", "read", "write", "backscatter", NULL};

void subject_probe(struct subject *subject,
                   void (*ask)(struct subject *subject, struct answer *answer),
                   struct trial *trials, size_t count)
{
    struct answer answers[SUBJECT_MOST_TRIALS];
    for (size_t i = 0; i < count; i++) {
        station_blink(subject->prober.station, amplitude_from_db(trials[i].level_db));
        ask(subject, &answers[i]);
    }
    prober_drain(&subject->prober);
    for (size_t i = 0; i < count; i++) {
        trials[i].succeeded = trials[i].sighted = answers[i].clear;
        trials[i].sighting = answers[i].sighting;
    }
}
