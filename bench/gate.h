/* What the gate's benchmarks share. */
#ifndef SDRFID_BENCH_GATE_H
#define SDRFID_BENCH_GATE_H

#include "bench.h"
#include "support/doorway.h"

/* $ROW picks one row of a table by its number. */
static inline bool is_wanted_row(size_t index)
{
    return wanted("ROW", index + 1) == index + 1;
}

static inline double percent(size_t part, size_t whole)
{
    return whole ? 100.0 * (double)part / (double)whole : 0;
}

#endif
