#include "dsp/baseband.h"

#include "base/numeric.h"

static void oscillator_start(struct oscillator *oscillator, double omega, double complex value)
{
    oscillator->value = value;
    if (omega == oscillator->omega && oscillator->step != 0)
        return;
    double complex step = iq_phasor(omega);
    double complex rotation = 1;
    for (size_t i = 0; i < BASEBAND_CHUNK; i++, rotation *= step)
        oscillator->table[i] = (iq)rotation;
    oscillator->omega = omega;
    oscillator->step = rotation;
}

static void oscillator_advance(struct oscillator *oscillator, size_t count)
{
    oscillator->value *=
        count == BASEBAND_CHUNK ? oscillator->step : iq_phasor(oscillator->omega * (double)count);
}

void baseband_begin(struct baseband *baseband, const struct carrier *carrier, int64_t first_sample,
                    size_t decimation)
{
    baseband->kernels = kernels_fastest();
    baseband->first_sample = baseband->next_sample = first_sample;
    baseband->decimation = decimation;
    baseband->cell_count = baseband->partial_count = 0;
    baseband->integral[0] = baseband->partial = 0;
    baseband->axis = 1;
    baseband->quadrature_gain = 1;

    baseband->dc = (iq)carrier->dc;
    oscillator_start(&baseband->carrier, -carrier->omega, 1);
    baseband->tone_count = carrier->tone_count;
    for (size_t i = 0; i < carrier->tone_count; i++) {
        const struct tone *tone = &carrier->tones[i];
        double phase = tone->omega * ((double)first_sample - carrier->tone_epoch);
        oscillator_start(&baseband->tones[i], tone->omega, tone->amplitude * iq_phasor(phase));
    }
}

void baseband_begin_view(struct baseband *view, const struct baseband *window,
                         const struct pulse_shape *shape)
{
    view->kernels = window->kernels;
    view->first_sample = window->first_sample;
    view->decimation = window->decimation;
    view->cell_count = 0;
    view->integral[0] = 0;
    view->axis = 1;
    view->quadrature_gain = 1;
    view->shape = *shape;
}

/* Returns `in` if there is nothing to do. DC that does not turn is only more leakage. */
static const iq *clean(struct baseband *baseband, const iq *in, iq *out, size_t count)
{
    for (size_t t = 0; t < baseband->tone_count; t++) {
        struct oscillator *tone = &baseband->tones[t];
        iq value = (iq)tone->value;
        for (size_t i = 0; i < count; i++)
            out[i] = in[i] - value * tone->table[i];
        oscillator_advance(tone, count);
        in = out;
    }
    struct oscillator *carrier = &baseband->carrier;
    if (carrier->omega == 0)
        return in;
    baseband->kernels->mix(in, baseband->dc, carrier->table, (iq)carrier->value, out, count);
    oscillator_advance(carrier, count);
    return out;
}

/* In double precision, since the leakage is integrated along with the tag. */
void baseband_add_cells(struct baseband *baseband, const iq *sums, size_t count, double scale)
{
    for (size_t done = 0, part = 0; done < count; done += part, baseband->cell_count += part) {
        size_t next = (baseband->cell_count + 1) % BASEBAND_RING;
        part = min_size(count - done, BASEBAND_RING - next);
        baseband->kernels->accumulate(sums + done, scale,
                                      baseband->integral[baseband->cell_count % BASEBAND_RING],
                                      baseband->integral + next, part);
    }
}

static void integrate(struct baseband *baseband, const iq *samples, size_t count)
{
    size_t decimation = baseband->decimation;
    double scale = 1 / (double)decimation;
    for (size_t i = 0; i < count;) {
        iq sums[BASEBAND_CHUNK];
        size_t cells =
            baseband->partial_count ? 0 : min_size((count - i) / decimation, BASEBAND_CHUNK);
        if (cells > 0) {
            if (decimation > 1)
                baseband->kernels->sum_blocks(samples + i, decimation, sums, cells);
            baseband_add_cells(baseband, decimation > 1 ? sums : samples + i, cells, scale);
            i += cells * decimation;
            continue;
        }
        baseband->partial += samples[i++];
        if (++baseband->partial_count == decimation) {
            baseband_add_cells(baseband, &baseband->partial, 1, scale);
            baseband->partial = 0;
            baseband->partial_count = 0;
        }
    }
}

void baseband_push(struct baseband *baseband, const iq *samples, size_t count)
{
    size_t chunk =
        baseband->tone_count > 0 || baseband->carrier.omega != 0 ? BASEBAND_CHUNK : count;
    for (size_t done = 0; done < count; done += chunk) {
        iq cleaned[BASEBAND_CHUNK];
        size_t part = min_size(count - done, chunk);
        integrate(baseband, clean(baseband, samples + done, cleaned, part), part);
    }
    baseband->next_sample += (int64_t)count;
}

void baseband_run(const struct baseband *baseband, double start, double cycle, unsigned cycles,
                  double complex *values, size_t count)
{
    double complex edges[BASEBAND_MOST_RUN_CYCLES + 3];
    size_t total = count * cycles;
    for (size_t k = 0; k < total + 3; k++)
        edges[k] = baseband_integral(baseband, start + cycle * ((double)k - 1));
    double per_length = 1 / (cycle * cycles);
    for (size_t first = 0; first < total; first += cycles) {
        const double complex *edge = edges + 1 + first;
        double complex rise = (edge[cycles + 1] - edge[cycles - 1]) - (edge[1] - edge[-1]);
        double complex sum = rise * 0.125;
        for (unsigned k = 0; k < cycles; k++)
            sum += 2 * baseband_integral(baseband, start + cycle * ((double)(first + k) + 0.5)) -
                   edge[k] - edge[k + 1];
        *values++ = baseband_weigh(baseband, sum * per_length);
    }
}

struct edge_reading baseband_edges(const struct baseband *baseband,
                                   const struct symbol_reading *reading, double start,
                                   double length, unsigned cycles, bool starts_with_edge,
                                   double gate, double skew)
{
    unsigned chips = 2 * cycles;
    double chip = length / chips;
    double complex sums[2] = {0, 0};
    for (unsigned j = !starts_with_edge; j < chips; j++) {
        double edge = start + j * chip + (j % 2 ? skew : -skew) / 2;
        sums[j % 2] += baseband_integral(baseband, edge + gate) -
                       baseband_integral(baseband, edge - gate) -
                       2 * gate * (reading->mean + (j * chip - length / 2) * reading->slope);
    }
    return (struct edge_reading){baseband_weigh(baseband, sums[1]),
                                 -baseband_weigh(baseband, sums[0]),
                                 starts_with_edge ? chips : chips - 1 - 2 * gate / length};
}

double complex baseband_violation(const struct baseband *baseband, double start, double cycle)
{
    static const double weights[] = {-1. / 6, 4. / 6, -1, 4. / 6, -1. / 6};
    double complex sum = 0;
    for (int k = 0; k < 5; k++)
        sum += weights[k] * (baseband_integral(baseband, start + cycle * (k - 1)) -
                             baseband_integral(baseband, start + cycle * (k - 2)));
    return baseband_weigh(baseband, sum / cycle);
}
