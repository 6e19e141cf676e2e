#include "follow/merger.h"

#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"

/* More than two fast readers send while a slow reply is awaited. Beyond it, order is given up. */
enum { CAPACITY = 4096 };

/* An echo may hold only its command's edges, and so be out by the length of a pulse. */
#define SIMULTANEOUS_US 14.0
#define ECHO_POWER 0.06

struct event {
    struct merger_source source;
    double time;
    bool is_command, is_echo;
    union {
        struct {
            struct heard_command command;
            struct pie_frame frame;
        };
        struct {
            struct heard_reply heard;
            struct reply reply;
            struct return_link link;
        };
    };
};

struct lane_record {
    uint64_t serial;
    size_t echoes, originals; /* among its valid commands */
    double last_time;         /* of the last frame that was added */
    bool muted;               /* its last command was left out, and so its reply is */
};

struct merger {
    struct traffic_observer observer;
    double scale, simultaneous;
    struct traffic_counts counts;
    struct lane_record lanes[TRAFFIC_MOST_LANES];
    size_t count;
    struct event *order[CAPACITY]; /* the waiting ones by time, and then the free ones */
    struct event events[CAPACITY];
};

struct merger *merger_create(double rate_hz, size_t decimation, struct traffic_observer observer)
{
    struct merger *merger = calloc(1, sizeof *merger);
    if (!merger)
        return NULL;
    merger->observer = observer;
    merger->scale = (double)decimation;
    merger->simultaneous = SIMULTANEOUS_US * 1e-6 * rate_hz / merger->scale;
    for (size_t i = 0; i < CAPACITY; i++)
        merger->order[i] = &merger->events[i];
    return merger;
}

void merger_destroy(struct merger *merger)
{
    free(merger);
}

/* Two readers may start a command at once by chance, but not most of their commands. */
static void pass_command(struct merger *merger, uint64_t serial, bool is_echo,
                         const struct heard_command *heard)
{
    struct lane_record *lane = &merger->lanes[heard->place.lane];
    if (lane->serial != serial) {
        lane->serial = serial;
        lane->echoes = lane->originals = 0;
    }
    lane->echoes += is_echo;
    lane->originals += !is_echo && heard_is_valid(heard);
    lane->muted = is_echo && lane->echoes > lane->originals;
    if (lane->muted)
        return;
    traffic_count_command(&merger->counts, heard);
    merger->observer.command(merger->observer.context, heard);
}

static void pass_reply(struct merger *merger, const struct heard_reply *heard)
{
    if (merger->lanes[heard->place.lane].muted)
        return;
    traffic_count_reply(&merger->counts, heard);
    if (heard->reply->verdict != VERDICT_SILENT)
        merger->observer.reply(merger->observer.context, heard);
}

static void pass_event(struct merger *merger, struct event *event)
{
    if (event->is_command) {
        event->frame.start *= merger->scale;
        event->frame.end *= merger->scale;
        pass_command(merger, event->source.serial, event->is_echo, &event->command);
    } else {
        event->reply.quality.start *= merger->scale;
        event->reply.quality.end *= merger->scale;
        event->reply.quality.cycle *= merger->scale;
        pass_reply(merger, &event->heard);
    }
}

static void mark_echoes(const struct merger *merger, size_t index)
{
    struct event *event = merger->order[index];
    for (size_t i = index + 1; i < merger->count && event->is_command; i++) {
        struct event *other = merger->order[i];
        if (other->time > event->time + merger->simultaneous)
            break;
        if (other->is_command && fabs(other->frame.end - event->frame.end) < merger->simultaneous) {
            event->is_echo |= event->source.power < ECHO_POWER * other->source.power;
            other->is_echo |= other->source.power < ECHO_POWER * event->source.power;
        }
    }
}

static void pass_first(struct merger *merger, size_t count)
{
    struct event *passed[CAPACITY];
    for (size_t i = 0; i < count; i++) {
        mark_echoes(merger, i);
        pass_event(merger, passed[i] = merger->order[i]);
    }
    merger->count -= count;
    memmove(merger->order, merger->order + count, merger->count * sizeof(struct event *));
    memcpy(merger->order + merger->count, passed, count * sizeof(struct event *));
}

static struct event *insert(struct merger *merger, const struct merger_source *source,
                            unsigned lane, double time)
{
    if (merger->count == CAPACITY)
        pass_first(merger, CAPACITY / 4);
    size_t slot = merger->count++;
    struct event *event = merger->order[slot];
    for (; slot > 0 && merger->order[slot - 1]->time > time; slot--)
        merger->order[slot] = merger->order[slot - 1];
    merger->order[slot] = event;
    event->source = *source;
    event->time = merger->lanes[lane].last_time = time;
    event->is_echo = false;
    return event;
}

static bool may_pass_at_once(const struct merger *merger, const struct merger_source *source)
{
    return source->alone && merger->count == 0 && merger->scale == 1;
}

void merger_add_command(struct merger *merger, const struct merger_source *source,
                        const struct heard_command *heard)
{
    if (may_pass_at_once(merger, source)) {
        merger->lanes[heard->place.lane].last_time = heard->frame->start;
        pass_command(merger, source->serial, false, heard);
        return;
    }
    struct event *event = insert(merger, source, heard->place.lane, heard->frame->start);
    event->is_command = true;
    event->command = *heard;
    event->frame = *heard->frame;
    event->command.frame = &event->frame;
}

void merger_add_reply(struct merger *merger, const struct merger_source *source,
                      const struct heard_reply *heard)
{
    if (may_pass_at_once(merger, source)) {
        pass_reply(merger, heard);
        return;
    }
    double time = heard->reply->verdict >= VERDICT_UNCLEAR
                      ? heard->reply->quality.start
                      : merger->lanes[heard->place.lane].last_time;
    struct event *event = insert(merger, source, heard->place.lane, time);
    event->is_command = false;
    event->heard = *heard;
    event->reply = *heard->reply;
    event->link = *heard->link;
    event->heard.reply = &event->reply;
    event->heard.link = &event->link;
}

void merger_release(struct merger *merger, double settled)
{
    size_t count = 0;
    while (count < merger->count && merger->order[count]->time < settled - merger->simultaneous)
        count++;
    if (count > 0)
        pass_first(merger, count);
}

const struct traffic_counts *merger_counts(const struct merger *merger)
{
    return &merger->counts;
}
