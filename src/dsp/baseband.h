/* One listening window, cleaned and kept as a running integral.
 *
 * DC and tones are subtracted and the carrier is brought to rest. The integral between any two
 * instants then costs two look-ups, so the filter matched to a square wave of any clock is a few
 * subtractions. Time is in cells of `decimation` samples from the window's start. */
#ifndef SDRFID_DSP_BASEBAND_H
#define SDRFID_DSP_BASEBAND_H

#include "dsp/carrier.h"
#include "dsp/kernels.h"

enum { BASEBAND_RING = 1 << 17, BASEBAND_CHUNK = 128, BASEBAND_MOST_SHARPNESS = 12 };

struct axis_pulse {
    double width;     /* of a reading's peak against time, as a standard deviation in cells */
    double steepness; /* of baseband_edges() against lateness, over that of a square wave */
    double overlap;   /* the share of either neighbour that a symbol reads */
};

/* What a whitening filter has made of the square wave. */
struct pulse_shape {
    unsigned sharpness; /* how many times more exactly the clock must be known; 0 with no filter */
    double gate;        /* for baseband_edges() */
    struct axis_pulse axes[2];
};

struct oscillator {
    double omega;
    double complex value;
    double complex step;
    iq table[BASEBAND_CHUNK];
};

struct baseband {
    int64_t first_sample, next_sample;
    size_t decimation;
    size_t cell_count; /* the integral is known for the last BASEBAND_RING cells up to this */

    /* baseband_weigh() turns the leakage onto the real axis, and scales the other axis, which
     * holds the leakage's phase noise. */
    double complex axis;
    double quadrature_gain;
    struct pulse_shape shape;

    const struct kernels *kernels;
    iq dc;
    size_t tone_count;
    struct oscillator carrier, tones[CARRIER_MAX_TONES];
    size_t partial_count;
    iq partial;
    double complex integral[BASEBAND_RING];
};

/* `baseband` is zeroed, or has been used before. */
void baseband_begin(struct baseband *baseband, const struct carrier *carrier, int64_t first_sample,
                    size_t decimation);
void baseband_push(struct baseband *baseband, const iq *samples, size_t count);

/* A view has the cells of a window, filtered by its owner, who adds them. */
void baseband_begin_view(struct baseband *view, const struct baseband *window,
                         const struct pulse_shape *shape);
void baseband_add_cells(struct baseband *baseband, const iq *sums, size_t count, double scale);

static inline bool baseband_is_whitened(const struct baseband *baseband)
{
    return baseband->shape.sharpness > 0;
}

static inline unsigned baseband_sharpness(const struct baseband *baseband)
{
    return baseband_is_whitened(baseband) ? baseband->shape.sharpness : 1;
}

/* How many cycles beyond its end a symbol's reading needs. */
static inline double baseband_look_ahead(const struct baseband *baseband)
{
    return baseband_is_whitened(baseband) ? 0 : 1;
}

static inline double complex baseband_cell(const struct baseband *baseband, size_t cell)
{
    return baseband->integral[(cell + 1) % BASEBAND_RING] -
           baseband->integral[cell % BASEBAND_RING];
}

/* Sample n covers the time from n - 1/2 to n + 1/2. */
static inline double baseband_cell_of(const struct baseband *baseband, double sample)
{
    return (sample + 0.5 - (double)baseband->first_sample) / (double)baseband->decimation;
}

static inline double baseband_sample_of(const struct baseband *baseband, double cell)
{
    return cell * (double)baseband->decimation + (double)baseband->first_sample - 0.5;
}

/* Outside the known cells the result is meaningless, but safe. */
static inline double complex baseband_integral(const struct baseband *baseband, double cell)
{
    int32_t whole = (int32_t)cell;
    double complex before = baseband->integral[(uint32_t)whole % BASEBAND_RING];
    double complex after = baseband->integral[(uint32_t)(whole + 1) % BASEBAND_RING];
    return before + (after - before) * (cell - whole);
}

static inline double complex baseband_weigh(const struct baseband *baseband, double complex value)
{
    value *= baseband->axis;
    return CMPLX(creal(value), cimag(value) * baseband->quadrature_gain);
}

enum { SYMBOL_MAX_CYCLES = 4 };

struct symbol_reading {
    double complex value;      /* half the distance between the tag's states, times the sign */
    double complex correction; /* the part of that which is for the slope */
    double complex mean;       /* the baseline at the symbol's centre, not weighed */
    double complex slope;      /* of the baseline per cell, not weighed */
    double complex seams[2];   /* tracker_read()'s evidence of an edge at the start and the end */
};

/* Correlates with `cycles` cycles of subcarrier from `start`. A cycle's mean holds no data, so
 * the means of the cycles on either side give the baseline's slope, and with that taken out any
 * baseline up to a parabola reads zero. The price is one cycle of look-ahead, and 0.13 dB at most.
 * A whitened view has no baseline to speak of, and goes without. Inline, since a copy of the result
 * costs as much as the reading. */
__attribute__((always_inline)) static inline struct symbol_reading
baseband_symbol(const struct baseband *baseband, double start, double cycle, unsigned cycles)
{
    double length = cycle * cycles;
    double complex first = baseband_integral(baseband, start);
    double complex edge = first;
    double complex sum = 0;
    double complex first_cycle = 0;
    double complex last_cycle = 0;
    for (unsigned k = 0; k < cycles; k++) {
        double complex middle = baseband_integral(baseband, start + cycle * (k + 0.5));
        double complex next = baseband_integral(baseband, start + cycle * (k + 1));
        sum += (middle - edge) - (next - middle);
        last_cycle = next - edge;
        first_cycle = k == 0 ? last_cycle : first_cycle;
        edge = next;
    }
    double per_length = 1 / length;
    if (baseband_is_whitened(baseband))
        return (struct symbol_reading){.value = sum * per_length,
                                       .mean = (edge - first) * per_length};
    double complex before = first - baseband_integral(baseband, start - cycle);
    double complex after = baseband_integral(baseband, start + length + cycle) - edge;
    double complex rise = (after + last_cycle) - (first_cycle + before);
    return (struct symbol_reading){
        .value = baseband_weigh(baseband, (sum + rise * 0.125) * per_length),
        .correction = baseband_weigh(baseband, rise * (0.125 * per_length)),
        .mean = (edge - first) * per_length,
        .slope = rise * (0.5 * cycles * per_length * per_length),
    };
}

enum { BASEBAND_MOST_RUN_CYCLES = 16 };

/* The values that baseband_symbol() reads in the plain view, of `count` symbols in a row, which
 * share their look-ups. */
void baseband_run(const struct baseband *baseband, double start, double cycle, unsigned cycles,
                  double complex *values, size_t count);

struct edge_reading {
    /* 2 x count x the edges' lateness x the symbol's value: of the edges within a cycle, and of
     * those between cycles. */
    double complex inner_area, outer_area;
    double count; /* of edges, less the share that the baseline takes */
};

/* Integrates over `gate` cells on either side of the symbol's edges. Its first instant is an edge
 * only after a symbol of the same sign. The inner edges are `skew` later than the outer ones. */
struct edge_reading baseband_edges(const struct baseband *baseband,
                                   const struct symbol_reading *reading, double start,
                                   double length, unsigned cycles, bool starts_with_edge,
                                   double gate, double skew);

/* Reads FM0's violation: how far the cycle's mean lies below a cubic through its neighbours'. It
 * has BASEBAND_VIOLATION_NOISE times the noise power of a symbol. */
double complex baseband_violation(const struct baseband *baseband, double start, double cycle);

#define BASEBAND_VIOLATION_NOISE (35. / 18)

#endif
