/* Choosing among a file's channels, and telling a time axis from them. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/numeric.h"
#include "base/text.h"
#include "radio/recording_source.h"

static void list_channels(const struct channels *channels, struct error *error)
{
    for (size_t i = 0; i < channels->count; i++) {
        const char *name = channels->names[i];
        name += strtoul(name, NULL, 10) == i + 1 ? strspn(name, "0123456789") : 0;
        text_append(error->text, sizeof error->text / 2, "%s%zu%s%s%s", i ? ", " : ": ", i + 1,
                    name[0] ? " (" : "", name, name[0] ? ")" : "");
    }
}

static bool find_channel(const struct channels *channels, const char *word, size_t length,
                         size_t *index)
{
    for (; length > 0 && isblank((unsigned char)*word); length--)
        word++;
    while (length > 0 && isblank((unsigned char)word[length - 1]))
        length--;
    for (*index = 0; length > 0 && *index < channels->count; ++*index)
        if (strlen(channels->names[*index]) == length &&
            strncasecmp(channels->names[*index], word, length) == 0)
            return true;
    char *end = NULL;
    *index = strtoul(word, &end, 10) - 1;
    return end == word + length && *index < channels->count;
}

static bool is_one_of(const char *name, const char *const *words)
{
    for (; *words; words++) {
        size_t length = strlen(*words);
        if (strncasecmp(name, *words, length) == 0 && !isalpha((unsigned char)name[length]))
            return true;
    }
    return false;
}

static bool find_named_pair(const struct channels *channels, struct channel_pick *pick)
{
    static const char *const real[] = {"i", "re", "real", "inphase", "in-phase", NULL};
    static const char *const imaginary[] = {"q", "im", "imag", "imaginary", "quadrature", NULL};
    size_t reals = 0;
    size_t imaginaries = 0;
    for (size_t i = 0; i < channels->count; i++) {
        if (is_one_of(channels->names[i], real) && reals++ == 0)
            pick->i = i;
        if (is_one_of(channels->names[i], imaginary) && imaginaries++ == 0)
            pick->q = i;
    }
    return reals == 1 && imaginaries == 1;
}

enum status channels_pick(const struct channels *channels, const char *wanted,
                          struct channel_pick *pick, struct error *error)
{
    if (wanted) {
        size_t length = strcspn(wanted, ",");
        const char *second = wanted[length] ? wanted + length + 1 : wanted;
        if (wanted[length] && channels->is_complex)
            return FAIL(error, STATUS_INPUT, "each channel has its own I and Q; name only one");
        if (find_channel(channels, wanted, length, &pick->i) &&
            find_channel(channels, second, strlen(second), &pick->q))
            return STATUS_OK;
        error_set(error, "there is no channel '%s'; it has", wanted);
        list_channels(channels, error);
        return STATUS_INPUT;
    }
    if (!channels->is_complex && find_named_pair(channels, pick))
        return STATUS_OK;
    *pick = (struct channel_pick){0, channels->count - 1};
    if (channels->count == 1 ||
        (channels->count == 2 && !channels->is_complex && !channels->names[0][0]))
        return STATUS_OK;
    BLAME(error, CAUSE_WHICH_CHANNEL, "it has %zu channels", channels->count);
    list_channels(channels, error);
    return STATUS_INPUT;
}

/* Times that were printed with few digits rise in stairs. */
double time_axis_step(const double *values, size_t count)
{
    if (count < 8)
        return 0;
    double step = (values[count - 1] - values[0]) / (double)(count - 1);
    for (size_t i = 1; i < count; i++)
        if (!(values[i] >= values[i - 1] &&
              fabs(values[i] - values[0] - step * (double)i) < step * (0.6 + 0.01 * (double)count)))
            return 0;
    return step;
}

double time_axis_step_in(const struct sample_format *format, const void *values, size_t stride,
                         size_t count)
{
    double times[TIME_AXIS_ROWS];
    if (format->kind != 'f' || format->is_complex)
        return 0;
    count = min_size(count, TIME_AXIS_ROWS);
    for (size_t i = 0; i < count; i++)
        times[i] = sample_format_float(format, (const char *)values + i * stride);
    return time_axis_step(times, count);
}

double time_axis_rate_hz(double step_s)
{
    if (!(step_s > 1e-15) || step_s == 1)
        return 0;
    double unit = pow(10, floor(-log10(step_s)) - 5);
    return round(1 / step_s / unit) * unit;
}
