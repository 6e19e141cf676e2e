#include "report/page.h"

#include <assert.h>
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/durable.h"
#include "base/numeric.h"
#include "base/thread.h"

static const char style[] =
    "body{font:15px/1.45 system-ui,sans-serif;color:#1c2128;max-width:1120px;margin:2em "
    "auto;padding:0 1.5em}"
    "h1{font-size:1.7em;margin:0}h2{font-size:1.1em;margin:1.6em 0 .5em;border-bottom:1px solid "
    "#d5d9de}"
    "header p{margin:.2em 0 1em;color:#59636e;overflow-wrap:anywhere}"
    ".note{padding:.5em .9em;margin:.5em 0;border-left:4px solid #b58100;background:#fff8e1}"
    ".pass{border-color:#1a7f37;background:#e9f7ec}.fail{border-color:#b00020;background:#fdecee}"
    ".plots,.facts{display:grid;grid-template-columns:repeat(auto-fit,minmax(min(420px,100%),1fr));"
    "gap:.4em 2em}"
    "figure{margin:.8em 0 0;max-width:760px;break-inside:avoid}figcaption{font-weight:600}"
    "dl{display:grid;grid-template-columns:max-content 1fr;gap:.15em 1.2em;margin:0}"
    "dt{color:#59636e}dd{margin:0;overflow-wrap:anywhere}"
    ".table{overflow-x:auto}table{border-collapse:collapse;width:100%;font-size:13px;font-variant-"
    "numeric:tabular-nums}"
    "th,td{padding:.15em .7em;text-align:right;white-space:nowrap}th{border-bottom:1px solid "
    "#59636e}.text{text-align:left}"
    "tbody "
    "tr:nth-child(even){background:#f5f6f8}footer{margin-top:2em;color:#59636e;font-size:13px}";

struct plot *page_plot(struct page *page, const char *title, const char *y_label,
                       const char *x_label, double x_scale)
{
    assert(page->plot_count < PAGE_MAX_PLOTS);
    struct plot *plot = &page->plots[page->plot_count++];
    *plot =
        (struct plot){.title = title, .x_label = x_label, .y_label = y_label, .x_scale = x_scale};
    return plot;
}

static void put_between(FILE *file, const char *before, const char *text, const char *after)
{
    if (!text)
        return;
    fputs(before, file);
    plot_escape(text, file);
    fputs(after, file);
}

/* "best_frequency_hz" and 907000000 become "Best frequency" and "907 MHz". */
static void put_fact(FILE *file, const struct value *value)
{
    static const char *const spellings[] = {"EPC",  "PC",   "TID",   "URI",   "BLF", "SNR",  "RSSI",
                                            "EIRP", "Tari", "RTcal", "TRcal", "CRC", "ACKs", "UTC"};
    static const char *const units[][2] = {{"hz", "Hz"},        {"dbm", "dBm"},  {"dbfs", "dBFS"},
                                           {"dbc", "dBc"},      {"dbi", "dBi"},  {"db", "dB"},
                                           {"us", "\xC2\xB5s"}, {"s", "s"},      {"m", "m"},
                                           {"deg", "\xC2\xB0"}, {"percent", "%"}};
    char name[64];
    const char *unit = NULL;
    snprintf(name, sizeof name, "%s", value->key);
    char *suffix = strrchr(name, '_');
    for (size_t i = 0; suffix && !unit && i < COUNT_OF(units); i++)
        unit = strcmp(suffix + 1, units[i][0]) == 0 ? units[i][1] : NULL;
    if (unit)
        *suffix = '\0';
    name[0] = (char)toupper((unsigned char)name[0]);
    fputs("<dt>", file);
    for (char *rest = name; rest;) {
        const char *word = strsep(&rest, "_");
        for (size_t i = 0; i < COUNT_OF(spellings); i++)
            word = strcasecmp(word, spellings[i]) == 0 ? spellings[i] : word;
        put_between(file, "", word, rest ? " " : "</dt>");
    }
    double number = strtod(value->text, NULL);
    int prefix = unit && unit[0] == 'H' ? (fabs(number) >= 1e3) + (fabs(number) >= 1e6) : 0;
    if (unit)
        fprintf(file, "<dd>%.6g %s%s</dd>\n", number / pow(1e3, prefix),
                prefix == 2 ? "M"
                : prefix    ? "k"
                            : "",
                unit);
    else
        put_between(file, "<dd>",
                    strcmp(value->text, "true") == 0    ? "yes"
                    : strcmp(value->text, "false") == 0 ? "no"
                                                        : value->text,
                    "</dd>\n");
}

static void put_facts(FILE *file, const char *title, const struct record *record)
{
    if (record->count == 0)
        return;
    fprintf(file, "<section><h2>%s</h2><dl>\n", title);
    for (size_t i = 0; i < record->count; i++)
        put_fact(file, &record->values[i]);
    fputs("</dl></section>\n", file);
}

static void put_table(FILE *file, const struct page *page)
{
    fputs("<h2>Values</h2><div class=\"table\"><table><thead><tr>", file);
    for (const struct column *column = page->columns; column->key; column++)
        put_between(file, column->width > 0 ? "<th>" : "<th class=\"text\">", column->title,
                    "</th>");
    fputs("</tr></thead><tbody>\n", file);
    for (size_t i = 0; i < page->row_count; i++) {
        struct record record;
        page->row(page->context, i, &record);
        fputs("<tr>", file);
        for (const struct column *column = page->columns; column->key; column++) {
            const struct value *value = record_find(&record, column->key);
            if (column->title)
                put_between(file, column->width > 0 ? "<td>" : "<td class=\"text\">",
                            value ? value->text : "", "</td>");
        }
        fputs("</tr>\n", file);
    }
    fputs("</tbody></table></div>\n", file);
}

static void write_page(FILE *file, const void *context)
{
    const struct page *page = context;
    struct record now;
    record_begin(&now, "page");
    record_time(&now, "time", thread_utc_s());
    fprintf(file,
            "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
            "<meta name=\"viewport\" content=\"width=device-width\"><style>%s</style>\n",
            style);
    put_between(file, "<title>", page->title, "</title></head><body>\n");
    put_between(file, "<header><h1>", page->title, "</h1>");
    put_between(file, "<p>", page->subtitle, "</p>");
    fputs("</header>\n", file);
    if (page->simulated)
        fputs("<p class=\"note\"><b>Simulated.</b> These figures are not from a real radio or "
              "tag.</p>\n",
              file);
    put_between(file, "<p class=\"note\">", page->caveat, "</p>\n");
    put_between(file,
                page->passed ? "<p class=\"note pass\"><b>Pass.</b> "
                             : "<p class=\"note fail\"><b>Fail.</b> ",
                page->verdict, "</p>\n");

    if (page->sections)
        page->sections(page->context, file);
    fputs("<div class=\"plots\">\n", file);
    for (size_t i = 0; i < page->plot_count; i++) {
        if (!plot_has_data(&page->plots[i]))
            continue;
        put_between(file, "<figure><figcaption>", page->plots[i].title, "</figcaption>\n");
        plot_svg(&page->plots[i], file);
        fputs("</figure>\n", file);
    }
    fputs("</div><div class=\"facts\">\n", file);
    put_facts(file, "Findings", &page->findings);
    put_facts(file, "Set-up", &page->setup);
    fputs("</div>\n", file);
    put_between(file, "<h2>Method</h2><p>", page->choice, "</p>\n");
    if (page->row_count > 0)
        put_table(file, page);
    fprintf(file, "<footer>Made by sdrfid on %.10s at %.8s UTC.</footer></body></html>\n",
            now.values[0].text, now.values[0].text + 11);
}

enum status page_save(const struct page *page, const char *path, struct error *error)
{
    return durable_replace(path, false, write_page, page, error);
}
