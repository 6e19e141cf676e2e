#include "report/histogram.h"

#include "base/numeric.h"

enum { LONGEST_BAR = 40 };

void histogram_begin(struct histogram *histogram, size_t count, double least, double most,
                     double least_width)
{
    static const double steps[] = {1, 2, 5, 10};
    double bins = clamp(2 * cbrt((double)count) + 2, 4, HISTOGRAM_MAX_BINS - 2);
    double wanted = fmax(least_width, (most - least) / bins);
    double decade = pow(10, floor(log10(wanted)));
    size_t step = 0;
    while (step + 1 < COUNT_OF(steps) && steps[step] * decade < 0.999 * wanted)
        step++;
    double width = steps[step] * decade;
    double low = width * floor(least / width);
    *histogram = (struct histogram){
        low, width, min_size((size_t)((most - low) / width) + 1, HISTOGRAM_MAX_BINS),
        .limits = {NAN, NAN}};
}

void histogram_add(struct histogram *histogram, double value)
{
    if (!isnan(value))
        histogram->counts[(size_t)clamp((value - histogram->low) / histogram->width, 0,
                                        (double)histogram->bin_count - 1)]++;
}

static double edge(const struct histogram *histogram, size_t bin)
{
    return histogram->low + (double)bin * histogram->width;
}

static size_t fullest(const struct histogram *histogram)
{
    size_t most = 1;
    for (size_t i = 0; i < histogram->bin_count; i++)
        most = histogram->counts[i] > most ? histogram->counts[i] : most;
    return most;
}

static void put_limits(const struct histogram *histogram, double from, double to, struct line *line)
{
    for (size_t i = 0; i < HISTOGRAM_MAX_LIMITS; i++)
        if (histogram->limits[i] >= from - 1e-6 && histogram->limits[i] < to - 1e-6)
            line_append(line, "%8.1f -------- limit\n", histogram->limits[i]);
}

void histogram_text(const struct histogram *histogram, struct line *line)
{
    static const char bar[LONGEST_BAR + 1] = "########################################";
    size_t full = fullest(histogram) > LONGEST_BAR ? fullest(histogram) : LONGEST_BAR;
    double passed = -INFINITY;
    for (size_t i = 0; i < histogram->bin_count; i++) {
        double middle = edge(histogram, i) + histogram->width / 2;
        size_t count = histogram->counts[i];
        put_limits(histogram, passed, middle, line);
        passed = middle;
        line_append(line, "%8.1f to %5.1f %5zu%s%.*s\n", edge(histogram, i), edge(histogram, i + 1),
                    count, count ? " " : "", (int)((count * LONGEST_BAR + full - 1) / full), bar);
    }
    put_limits(histogram, passed, INFINITY, line);
}

static void add_corner(struct histogram *histogram, size_t *corners, double x, size_t count)
{
    histogram->outline[*corners][0] = x;
    histogram->outline[(*corners)++][1] = (double)count;
}

static void add_line(struct plot *plot, double (*points)[2], size_t count, struct series series)
{
    series.count = count;
    series.stride = sizeof *points;
    series.x = &points[0][0];
    series.y = &points[0][1];
    series.unmarked = true;
    plot_add(plot, series);
}

/* The base line runs on past the limits, since a plot is only as wide as its data. */
void histogram_plot(struct histogram *histogram, struct plot *plot, unsigned colour)
{
    const double *limits = histogram->limits;
    double end = edge(histogram, histogram->bin_count);
    size_t corners = 0;
    add_corner(histogram, &corners,
               fmin(histogram->low, fmin(limits[0], limits[1])) - histogram->width, 0);
    add_corner(histogram, &corners, histogram->low, 0);
    for (size_t i = 0; i < 2 * histogram->bin_count; i++)
        add_corner(histogram, &corners, edge(histogram, (i + 1) / 2), histogram->counts[i / 2]);
    add_corner(histogram, &corners, end, 0);
    add_corner(histogram, &corners, fmax(end, fmax(limits[0], limits[1])) + histogram->width, 0);
    plot->counts = true;
    add_line(plot, histogram->outline, corners,
             (struct series){"labels", .colour = colour, .filled = true});
    for (size_t i = 0; i < HISTOGRAM_MAX_LIMITS; i++) {
        double(*ends)[2] = histogram->limit_lines[i];
        ends[0][0] = ends[1][0] = limits[i];
        ends[1][1] = (double)fullest(histogram);
        add_line(plot, ends, 2, (struct series){"limit", .is_limit = true});
    }
}
