#include "report/gate_records.h"

#include <inttypes.h>

#include "report/advice.h"
#include "report/tag_records.h"

const struct column gate_columns[] = {
    {"time_utc", "Time (UTC)", -24},
    {"type", "Event", -9},
    {.key = "time_s"},
    {.key = "gate"},
    {"epc", "EPC", 0},
    {"epcs", "", 0},
    {.key = "tid"},
    {"uri", "", 0},
    {.key = "rssi_dbm"},
    {.key = "cause"},
    {"error", "", 0},
    {.key = "details"},
    {0},
};

/* As many as fit a quarter of a record. */
static void record_epcs(struct record *record, const char *key, const struct identity *tags,
                        size_t count)
{
    char words[RECORD_TEXT_SIZE / 4] = "";
    size_t length = 0;
    for (size_t i = 0; i < count && length + 4 * (size_t)EPC_MAX_WORDS + 3 < sizeof words; i++) {
        struct bits epc;
        identity_epc(&tags[i], &epc);
        if (length > 0 && epc.count > 0)
            words[length++] = ' ';
        bits_to_hex(&epc, words + length);
        length += epc.count / 4;
    }
    if (length > 0)
        record_list(record, key, words);
}

static void record_fault(struct record *record, const struct gate *gate)
{
    record_text(record, "cause", gate->fault);
    record_text(record, "error", gate->fault ? advice_for(&gate->fault_text).text : NULL);
}

void record_gate_state(struct record *record, const struct gate *gate)
{
    record_text(record, "state", gate_state(gate));
    record_epcs(record, "epcs", gate->articles, gate->alarming ? gate->article_count : 0);
    record_epcs(record, "standing", gate->poller.ignored, gate->poller.ignored_count);
    record_fault(record, gate);
    record_integer(record, "polls", (int64_t)gate->polls);
    record_integer(record, "alarms", (int64_t)gate->alarms);
    record_integer(record, "faults", (int64_t)gate->faults);
}

void record_gate_event(struct record *record, const struct gate *gate,
                       const struct gate_event *event)
{
    if (event->kind <= GATE_CLEAR)
        record_integer(record, "passage", (int64_t)gate->alarms);
    if (event->kind == GATE_ALARM)
        record_text(record, "by", gate->raised_by == POLL_EAS ? "eas_alarm" : "psf");
    if (event->tag)
        record_identity(record, event->tag);
    if (event->sighting)
        record_signal(record, event->sighting);
    if (event->kind == GATE_CLEAR) {
        record_number(record, "duration_s", gate->last_heard_s - gate->alarm_s, 3);
        record_epcs(record, "epcs", gate->articles, gate->article_count);
    }
    if (event->kind == GATE_FAULT)
        record_fault(record, gate);
    if (event->kind == GATE_HEARTBEAT)
        record_gate_state(record, gate);
}

void output_live_gate(struct output *output, const struct gate *gate, const struct gate_view *view)
{
    if (!output_live_due(output))
        return;
    struct line *line = output_line(output);
    struct record record;
    struct error text;
    line_append(line, "\n%s\n",
                gate->fault      ? "\033[1;7;33m  FAULT  \033[m"
                : gate->alarming ? "\033[1;7;31m  ALARM  \033[m"
                                 : "\033[1;32m  watching\033[m");
    record_begin(&record, "state");
    record_text(&record, "gate", view->name);
    record_text(&record, "link", view->link);
    error_set(&text, "%" PRIu64 " in %.0f s and %" PRIu64 " polls", gate->alarms, view->time_s,
              gate->polls);
    record_text(&record, "alarms", text.text);
    record_epcs(&record, "articles", gate->articles, gate->alarming ? gate->article_count : 0);
    record_epcs(&record, "standing", gate->poller.ignored, gate->poller.ignored_count);
    record_text(&record, "fault", gate->fault ? advice_for(&gate->fault_text).text : NULL);
    if (view->broker) {
        error_set(&text, "%s; %" PRIu64 " events waiting, %" PRIu64 " lost",
                  view->broker->connected ? "connected" : "not connected", view->broker->waiting,
                  view->broker->lost);
        record_text(&record, "broker", text.text);
    }
    render_block(line, &record);
    output_live_show(output);
}
