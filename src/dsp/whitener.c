#include "dsp/whitener.h"

#include <stdlib.h>

#include "base/numeric.h"

enum { POINTS = 256, SMOOTHING = WHITENER_LAG - NOISE_ORDER };

/* Less would be lost again to the harder search. */
#define LEAST_GAIN 1.2

/* In cells: the least blur that is expected of an edge. */
#define LEAST_BLUR 0.35

/* In cycles a cell. Less noise beyond this is a radio's filter, which takes the reply too. */
#define HIGHEST_TRUSTED 0.35

/* Edges are expected to be blurred, so harmonics beyond about this one count less. More would find
 * nothing: the clock of a weak reply is not known that well. */
#define HIGHEST_HARMONIC 15.0

/* Of the noise at the highest trusted frequency; it bounds the filter's gain beyond that. */
#define ADDED_FLOOR 0.3

/* What the receiver loses against one that is told timing and channel, beyond the plain one's loss.
 */
#define LOSS 1.15

static double frequency_at(size_t point)
{
    return ((double)point + 0.5) / (2 * POINTS);
}

/* Of a sequence that is symmetric about `half[0]`; `cosine` is that of the angle a cell. */
static double transform(const double *half, size_t count, double cosine)
{
    double next = 0;
    double after = 0;
    for (size_t k = count - 1; k > 0; k--) {
        double value = half[k] + 2 * cosine * next - after;
        after = next;
        next = value;
    }
    return half[0] + 2 * (cosine * next - after);
}

struct grid {
    double cycle, length; /* of the subcarrier and of a symbol */
    double cosine[POINTS];
    double symbol[POINTS]; /* its energy at each point, over its length */
};

static void make_grid(struct grid *grid, double cycle, unsigned cycles)
{
    double edges[SYMBOL_MAX_CYCLES + 1];
    for (unsigned k = 0; k <= cycles; k++)
        edges[k] = (k % 2 ? -1 : 1) * (k < cycles ? 2 : 1);
    grid->cycle = cycle;
    grid->length = cycle * cycles;
    for (size_t i = 0; i < POINTS; i++) {
        grid->cosine[i] = cos(2 * M_PI * frequency_at(i));
        grid->symbol[i] = 0;
        for (int alias = 0; alias < 2; alias++) {
            double angle = M_PI * (frequency_at(i) - alias);
            double amplitude = transform(edges, cycles + 1, cos(angle * cycle)) / (2 * angle);
            grid->symbol[i] += square(amplitude / angle) * (1 - grid->cosine[i]) / 2;
        }
        grid->symbol[i] /= POINTS * grid->length;
    }
}

static void blur(const double inverse[NOISE_LAGS], double width, double half[WHITENER_LAG + 1])
{
    double weights[SMOOTHING + 1];
    for (int j = 0; j <= SMOOTHING; j++)
        weights[j] = exp(-square(j / width) / 2);
    for (int k = 0; k <= WHITENER_LAG; k++) {
        half[k] = 0;
        for (int j = -SMOOTHING; j <= SMOOTHING; j++)
            half[k] += abs(k - j) < NOISE_LAGS ? weights[abs(j)] * inverse[abs(k - j)] : 0;
    }
}

struct axis_design {
    double half[WHITENER_LAG + 1];
    double matched[POINTS]; /* the spectrum of a symbol's reading against time; it sums to 1 */
    double gain, noise;     /* of a reading: for a symbol of 1, and its density in a cell */
    double plain_noise;
};

static void design_axis(const struct grid *grid, const double autocorrelation[NOISE_LAGS],
                        double bandwidth, struct axis_design *design)
{
    double inverse[NOISE_LAGS];
    double limited[NOISE_LAGS];
    noise_model_invert(autocorrelation, 0, inverse);
    double top = cos(2 * M_PI * fmin(HIGHEST_TRUSTED, 1.5 * bandwidth));
    noise_model_invert(autocorrelation, ADDED_FLOOR / transform(inverse, NOISE_LAGS, top), limited);
    blur(limited, fmax(LEAST_BLUR, 1 / (2 * M_PI * bandwidth)), design->half);

    design->gain = design->noise = design->plain_noise = 0;
    for (size_t i = 0; i < POINTS; i++) {
        double response = transform(design->half, WHITENER_LAG + 1, grid->cosine[i]);
        double noise = grid->symbol[i] / transform(inverse, NOISE_LAGS, grid->cosine[i]);
        design->matched[i] = grid->symbol[i] * response;
        design->gain += design->matched[i];
        design->noise += noise * square(response);
        design->plain_noise += noise;
    }
    for (size_t i = 0; i < POINTS; i++)
        design->matched[i] /= design->gain;
}

static double peak_width(const struct axis_design *design)
{
    double moment = 0;
    for (size_t i = 0; i < POINTS; i++)
        moment += design->matched[i] * square(2 * M_PI * frequency_at(i));
    return 1 / sqrt(moment);
}

static void describe_pulses(const struct grid *grid, const struct axis_design designs[2],
                            struct pulse_shape *shape)
{
    for (size_t axis = 0; axis < 2; axis++)
        shape->axes[axis] = (struct axis_pulse){.width = peak_width(&designs[axis])};
    double width = fmin(shape->axes[0].width, shape->axes[1].width);
    shape->gate = fmax(0.5, width);
    shape->sharpness =
        (unsigned)clamp(round(grid->cycle / (2 * M_PI * width)), 1, BASEBAND_MOST_SHARPNESS);
    for (size_t i = 0; i < POINTS; i++) {
        double omega = 2 * M_PI * frequency_at(i);
        double slope = omega * sin(omega * shape->gate) * grid->cycle / 4;
        double next = cos(omega * grid->length);
        for (size_t axis = 0; axis < 2; axis++) {
            shape->axes[axis].steepness += designs[axis].matched[i] * slope;
            shape->axes[axis].overlap += designs[axis].matched[i] * next;
        }
    }
}

static void design(struct whitening *whitening, const struct noise_model *model, unsigned cycles)
{
    struct grid grid;
    struct axis_design designs[2];
    double autocorrelations[2][NOISE_LAGS];
    double decimation = (double)model->decimation;
    make_grid(&grid, whitening->cycle, cycles);
    whitening->tilt = noise_model_axes(model, autocorrelations);
    bool gains = false;
    bool sound = true;
    for (size_t axis = 0; axis < 2; axis++) {
        struct axis_design *design = &designs[axis];
        design_axis(&grid, autocorrelations[axis], HIGHEST_HARMONIC / whitening->cycle, design);
        double scale = sqrt(0.5 / (design->noise * decimation));
        for (int k = -WHITENER_LAG; k <= WHITENER_LAG; k++)
            whitening->taps[axis][WHITENER_LAG + k] = (float)(design->half[abs(k)] * scale);
        whitening->noise[axis] = LOSS * 0.5 / square(design->gain * scale);
        gains |= design->plain_noise * decimation > LEAST_GAIN * whitening->noise[axis];
        sound &= design->gain > 0 && isnormal(whitening->noise[axis]);
    }
    whitening->helps = gains && sound;
    if (whitening->helps)
        describe_pulses(&grid, designs, &whitening->shape);
}

void whitener_learn(struct whitener *whitener, const struct baseband *window, size_t first_cell,
                    size_t count)
{
    if (whitener->model.decimation != window->decimation)
        *whitener = (struct whitener){.model.decimation = window->decimation};
    noise_model_learn(&whitener->model, window, first_cell, count);
}

const struct whitening *whitener_design(struct whitener *whitener, const struct baseband *window,
                                        double cycle, unsigned cycles)
{
    const struct noise_model *model = &whitener->model;
    struct whitening *whitening = &whitener->designs[cycles / 2];
    if (!noise_model_is_known(model, window))
        return NULL;
    if (fabs(cycle - whitening->cycle) > 0.02 * cycle ||
        model->all_cells - whitening->all_cells > model->cells / 3) {
        whitening->cycle = cycle;
        whitening->all_cells = model->all_cells;
        design(whitening, model, cycles);
    }
    return whitening;
}

void whitener_begin(struct whitened *view, const struct whitening *whitening,
                    const struct baseband *window, double noise)
{
    view->whitening = *whitening;
    view->leakage = baseband_integral(window, 2 * whitening->cycle) / (2 * whitening->cycle);
    view->turn = window->axis * whitening->tilt * sqrt(noise);
    baseband_begin_view(&view->baseband, window, &whitening->shape);
}

void whitener_catch_up(struct whitened *view, const struct baseband *window)
{
    while (view->baseband.cell_count + WHITENER_LAG < window->cell_count) {
        size_t done = view->baseband.cell_count;
        size_t count = min_size(window->cell_count - WHITENER_LAG - done, BASEBAND_CHUNK);
        iq cells[BASEBAND_CHUNK + WHITENER_TAPS];
        iq filtered[2][BASEBAND_CHUNK];
        for (size_t i = 0; i < count + WHITENER_TAPS - 1; i++)
            cells[i] = done + i < WHITENER_LAG
                           ? 0
                           : (iq)((baseband_cell(window, done + i - WHITENER_LAG) - view->leakage) *
                                  view->turn);
        for (size_t axis = 0; axis < 2; axis++)
            window->kernels->correlate(cells, view->whitening.taps[axis], WHITENER_TAPS, 1,
                                       filtered[axis], count);
        for (size_t i = 0; i < count; i++)
            filtered[0][i] = CMPLXF(crealf(filtered[0][i]), cimagf(filtered[1][i]));
        baseband_add_cells(&view->baseband, filtered[0], count, 1);
    }
}
