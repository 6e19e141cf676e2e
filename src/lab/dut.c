#include "lab/dut.h"

#include "base/numeric.h"

const char *const operation_names[] = {"query", "read", "write", "backscatter", NULL};

void dut_probe(struct dut *dut, void (*ask)(struct dut *dut, struct answer *answer),
               struct trial *trials, size_t count)
{
    struct answer answers[DUT_MOST_TRIALS];
    for (size_t i = 0; i < count; i++) {
        station_blink(dut->prober.station, amplitude_from_db(trials[i].level_db));
        ask(dut, &answers[i]);
    }
    prober_drain(&dut->prober);
    for (size_t i = 0; i < count; i++) {
        trials[i].succeeded = trials[i].sighted = answers[i].clear;
        trials[i].sighting = answers[i].sighting;
    }
}
