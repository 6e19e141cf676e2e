#include "report/plot.h"

#include <string.h>

#include "base/numeric.h"
#include "report/plot_parts.h"
#include "report/polar.h"

enum { TEXT_WIDTH = 64, TEXT_HEIGHT = 13 };
enum {
    WIDTH = PLOT_WIDTH,
    HEIGHT = 300,
    LEFT = 54,
    RIGHT = 16,
    TOP = 10,
    BOTTOM = 42,
    MOST_GRID_LINES = 20
};

void plot_add(struct plot *plot, struct series series)
{
    double x = 0;
    double y = 0;
    size_t first = 0;
    while (first < series.count && !plot_point(plot, &series, first, &x, &y))
        first++;
    if (first < series.count && plot->series_count < PLOT_MAX_SERIES)
        plot->series[plot->series_count++] = series;
}

bool plot_has_data(const struct plot *plot)
{
    for (size_t s = 0; s < plot->series_count; s++)
        if (!plot->series[s].is_limit)
            return true;
    return false;
}

/* The x axis is that of the data, gaps included; limits are cut off at its ends. */
static void make_axes(const struct plot *plot, bool rounded, struct axis *across, struct axis *up)
{
    double bounds[4] = {INFINITY, -INFINITY, INFINITY, -INFINITY};
    for (size_t s = 0; s < plot->series_count; s++) {
        for (size_t i = 0; i < plot->series[s].count; i++) {
            double x = 0;
            double y = 0;
            plot_point(plot, &plot->series[s], i, &x, &y);
            x = plot->series[s].is_limit ? NAN : x;
            bounds[0] = fmin(bounds[0], x);
            bounds[1] = fmax(bounds[1], x);
            bounds[2] = fmin(bounds[2], y);
            bounds[3] = fmax(bounds[3], y);
        }
    }
    *across = plot_axis(bounds[0], bounds[1], 1, false);
    *up = plot->counts ? plot_axis(0, fmax(bounds[3], 4), 0, rounded)
                       : plot_axis(bounds[2], bounds[3], 2, rounded);
}

/* The rows have five labels, which should be round numbers. */
static struct axis in_four_steps(struct axis axis)
{
    static const double steps[] = {1, 2, 2.5, 5, 10, 20};
    double decade = pow(10, floor(log10((axis.high - axis.low) / 4)));
    for (size_t i = 0;; i++) {
        double step = steps[i] * decade;
        double low = floor(axis.low / step + 1e-6) * step;
        if (low + 4.001 * step > axis.high || i + 1 == COUNT_OF(steps))
            return (struct axis){low, low + 4 * step, step};
    }
}

static void draw_text_series(const struct plot *plot, const struct series *series,
                             const struct axis axes[2], char cells[TEXT_HEIGHT][TEXT_WIDTH + 1],
                             char mark)
{
    double last[2] = {NAN, NAN};
    for (size_t i = 0; i < series->count; i++) {
        double x = 0;
        double y = 0;
        bool known = plot_point(plot, series, i, &x, &y);
        double here[2] = {axis_share(&axes[0], x) * (TEXT_WIDTH - 1),
                          (1 - axis_share(&axes[1], y)) * (TEXT_HEIGHT - 1)};
        for (int column = 0; column < TEXT_WIDTH && known; column++) {
            bool between = column > last[0] && column < here[0];
            double row =
                between ? last[1] + (here[1] - last[1]) * (column - last[0]) / (here[0] - last[0])
                        : here[1];
            if (between || column == round(here[0]))
                cells[(size_t)clamp(round(row), 0, TEXT_HEIGHT - 1)][column] = mark;
        }
        last[0] = known ? here[0] : NAN;
        last[1] = here[1];
    }
}

static void draw_text(const struct plot *plot, struct line *line)
{
    char cells[TEXT_HEIGHT][TEXT_WIDTH + 1] = {{0}};
    struct axis axes[2];
    make_axes(plot, false, &axes[0], &axes[1]);
    axes[1] = in_four_steps(axes[1]);
    for (size_t row = 0; row < TEXT_HEIGHT; row++)
        memset(cells[row], ' ', TEXT_WIDTH);
    for (size_t s = plot->series_count; s-- > 0;)
        draw_text_series(plot, &plot->series[s], axes, cells, plot_mark(&plot->series[s]));

    for (int row = 0; row < TEXT_HEIGHT; row++) {
        double level = axes[1].high - (axes[1].high - axes[1].low) * row / (TEXT_HEIGHT - 1);
        for (size_t end = TEXT_WIDTH; end > 0 && cells[row][end - 1] == ' '; end--)
            cells[row][end - 1] = '\0';
        if (row % 3 == 0)
            line_append(line, "%8.1f +%s\n", level, cells[row]);
        else
            line_append(line, "%8s |%s\n", "", cells[row]);
    }
    line_append(line, "%10s%-16.4g%*s%*.4g\n", "", axes[0].low, 16 + (int)strlen(plot->x_label) / 2,
                plot->x_label, 32 - (int)strlen(plot->x_label) / 2, axes[0].high);
}

void plot_text(const struct plot *plot, struct line *line)
{
    if (!plot_has_data(plot))
        return;
    line_append(line, "\n%s, %s\n", plot->title, plot->y_label);
    (plot->polar ? polar_text : draw_text)(plot, line);
    for (size_t s = 0; s < plot->series_count && plot->series_count > 1; s++) {
        size_t start = line->length;
        line_append(line, "%10s%c %s", "", plot_mark(&plot->series[s]), plot->series[s].label);
        line_end_visible(line, start);
    }
    line_append(line, "\n");
}

void plot_escape(const char *text, FILE *file)
{
    for (; *text; text++) {
        if (strchr("<>&\"'", *text))
            fprintf(file, "&#%d;", *text);
        else
            fputc((unsigned char)*text < ' ' ? ' ' : *text, file);
    }
}

static double svg_x(const struct axis *axis, double value)
{
    return LEFT + axis_share(axis, value) * (WIDTH - LEFT - RIGHT);
}

static double svg_y(const struct axis *axis, double value)
{
    return HEIGHT - BOTTOM - axis_share(axis, value) * (HEIGHT - TOP - BOTTOM);
}

static void draw_grid(const struct plot *plot, const struct axis axes[2], FILE *file)
{
    for (int n = 0; n < MOST_GRID_LINES; n++) {
        double value = (ceil(axes[0].low / axes[0].step - 1e-6) + n) * axes[0].step;
        double x = svg_x(&axes[0], value);
        if (x < WIDTH - RIGHT + 0.5)
            fprintf(file,
                    "<path class=\"grid\" d=\"M%.1f %dV%d\"/><text x=\"%.1f\" y=\"%d\" "
                    "text-anchor=\"middle\">%.6g</text>\n",
                    x, TOP, HEIGHT - BOTTOM, x, HEIGHT - BOTTOM + 16, value + 0.0);
    }
    for (int n = 0; n <= lround((axes[1].high - axes[1].low) / axes[1].step); n++) {
        double value = (round(axes[1].low / axes[1].step) + n) * axes[1].step;
        double y = svg_y(&axes[1], value);
        fprintf(file,
                "<path class=\"grid\" d=\"M%d %.1fH%d\"/><text x=\"%d\" y=\"%.1f\" "
                "text-anchor=\"end\">%.6g</text>\n",
                LEFT, y, WIDTH - RIGHT, LEFT - 6, y + 4, value + 0.0);
    }
    fprintf(file,
            "<text x=\"%d\" y=\"%d\" text-anchor=\"middle\">%s</text>\n"
            "<text transform=\"translate(13 %d) rotate(-90)\" text-anchor=\"middle\">%s</text>\n",
            (LEFT + WIDTH - RIGHT) / 2, HEIGHT - 6, plot->x_label, (TOP + HEIGHT - BOTTOM) / 2,
            plot->y_label);
}

static void draw_svg_series(const struct plot *plot, const struct series *series,
                            const struct axis axes[2], FILE *file)
{
    double x = 0;
    double y = 0;
    bool pen_down = false;
    fprintf(file,
            "<path fill=\"%s\" fill-opacity=\".25\" stroke-linecap=\"round\" "
            "stroke-linejoin=\"round\" stroke=\"%s\" "
            "%s d=\"",
            series->filled ? plot_colour(series) : "none", plot_colour(series),
            series->is_limit      ? "stroke-dasharray=\"6 4\" stroke-width=\"1.4\""
            : series->count > 400 ? "stroke-width=\"1\""
                                  : "stroke-width=\"2\"");
    for (size_t i = 0; i < series->count; i++) {
        double last_y = y;
        bool known = plot_point(plot, series, i, &x, &y);
        pen_down &= !(series->wraps && fabs(y - last_y) > 180);
        if (known)
            fprintf(file, pen_down ? "L%.1f %.1f" : "M%.1f %.1fh0", svg_x(&axes[0], x),
                    svg_y(&axes[1], y));
        pen_down = known || (pen_down && series->is_limit);
    }
    fputs("\"/>\n", file);
    for (size_t i = 0; i < series->count && series->count <= PLOT_MOST_MARKERS &&
                       !series->is_limit && !series->unmarked;
         i++)
        if (plot_point(plot, series, i, &x, &y))
            fprintf(file, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"2.5\" fill=\"%s\"/>",
                    svg_x(&axes[0], x), svg_y(&axes[1], y), plot_colour(series));
}

static void draw_legend(const struct plot *plot, int top, FILE *file)
{
    for (size_t s = 0; s < plot->series_count; s++) {
        int x = LEFT + (int)(s % 2) * (WIDTH - LEFT) / 2;
        int y = top + 12 + (int)(s / 2) * 17;
        fprintf(file,
                "<path d=\"M%d %dh18\" stroke=\"%s\" stroke-width=\"2\"%s/><svg x=\"%d\" y=\"%d\" "
                "width=\"%d\" height=\"17\"><text y=\"12\">",
                x, y - 4, plot_colour(&plot->series[s]),
                plot->series[s].is_limit ? " stroke-dasharray=\"6 4\"" : "", x + 24, y - 12,
                (WIDTH - LEFT) / 2 - 28);
        plot_escape(plot->series[s].label, file);
        fputs("</text></svg>\n", file);
    }
}

static void draw_svg(const struct plot *plot, FILE *file)
{
    struct axis axes[2];
    make_axes(plot, true, &axes[0], &axes[1]);
    draw_grid(plot, axes, file);
    fprintf(file, "<svg x=\"%d\" width=\"%d\" height=\"%d\" viewBox=\"%d 0 %d %d\">\n", LEFT - 3,
            WIDTH - LEFT - RIGHT + 6, HEIGHT, LEFT - 3, WIDTH - LEFT - RIGHT + 6, HEIGHT);
    for (size_t s = plot->series_count; s-- > 0;)
        draw_svg_series(plot, &plot->series[s], axes, file);
    fputs("</svg>\n", file);
}

void plot_svg(const struct plot *plot, FILE *file)
{
    int height = plot->polar ? POLAR_HEIGHT : HEIGHT;
    int legend = plot->series_count > 1 ? 4 + 17 * (int)((plot->series_count + 1) / 2) : 0;
    fprintf(file,
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 %d %d\" role=\"img\" "
            "aria-label=\"%s\" font-family=\"sans-serif\" font-size=\"12\" fill=\"#333\">\n"
            "<style>.grid{stroke:#e2e5e9}</style><rect width=\"100%%\" height=\"100%%\" "
            "fill=\"#fff\"/>\n",
            WIDTH, height + legend, plot->title);
    (plot->polar ? polar_svg : draw_svg)(plot, file);
    if (legend)
        draw_legend(plot, height, file);
    fputs("</svg>\n", file);
}
