#include "dsp/separate.h"

#include "base/numeric.h"

enum { MOST_POINTS = 512, DIRECTIONS = 24, REFINEMENTS = 3 };

/* m[i][j] is the mean of x^i y^j, about the centre. */
struct moments {
    float m[5][5];
};

static void take_moments(const struct baseband *baseband, double from, double to, double step,
                         struct moments *moments)
{
    iq points[MOST_POINTS];
    step = fmax(1, step);
    from = fmax(from, to - MOST_POINTS * step);
    size_t count = min_size((size_t)((to - from) / step), MOST_POINTS);
    double complex last = baseband_integral(baseband, from);
    double complex mean =
        (baseband_integral(baseband, from + (double)count * step) - last) / (double)count;
    float power = 1e-30F;
    for (size_t i = 0; i < count; i++) {
        double complex next = baseband_integral(baseband, from + (double)(i + 1) * step);
        points[i] = (iq)(next - last - mean);
        power += crealf(points[i]) * crealf(points[i]) + cimagf(points[i]) * cimagf(points[i]);
        last = next;
    }
    float scale = sqrtf((float)count / power);
    float share = 1 / (float)count;
    *moments = (struct moments){{{0}}};
    for (size_t n = 0; n < count; n++) {
        float x = crealf(points[n]) * scale;
        float y = cimagf(points[n]) * scale;
        float xs[] = {share, share * x, share * x * x, share * x * x * x, share * x * x * x * x};
        float ys[] = {1, y, y * y, y * y * y, y * y * y * y};
#pragma GCC unroll 3
        for (int order = 2; order <= 4; order++)
#pragma GCC unroll 5
            for (int i = 0; i <= order; i++)
                moments->m[i][order - i] += xs[i] * ys[order - i];
    }
}

static float impurity_along(const struct moments *moments, iq direction)
{
    const float(*m)[5] = moments->m;
    float c = crealf(direction);
    float s = cimagf(direction);
    float second = c * c * m[2][0] + 2 * c * s * m[1][1] + s * s * m[0][2] + 1e-9F;
    float third = c * c * (c * m[3][0] + 3 * s * m[2][1]) + s * s * (3 * c * m[1][2] + s * m[0][3]);
    float fourth = c * c * c * (c * m[4][0] + 4 * s * m[3][1]) + 6 * c * c * s * s * m[2][2] +
                   s * s * s * (4 * c * m[1][3] + s * m[0][4]);
    return (fourth - third * third / second) / (second * second) - 1;
}

struct separation separate(const struct baseband *baseband, double from, double to, double step)
{
    struct moments moments;
    take_moments(baseband, from, to, step, &moments);
    iq turn = (iq)iq_phasor(M_PI / DIRECTIONS);
    iq best = 1;
    float least = INFINITY;
    iq direction = 1;
    for (int i = 0; i < DIRECTIONS; i++, direction *= turn) {
        float impurity = impurity_along(&moments, direction);
        best = impurity < least ? direction : best;
        least = fminf(least, impurity);
    }
    for (int i = 0; i < REFINEMENTS; i++) {
        turn = (turn + 1) / cabsf(turn + 1);
        iq sides[] = {best * turn, best * conjf(turn)};
        for (size_t k = 0; k < COUNT_OF(sides); k++) {
            float impurity = impurity_along(&moments, sides[k]);
            best = impurity < least ? sides[k] : best;
            least = fminf(least, impurity);
        }
    }
    double spread = hypotf(moments.m[2][0] - moments.m[0][2], 2 * moments.m[1][1]);
    return (struct separation){conjf(best), least, (1 - spread) / (1 + spread)};
}
