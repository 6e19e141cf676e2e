#include "dsp/noise_model.h"

#include <liquid/liquid.h>

#include "base/numeric.h"

enum {
    SHORTEST_SEGMENT = 64,
    LONGEST_SEGMENT = 256,
    LEAST_CELLS = 600,
    MEMORY_CELLS = 4096,
    SPANS_TO_ONE_TAKEN = 8,
    LAGS_TAKEN = 16, /* a whole number of vectors */
};

/* Keeps the fit within what floats resolve. */
#define LEAST_FLOOR 2e-6

/* The window keeps the strong noise at low frequencies out of the others. */
static void learn_segment(struct noise_model *model, const struct baseband *baseband, size_t first,
                          size_t count, double complex leakage, double worth)
{
    iq cells[LONGEST_SEGMENT + LAGS_TAKEN] = {0};
    float parts[2][LONGEST_SEGMENT];
    double energy = 0;
    double scale = 2 / (double)count;
    for (size_t i = 0; i < count; i++) {
        double window = square(1 - square(((double)i + 0.5) * scale - 1));
        cells[i] = (iq)((baseband_cell(baseband, first + i) - leakage) * baseband->axis * window);
        parts[0][i] = crealf(cells[i]);
        parts[1][i] = cimagf(cells[i]);
        energy += square(window);
    }
    iq products[2][LAGS_TAKEN];
    for (size_t axis = 0; axis < 2; axis++)
        baseband->kernels->correlate(cells, parts[axis], count, 1, products[axis], LAGS_TAKEN);
    if (!isfinite(crealf(products[0][0]) + cimagf(products[1][0])))
        return;

    model->cells = fmin(model->cells + worth, MEMORY_CELLS);
    model->all_cells += worth;
    double share = worth / model->cells;
    for (size_t k = 0; k < NOISE_LAGS; k++) {
        double cross = (cimagf(products[0][k]) + crealf(products[1][k])) / 2;
        model->along[k] += share * (crealf(products[0][k]) / energy - model->along[k]);
        model->across[k] += share * (cimagf(products[1][k]) / energy - model->across[k]);
        model->cross[k] += share * (cross / energy - model->cross[k]);
    }
}

void noise_model_learn(struct noise_model *model, const struct baseband *baseband,
                       size_t first_cell, size_t count)
{
    if (count < SHORTEST_SEGMENT || (model->cells == MEMORY_CELLS && count < LEAST_CELLS &&
                                     ++model->spans % SPANS_TO_ONE_TAKEN != 0))
        return;
    first_cell += count - min_size(count, MEMORY_CELLS);
    count = min_size(count, MEMORY_CELLS);
    double complex leakage = (baseband->integral[(first_cell + count) % BASEBAND_RING] -
                              baseband->integral[first_cell % BASEBAND_RING]) /
                             (double)count;
    size_t length = min_size(count, LONGEST_SEGMENT);
    size_t segments = 2 * count / length - 1;
    for (size_t i = 0; i < segments; i++)
        learn_segment(model, baseband, first_cell + i * length / 2, length, leakage,
                      (double)count / (double)(segments + 1));
}

bool noise_model_is_known(const struct noise_model *model, const struct baseband *baseband)
{
    return model->decimation == baseband->decimation && model->cells >= LEAST_CELLS &&
           model->along[0] + model->across[0] > 0;
}

double complex noise_model_axes(const struct noise_model *model, double axes[2][NOISE_LAGS])
{
    double tilt = atan2(-2 * model->cross[0], model->across[0] - model->along[0]) / 2;
    double c = cos(tilt);
    double s = sin(tilt);
    for (size_t k = 0; k < NOISE_LAGS; k++) {
        double mixed = 2 * c * s * model->cross[k];
        axes[0][k] = c * c * model->along[k] + s * s * model->across[k] + mixed;
        axes[1][k] = s * s * model->along[k] + c * c * model->across[k] - mixed;
    }
    double floor = LEAST_FLOOR * (axes[0][0] + axes[1][0]);
    axes[0][0] += floor;
    axes[1][0] += floor;
    return CMPLX(c, -s);
}

void noise_model_invert(const double autocorrelation[NOISE_LAGS], double added_floor,
                        double inverse[NOISE_LAGS])
{
    double power = autocorrelation[0] + added_floor;
    float scaled[NOISE_LAGS] = {1};
    float predictor[NOISE_LAGS];
    float errors[NOISE_LAGS];
    for (size_t k = 1; k < NOISE_LAGS; k++)
        scaled[k] = (float)(autocorrelation[k] / power);
    liquid_levinson(scaled, NOISE_ORDER, predictor, errors);
    for (size_t k = 0; k < NOISE_LAGS; k++) {
        inverse[k] = 0;
        for (size_t i = 0; i + k < NOISE_LAGS; i++)
            inverse[k] += (double)predictor[i] * predictor[i + k] / (errors[NOISE_ORDER] * power);
    }
}
