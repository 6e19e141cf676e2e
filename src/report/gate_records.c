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

/* As many EPCs as fit a quarter of a record. */
struct epc_list {
    size_t length;
    char words[RECORD_TEXT_SIZE / 4];
};

static void list_epc(struct epc_list *list, const struct identity *tag)
{
    struct bits epc;
    if (list->length + 4 * (size_t)EPC_MAX_WORDS + 3 >= sizeof list->words)
        return;
    identity_epc(tag, &epc);
    if (list->length > 0 && epc.count > 0)
        list->words[list->length++] = ' ';
    bits_to_hex(&epc, list->words + list->length);
    list->length += epc.count / 4;
}

/* Of one passage; or with 0, of all that are open. */
static void record_passage(struct record *record, const char *key, const struct gate *gate,
                           uint64_t passage)
{
    const struct passages *passages = &gate->passages;
    struct epc_list list = {0};
    for (size_t i = 0; i < passages->listed_count; i++) {
        const struct listed *listed = &passages->listed[i];
        if (passage ? listed->passage == passage
                    : listed->passage + passages->open > passages->latest)
            list_epc(&list, &listed->identity);
    }
    if (list.length > 0)
        record_list(record, key, list.words);
}

static void record_standing(struct record *record, const struct gate *gate)
{
    struct epc_list list = {0};
    int64_t count = (int64_t)gate->absences.count;
    FOR_EACH_ARTICLE(article, &gate->articles) {
        if (article->state == ARTICLE_STANDING || article->state == ARTICLE_LEAVING) {
            list_epc(&list, &article->name.identity);
            count++;
        }
    }
    for (size_t i = 0; i < gate->absences.count; i++)
        list_epc(&list, &gate->absences.items[i].identity);
    if (list.length > 0)
        record_list(record, "standing", list.words);
    if (count > 0)
        record_integer(record, "standing_count", count);
    if (gate->articles.strangers)
        record_flag(record, "standing_unnamed", true);
}

static void record_fault(struct record *record, const struct gate *gate)
{
    const struct health *health = &gate->health;
    record_text(record, "cause", fault_names[health->fault]);
    record_text(record, "error", health->fault ? advice_for(&health->text).text : NULL);
}

void record_gate_state(struct record *record, const struct gate *gate)
{
    record_text(record, "state", gate_state(gate));
    record_passage(record, "epcs", gate, 0);
    record_standing(record, gate);
    record_fault(record, gate);
    record_integer(record, "polls", (int64_t)gate->polls);
    record_integer(record, "alarms", (int64_t)gate->passages.latest);
    record_integer(record, "faults", (int64_t)gate->health.faults);
}

void record_gate_event(struct record *record, const struct gate *gate,
                       const struct gate_event *event)
{
    if (event->passage > 0)
        record_integer(record, "passage", (int64_t)event->passage);
    record_text(record, "by", event->by);
    if (event->tag)
        record_identity(record, event->tag);
    if (event->sighting)
        record_signal(record, event->sighting);
    if (event->kind == GATE_CLEAR) {
        record_number(record, "duration_s", event->duration_s, 3);
        record_passage(record, "epcs", gate, event->passage);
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
                gate->health.fault    ? "\033[1;7;33m  FAULT  \033[m"
                : gate->passages.open ? "\033[1;7;31m  ALARM  \033[m"
                                      : "\033[1;32m  watching\033[m");
    record_begin(&record, "state");
    record_text(&record, "gate", view->name);
    record_text(&record, "link", view->link);
    error_set(&text, "%" PRIu64 " in %.0f s and %" PRIu64 " polls", gate->passages.latest,
              view->time_s, gate->polls);
    record_text(&record, "alarms", text.text);
    record_passage(&record, "articles", gate, 0);
    record_standing(&record, gate);
    record_text(&record, "fault", gate->health.fault ? advice_for(&gate->health.text).text : NULL);
    if (view->broker) {
        error_set(&text, "%s; %" PRIu64 " events waiting, %" PRIu64 " lost",
                  view->broker->connected ? "connected" : "not connected", view->broker->waiting,
                  view->broker->lost);
        record_text(&record, "broker", text.text);
    }
    render_block(line, &record);
    output_live_show(output);
}
