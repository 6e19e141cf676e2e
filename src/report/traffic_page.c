#include "report/traffic_page.h"

#include "base/numeric.h"

static const char style[] =
    "<style>"
    ".traffic svg{display:block;width:100%;height:auto;font-size:11px}"
    ".traffic .trace{fill:#39424e;stroke:#39424e;stroke-width:.7;stroke-linejoin:round}"
    ".traffic .axis{stroke:#aab1ba;fill:none}.traffic text{fill:#59636e}"
    ".traffic .command{fill:#0b62d6;color:#0b62d6}.traffic .reply{fill:#1a7f37;color:#1a7f37}"
    ".traffic .fault{fill:#b00020;color:#b00020}.traffic .span{fill-opacity:.12}"
    ".traffic .legal{fill:#cdebd3}.traffic .overview{overflow-x:auto}.overview svg{min-width:720px}"
    ".exchanges{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(460px,100%),1fr));"
    "gap:.4em 2em}"
    ".exchanges figcaption{font-weight:400;font-size:12px;overflow-wrap:anywhere;color:#59636e}"
    ".traffic td svg{width:220px}"
    "</style>\n";

static const char *const mark_classes[MARK_COUNT] = {"command", "reply", "fault"};

static const struct {
    const char *name, *unit;
    int decimals;
} quantities[TIMING_COUNT] = {
    [TIMING_DELIMITER] = {"Delimiter", "&micro;s", 2},
    [TIMING_TARI] = {"Tari", "&micro;s", 2},
    [TIMING_RTCAL] = {"RTcal", "Tari", 2},
    [TIMING_PULSE] = {"Pulse width", "Tari", 3},
    [TIMING_DEPTH] = {"Modulation depth", "%", 0},
    [TIMING_TRCAL] = {"TRcal", "RTcal", 2},
    [TIMING_BLF] = {"BLF asked for", "kHz", 1},
    [TIMING_T2] = {"T2, reply to command", "Tpri", 1},
    [TIMING_T4] = {"T4, command to command", "RTcal", 1},
    [TIMING_TAG_T1] = {"Tags' T1", "of nominal", 2},
    [TIMING_TAG_CLOCK] = {"Tags' BLF error", "%", 1},
};

static const char method[] =
    "Edges are taken at half depth, in valid commands. A value counts as outside Gen2's limits "
    "only "
    "if it is so by more than the measurement's error, which grows with the noise and the length "
    "of "
    "a sample. Where a limit depends on the link, each frame is judged by its own, and the widest "
    "is "
    "shown. T2 is that of commands which a tag must hear in time. The receiver's filter and DC "
    "change the pulses' width and depth, and a wrong sample rate every time, so this is no "
    "conformance test. Under each exchange, the reply is magnified along the line between the "
    "tag's "
    "two states.";

/* A part of a drawing, and the samples across it. */
struct panel {
    double left, top, width, height;
    double from, to;
};

static double x_of(const struct panel *panel, double sample)
{
    return panel->left +
           panel->width * clamp((sample - panel->from) / (panel->to - panel->from), 0, 1);
}

/* Out along the greatest values, and back along the least. */
static void put_trace(FILE *file, const struct panel *panel, const float *least,
                      const float *greatest, size_t count, bool from_zero)
{
    double low = from_zero ? 0 : INFINITY;
    double high = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        low = fmin(low, least[i]);
        high = fmax(high, greatest[i]);
    }
    if (!(high > low && isfinite(high - low)))
        return;
    /* Whole numbers of thirds keep the page small. */
    fputs("<polygon class=\"trace\" transform=\"scale(.33333)\" style=\"stroke-width:2\" points=\"",
          file);
    for (size_t k = 0; k < 2 * count; k++) {
        size_t i = k < count ? k : 2 * count - 1 - k;
        double share = ((k < count ? greatest[i] : least[i]) - low) / (high - low);
        fprintf(file, "%.0f,%.0f ",
                3 * (panel->left + panel->width * ((double)i + 0.5) / (double)count),
                3 * (panel->top + panel->height * (1 - share)));
    }
    fputs("\"/>\n", file);
}

static void put_time_axis(FILE *file, const struct panel *panel, double rate_hz, double y)
{
    double span_s = (panel->to - panel->from) / rate_hz;
    double unit_s = panel->to / rate_hz > 10 && span_s > 1 ? 1 : 1e-3;
    double rough = span_s / unit_s / (panel->width / 75);
    double step = pow(10, floor(log10(rough)));
    step *= rough > 5 * step ? 10 : rough > 2 * step ? 5 : 2;
    fprintf(file, "<path class=\"axis\" d=\"M%g %gh%g\"/>", panel->left, y, panel->width);
    double per_step = step * unit_s * rate_hz;
    for (int64_t i = (int64_t)ceil(panel->from / per_step); (double)i * per_step <= panel->to;
         i++) {
        double x = x_of(panel, (double)i * per_step);
        fprintf(file,
                "<path class=\"axis\" d=\"M%.1f %gv4\"/><text x=\"%.1f\" y=\"%g\" "
                "text-anchor=\"%s\">%.9g %s</text>",
                x, y, x, y + 15,
                x < 30                                ? "start"
                : x > panel->left + panel->width - 30 ? "end"
                                                      : "middle",
                (double)i * step, unit_s == 1 ? "s" : "ms");
    }
}

static void put_marks(FILE *file, const struct traffic_sketch *sketch, const struct panel *panel,
                      size_t count)
{
    static const char *const labels[MARK_COUNT] = {"commands", "replies", "faults"};
    double width = panel->width / (double)count;
    for (size_t k = 0; k < MARK_COUNT; k++) {
        double y = panel->top + panel->height + 6 + 13 * (double)k;
        fprintf(file, "<text class=\"%s\" y=\"%g\">%s</text><path class=\"%s\" d=\"",
                mark_classes[k], y + 9, labels[k], mark_classes[k]);
        for (size_t i = 0, end = 0; i < count; i = end + 1) {
            for (end = i; end < count && sketch->marked[k][end];)
                end++;
            if (end > i)
                fprintf(file, "M%.1f %gv10h%.1fv-10z", panel->left + width * (double)i, y,
                        width * (double)(end - i));
        }
        fputs("\"/>\n", file);
    }
}

static void put_overview(FILE *file, const struct traffic_sketch *sketch)
{
    size_t count =
        (size_t)((sketch->samples + sketch->column_samples - 1) / sketch->column_samples);
    struct panel panel = {70, 4, 1050, 110, 0, (double)count * (double)sketch->column_samples};
    if (count == 0)
        return;
    fputs("<h2>Envelope</h2><div class=\"overview\"><svg viewBox=\"0 0 1120 184\" role=\"img\" "
          "aria-label=\"The whole envelope, with the times of commands, replies and faults\">\n",
          file);
    put_trace(file, &panel, sketch->least, sketch->greatest, count, true);
    put_marks(file, sketch, &panel, count);
    put_time_axis(file, &panel, sketch->timing.rate_hz, 162);
    fputs("</svg></div>\n", file);
}

/* The legal range, and over it the measured one. */
static void put_range(FILE *file, const struct timing_row *row)
{
    double low = fmin(row->least, row->low);
    double high = fmax(row->greatest, isfinite(row->high) ? row->high : 2 * row->low);
    struct panel panel = {0, 0, 220, 14, low - 0.12 * (high - low), high + 0.12 * (high - low)};
    double left = x_of(&panel, row->least) - 1.5;
    fprintf(file,
            "<svg viewBox=\"0 0 220 14\"><path class=\"axis\" d=\"M0 7h220\"/>"
            "<rect class=\"legal\" x=\"%.1f\" width=\"%.1f\" height=\"14\"/>"
            "<rect class=\"%s\" x=\"%.1f\" y=\"3\" width=\"%.1f\" height=\"8\"/></svg>",
            x_of(&panel, row->low), x_of(&panel, row->high) - x_of(&panel, row->low),
            row->outside ? "fault" : "command", left, x_of(&panel, row->greatest) + 1.5 - left);
}

/* Never as -0. */
static double shown(double value, int decimals)
{
    return fabs(value) < 0.5 * pow(10, -decimals) ? 0 : value;
}

static void put_timing_row(FILE *file, enum timing_id id, const struct timing_row *row)
{
    int decimals = quantities[id].decimals;
    fprintf(file,
            "<tr><td class=\"text\">%s</td><td "
            "class=\"text\">%s</td><td>%.*f</td><td>%.*f</td><td>%.*f</td><td>%.*f ",
            quantities[id].name, quantities[id].unit, decimals, shown(row->least, decimals),
            decimals, shown(row->sum / (double)row->count, decimals), decimals,
            shown(row->greatest, decimals), decimals, row->low);
    if (isfinite(row->high))
        fprintf(file, "to %.*f</td><td>", decimals, row->high);
    else
        fputs("or more</td><td>", file);
    put_range(file, row);
    if (row->outside)
        fprintf(file, "</td><td class=\"text fault\"><b>%zu of %zu outside</b></td></tr>\n",
                row->outside, row->count);
    else
        fprintf(file, "</td><td class=\"text\">%zu within</td></tr>\n", row->count);
}

static void put_timing(FILE *file, const struct timing *timing)
{
    if (timing->rows[TIMING_TARI].count == 0)
        return;
    fputs("<h2>Timing against Gen2's limits</h2><div class=\"table\"><table><thead><tr>"
          "<th class=\"text\">Quantity</th><th class=\"text\">Unit</th><th>Least</th><th>Mean</th>"
          "<th>Greatest</th><th>Gen2 allows</th><th class=\"text\">Measured, on the "
          "allowed</th><th class=\"text\">Frames</th>"
          "</tr></thead><tbody>\n",
          file);
    for (enum timing_id id = 0; id < TIMING_COUNT; id++)
        if (timing->rows[id].count > 0)
            put_timing_row(file, id, &timing->rows[id]);
    fputs("</tbody></table></div>\n", file);
}

static void put_span(FILE *file, const struct panel *panel, const struct sketch_frame *frame,
                     const char *anchor)
{
    double left = x_of(panel, frame->start);
    double right = x_of(panel, frame->end);
    fprintf(file,
            "<rect class=\"span %s\" x=\"%.1f\" y=\"14\" width=\"%.1f\" height=\"%g\"/>"
            "<text class=\"%s\" x=\"%.1f\" y=\"11\" text-anchor=\"%s\">%s</text>\n",
            mark_classes[frame->mark], left, right - left, panel->height + 6,
            mark_classes[frame->mark], anchor[0] == 's' ? left : right, anchor, frame->name);
}

static void put_details(FILE *file, const struct sketch_frame *frame)
{
    fprintf(file, "<b class=\"%s\">%s</b> ", mark_classes[frame->mark], frame->name);
    plot_escape(frame->details, file);
}

static void put_exchange(FILE *file, const struct sketch_exchange *exchange, double rate_hz)
{
    const struct sketch_trace *envelope = &exchange->envelope;
    const struct sketch_trace *magnified = &exchange->magnified;
    struct panel panel = {0, 18, 540, 60, envelope->from, envelope->to};
    fputs("<figure>", file);
    if (envelope->count > 0) {
        fprintf(file,
                "<svg viewBox=\"0 0 540 %d\" role=\"img\" aria-label=\"The envelope of this "
                "exchange\">\n",
                magnified->count ? 142 : 100);
        put_span(file, &panel, &exchange->command, "start");
        if (exchange->has_reply)
            put_span(file, &panel, &exchange->reply, "end");
        put_trace(file, &panel, envelope->least, envelope->greatest, envelope->count, true);
        put_time_axis(file, &panel, rate_hz, 80);
        put_trace(file, &(struct panel){0, 103, 540, 34, 0, 1}, magnified->least,
                  magnified->greatest, magnified->count, false);
        fputs("</svg>", file);
    }
    fputs("<figcaption>", file);
    put_details(file, &exchange->command);
    if (isfinite(exchange->frequency_hz))
        fprintf(file, "at %.3f MHz", exchange->frequency_hz / 1e6);
    else if (fabs(exchange->offset_hz) > 0)
        fprintf(file, "at %+.0f kHz", exchange->offset_hz / 1e3);
    if (exchange->has_reply) {
        fputs("<br>", file);
        put_details(file, &exchange->reply);
    }
    fputs("</figcaption></figure>\n", file);
}

static void put_sections(const void *context, FILE *file)
{
    const struct traffic_sketch *sketch = context;
    fprintf(file, "%s<div class=\"traffic\">\n", style);
    put_overview(file, sketch);
    put_timing(file, &sketch->timing);
    if (sketch->exchange_count > 0)
        fputs("<h2>Commands and replies</h2>\n", file);
    if (sketch->left_out > 0)
        fprintf(
            file,
            "<p>%zu of the %zu commands are drawn: the first %d, and then those with a reply or a "
            "fault, up to %d. The envelope and the timing above cover all of them.</p>\n",
            sketch->exchange_count, sketch->exchange_count + sketch->left_out,
            SKETCH_PLAIN_EXCHANGES, SKETCH_EXCHANGES);
    fputs("<div class=\"exchanges\">\n", file);
    for (size_t i = 0; i < sketch->exchange_count; i++)
        put_exchange(file, &sketch->exchanges[i], sketch->timing.rate_hz);
    fputs("</div></div>\n", file);
}

void traffic_page_fill(struct page *page, struct traffic_sketch *sketch)
{
    traffic_sketch_finish(sketch);
    page->choice = method;
    page->sections = put_sections;
    page->context = sketch;
}
