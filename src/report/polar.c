#include "report/polar.h"

#include <complex.h>
#include <string.h>

#include "base/numeric.h"
#include "dsp/iq.h"
#include "report/plot_parts.h"

/* A character is about twice as high as it is wide. */
enum { TEXT_RADIUS = 10, TEXT_ROWS = 2 * TEXT_RADIUS + 1, TEXT_COLUMNS = 4 * TEXT_RADIUS + 1 };
enum { RADIUS = POLAR_HEIGHT / 2 - 26, SPOKE_DEG = 30 };

#define LEAST_SPAN_DB 20.0

/* From the centre to the rim. A level starts at least LEAST_SPAN_DB inside its best value, so that
 * a flat pattern looks round; anything else starts at zero. */
static struct axis radial_axis(const struct plot *plot)
{
    double least = INFINITY;
    double most = -INFINITY;
    for (const struct series *series = plot->series; series < plot->series + plot->series_count;
         series++) {
        for (size_t i = 0; i < series->count; i++) {
            double x = 0;
            double y = 0;
            plot_point(plot, series, i, &x, &y);
            least = fmin(least, y);
            most = fmax(most, y);
        }
    }
    if (!plot->inverted)
        return plot_axis(0, most, 0, true);
    struct axis axis = plot_axis(least, fmax(most, least + LEAST_SPAN_DB), 0, true);
    return (struct axis){axis.high, axis.low, -axis.step};
}

/* Within the unit circle, with the imaginary part downwards. */
static double complex place(double angle_deg, double share)
{
    return share * CMPLX(sin(angle_deg * M_PI / 180), -cos(angle_deg * M_PI / 180));
}

static void put_mark(char cells[TEXT_ROWS][TEXT_COLUMNS], double complex at, char mark)
{
    cells[lround(TEXT_RADIUS * (1 + cimag(at)))][lround(2 * TEXT_RADIUS * (1 + creal(at)))] = mark;
}

void polar_text(const struct plot *plot, struct line *line)
{
    char cells[TEXT_ROWS][TEXT_COLUMNS];
    struct axis axis = radial_axis(plot);
    memset(cells, ' ', sizeof cells);
    for (int angle_deg = 0; angle_deg < 360; angle_deg += SPOKE_DEG / 3)
        put_mark(cells, place(angle_deg, 1), '.');
    put_mark(cells, 0, '.');
    for (const struct series *series = plot->series + plot->series_count;
         series-- > plot->series;) {
        for (size_t i = 0; i < series->count; i++) {
            double x = 0;
            double y = 0;
            if (plot_point(plot, series, i, &x, &y))
                put_mark(cells, place(x, clamp(axis_share(&axis, y), 0, 1)), plot_mark(series));
        }
    }
    line_append(line, "%*s\n", 11 + 2 * TEXT_RADIUS, "0");
    for (int row = 0; row < TEXT_ROWS; row++) {
        int length = TEXT_COLUMNS;
        while (length > 0 && cells[row][length - 1] == ' ')
            length--;
        line_append(line, "%9s %.*s%s\n", row == TEXT_RADIUS ? "270" : "", length, cells[row],
                    row == TEXT_RADIUS ? " 90" : "");
    }
    line_append(line, "%*s\n%10s%g %s at the rim, %g at the centre\n", 12 + 2 * TEXT_RADIUS, "180",
                "", axis.high + 0.0, plot->y_label, axis.low + 0.0);
}

static double complex on_page(double angle_deg, double share)
{
    return CMPLX(PLOT_WIDTH / 2., POLAR_HEIGHT / 2.) + RADIUS * place(angle_deg, share);
}

static void draw_grid(const struct plot *plot, const struct axis *axis, FILE *file)
{
    double complex centre = on_page(0, 0);
    for (int angle_deg = 0; angle_deg < 360; angle_deg += SPOKE_DEG) {
        double complex rim = on_page(angle_deg, 1);
        double complex label = on_page(angle_deg, 1.1);
        fprintf(file,
                "<path class=\"grid\" d=\"M%.1f %.1fL%.1f %.1f\"/><text x=\"%.1f\" y=\"%.1f\" "
                "text-anchor=\"middle\">%d&#176;</text>\n",
                creal(centre), cimag(centre), creal(rim), cimag(rim), creal(label),
                cimag(label) + 4, angle_deg);
    }
    long rings = lround((axis->high - axis->low) / axis->step);
    for (long ring = 1; ring <= rings; ring++) {
        double share = (double)ring / (double)rings;
        double complex label = on_page(105, share);
        fprintf(file,
                "<circle class=\"grid\" fill=\"none\" cx=\"%.1f\" cy=\"%.1f\" r=\"%.1f\"/><text "
                "x=\"%.1f\" y=\"%.1f\" text-anchor=\"middle\" font-size=\"10\">%.6g</text>\n",
                creal(centre), cimag(centre), RADIUS * share, creal(label), cimag(label) + 4,
                axis->low + (double)ring * axis->step + 0.0);
    }
    double complex unit = on_page(105, 1.08);
    fprintf(file, "<text x=\"%.1f\" y=\"%.1f\" font-size=\"10\">%s</text>\n", creal(unit),
            cimag(unit), plot->y_label);
}

static void draw_series(const struct plot *plot, const struct series *series,
                        const struct axis *axis, FILE *file)
{
    double complex last = NAN;
    fprintf(file, "<g stroke=\"%s\" fill=\"%s\" stroke-width=\"2\" stroke-linecap=\"round\">",
            plot_colour(series), plot_colour(series));
    for (size_t i = 0; i < series->count + series->closed; i++) {
        double x = 0;
        double y = 0;
        bool known = plot_point(plot, series, i < series->count ? i : 0, &x, &y);
        double complex here = known ? on_page(x, axis_share(axis, y)) : NAN;
        double complex from = isnan(creal(last)) ? here : last;
        if (known)
            fprintf(file, "<path d=\"M%.1f %.1fL%.1f %.1f\"/>", creal(from), cimag(from),
                    creal(here), cimag(here));
        if (known && series->count <= PLOT_MOST_MARKERS)
            fprintf(file, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"1.5\"/>", creal(here), cimag(here));
        last = here;
    }
    fputs("</g>\n", file);
}

void polar_svg(const struct plot *plot, FILE *file)
{
    struct axis axis = radial_axis(plot);
    draw_grid(plot, &axis, file);
    for (size_t s = plot->series_count; s-- > 0;)
        draw_series(plot, &plot->series[s], &axis, file);
}
