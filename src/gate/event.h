/* What a gate reports. */
#ifndef SDRFID_GATE_EVENT_H
#define SDRFID_GATE_EVENT_H

#include "gen2/identity.h"
#include "station/sighting.h"

enum gate_event_kind {
    GATE_ALARM,
    GATE_ARTICLE, /* a tag of this passage has been named */
    GATE_CLEAR,
    GATE_STANDING, /* an armed tag stays, and is excused from now on */
    GATE_TAKEN,    /* it moves, or is missed */
    GATE_GONE,     /* it has left, and will alarm again */
    GATE_FAULT,
    GATE_RECOVERED,
    GATE_HEARTBEAT,
};

struct gate_event {
    enum gate_event_kind kind;
    double time_s;
    uint64_t passage;                /* 0 if it belongs to none */
    const char *by;                  /* what raised an alarm, or showed a tag to be taken */
    double duration_s;               /* of a passage that is over */
    const struct identity *tag;      /* may be NULL */
    const struct sighting *sighting; /* may be NULL */
};

/* It runs between two exchanges, and must not block. */
struct gate_listener {
    void (*on_event)(void *context, const struct gate_event *event);
    void *context;
};

static inline void gate_emit(const struct gate_listener *listener, struct gate_event event)
{
    listener->on_event(listener->context, &event);
}

#endif
