#include "gate/passages.h"

#include <math.h>

/* At the edge of the field a tag has power only in the peaks of its fading, which can be far
 * apart. So after a glimpse, the clear waits longer. */
#define GLIMPSE_S 0.3
#define GAP_S 0.12
#define PATIENCE_AFTER_GLIMPSE 2.0

static void unlist(struct passages *passages, uint64_t passage, const struct identity *identity)
{
    size_t kept = 0;
    for (size_t i = 0; i < passages->listed_count; i++) {
        const struct listed *listed = &passages->listed[i];
        if (identity ? !identity_same_epc(identity, &listed->identity) : listed->passage != passage)
            passages->listed[kept++] = *listed;
    }
    passages->listed_count = kept;
}

double passages_alarm_s(const struct passages *passages, uint64_t passage)
{
    uint64_t oldest = passages->latest - passages->open + 1;
    return passages->alarm_s[(passage < oldest ? oldest : passage) % PASSAGES_MOST_OPEN];
}

struct gate_event passages_ending(const struct passages *passages, uint64_t passage, double time_s)
{
    double alarm_s = passages_alarm_s(passages, passage);
    return (struct gate_event){GATE_CLEAR, time_s, passage,
                               .duration_s = passages->heard_s - alarm_s};
}

static void clear_oldest(struct passages *passages, double time_s)
{
    uint64_t passage = passages->latest - passages->open + 1;
    struct gate_event ending = passages_ending(passages, passage, time_s);
    passages->open--;
    gate_emit(&passages->listener, ending);
    unlist(passages, passage, NULL);
}

void passages_raise(struct passages *passages, struct gate_event alarm)
{
    if (passages->open == PASSAGES_MOST_OPEN)
        clear_oldest(passages, alarm.time_s);
    passages_hear(passages, alarm.time_s);
    passages->open++;
    alarm.kind = GATE_ALARM;
    alarm.passage = ++passages->latest;
    passages->alarm_s[alarm.passage % PASSAGES_MOST_OPEN] = alarm.time_s;
    gate_emit(&passages->listener, alarm);
}

void passages_hear(struct passages *passages, double time_s)
{
    if (passages->open == 0 || time_s - passages->heard_s > GAP_S)
        passages->heard_since_s = time_s;
    passages->heard_s = time_s;
}

void passages_name(struct passages *passages, const struct identity *identity,
                   const struct sighting *sighting, double time_s)
{
    unlist(passages, 0, identity);
    if (passages->listed_count < PASSAGES_MOST_LISTED)
        passages->listed[passages->listed_count++] = (struct listed){passages->latest, *identity};
    passages->named++;
    gate_emit(&passages->listener, (struct gate_event){GATE_ARTICLE, time_s, passages->latest,
                                                       .tag = identity, .sighting = sighting});
}

void passages_go_blind(struct passages *passages, double time_s)
{
    passages->blind_s = time_s;
}

bool passages_are_over(const struct passages *passages, double time_s)
{
    bool glimpse = passages->heard_s - passages->heard_since_s < GLIMPSE_S;
    return passages->open > 0 &&
           time_s - fmax(passages->heard_s, passages->blind_s) >
               passages->clear_after_s * (glimpse ? PATIENCE_AFTER_GLIMPSE : 1);
}

void passages_clear(struct passages *passages, double time_s)
{
    while (passages->open > 0)
        clear_oldest(passages, time_s);
}
