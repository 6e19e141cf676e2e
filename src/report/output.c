#include "report/output.h"

#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/numeric.h"
#include "base/thread.h"

/* The deep buffer holds a few minutes of reads. */
enum { BUFFER_BYTES = 1 << 20, DEEP_BUFFER_BYTES = 16 << 20 };

enum { LEAST_COLUMNS = 20, USUAL_COLUMNS = 80 };

#define REFRESH_S 0.1

const char *const format_names[] = {"table", "json", "csv", NULL};

/* 0 unless it is a terminal. One that does not tell its size is taken for a usual one. */
static size_t terminal_width(int file)
{
    struct winsize size = {0};
    if (ioctl(file, TIOCGWINSZ, &size) != 0)
        return 0;
    const char *told = getenv("COLUMNS");
    size_t width = size.ws_col > 0 ? size.ws_col : told ? strtoul(told, NULL, 10) : 0;
    return width > 0 ? max_size(width, LEAST_COLUMNS) : USUAL_COLUMNS;
}

enum status output_open(struct output **opened, enum format format, const struct column *columns,
                        bool deep_buffer, struct error *error)
{
    struct output *output = calloc(1, sizeof *output);
    if (output)
        output->spool = spool_create(STDOUT_FILENO, deep_buffer ? DEEP_BUFFER_BYTES : BUFFER_BYTES);
    if (!output || !output->spool) {
        free(output);
        return FAIL_MEMORY(error);
    }
    const char *terminal = getenv("TERM");
    output->format = format;
    output->columns = columns;
    output->is_terminal = isatty(STDOUT_FILENO) && !(terminal && strcmp(terminal, "dumb") == 0);
    output->line.width = terminal_width(STDOUT_FILENO);
    *opened = output;
    return STATUS_OK;
}

enum status output_close(struct output *output, struct error *error)
{
    if (!output)
        return STATUS_OK;
    int cause = spool_destroy(output->spool);
    free(output);
    if (cause && cause != EPIPE)
        return FAIL(error, STATUS_INPUT, "standard output: %s", strerror(cause));
    return STATUS_OK;
}

void output_set_columns(struct output *output, const struct column *columns)
{
    output->columns = columns;
}

struct line *output_line(struct output *output)
{
    output->line.length = 0;
    return &output->line;
}

void output_send(struct output *output)
{
    if (!output->real_time)
        spool_write(output->spool, output->line.text, output->line.length);
    else if (!spool_offer(output->spool, output->line.text, output->line.length))
        output->dropped++;
}

static bool has_titles(const struct column *columns)
{
    while (columns->key && !columns->title)
        columns++;
    return columns->key;
}

static void render(struct output *output, struct line *line, const struct record *record)
{
    if (output->format == FORMAT_CSV)
        render_csv(line, output->columns, record);
    else if (output->format == FORMAT_TABLE && has_titles(output->columns))
        render_row(line, output->columns, record);
    else if (record && output->format == FORMAT_TABLE)
        render_block(line, record);
    else if (record)
        render_json(line, record);
}

void output_record(struct output *output, const struct record *record)
{
    output_live_clear(output);
    struct line *line = output_line(output);
    if (!output->header_written)
        render(output, line, NULL);
    output->header_written = true;
    if (record)
        render(output, line, record);
    output_send(output);
}

static void say_last(struct output *output, const char *sentence)
{
    if (output->format == FORMAT_CSV) {
        output_note(output, "%s", sentence);
        return;
    }
    output_live_clear(output);
    render_text(output_line(output), "", sentence);
    output_send(output);
}

void output_summary(struct output *output, const struct record *summary, const char *sentences)
{
    if (output->format != FORMAT_TABLE)
        output_record(output, output->format == FORMAT_JSON ? summary : NULL);
    for (const char *rest = sentences; output->format != FORMAT_JSON && rest;) {
        char sentence[ERROR_TEXT_SIZE];
        size_t length = strcspn(rest, "\n");
        snprintf(sentence, sizeof sentence, "%.*s", (int)length, rest);
        say_last(output, sentence);
        rest = rest[length] ? rest + length + 1 : NULL;
    }
}

static bool is_time(double *last)
{
    double now = thread_clock_s();
    if (now - *last < REFRESH_S)
        return false;
    *last = now;
    return true;
}

/* A pipe that nothing is written to shows that its reader has gone only when polled. */
bool output_is_closed(struct output *output)
{
    if (is_time(&output->checked_at)) {
        struct pollfd out = {.fd = STDOUT_FILENO};
        output->reader_gone = poll(&out, 1, 0) > 0 && (out.revents & (POLLERR | POLLHUP));
    }
    return output->reader_gone || spool_error(output->spool);
}

int output_live_due(struct output *output)
{
    if (output->format != FORMAT_TABLE || !output->is_terminal || !is_time(&output->drawn_at) ||
        spool_backlog(output->spool) > 0)
        return 0;
    struct winsize size = {0};
    output->line.width = terminal_width(STDOUT_FILENO);
    return ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_row > 4 ? size.ws_row - 1 : 23;
}

/* Wrapping is off while the picture is drawn, so that its lines can be counted. */
void output_live_show(struct output *output)
{
    char before[32] = "\r\033[J\033[?7l";
    if (output->live_lines > 0)
        snprintf(before, sizeof before, "\r\033[%dA\033[J\033[?7l", output->live_lines);
    output->live_lines = (int)line_count(&output->line);
    line_append(&output->line, "\033[?7h");
    spool_write(output->spool, before, strlen(before));
    spool_write(output->spool, output->line.text, output->line.length);
}

void output_live_clear(struct output *output)
{
    if (output->live_lines == 0)
        return;
    line_append(output_line(output), "\r\033[%dA\033[J", output->live_lines);
    output_send(output);
    output->live_lines = 0;
}

void output_progress(struct output *output, size_t done, size_t total, const char *unit)
{
    static const char bar[] = "##############################..............................";
    if (total == 0 || !output_live_due(output))
        return;
    line_append(output_line(output), "[%.30s] %zu of %zu %s\n", bar + 30 - 30 * done / total, done,
                total, unit);
    output_live_show(output);
}

void output_note(struct output *output, const char *format, ...)
{
    if (output) {
        output_live_clear(output);
        spool_flush(output->spool);
    }
    char text[RECORD_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    struct line line = {.width = terminal_width(STDERR_FILENO)};
    if (line.width > 0 && !strchr(text, '\n'))
        render_text(&line, "sdrfid: ", text);
    else
        line_append(&line, "sdrfid: %s\n", text);
    fputs(line.text, stderr);
}
