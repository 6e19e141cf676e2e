/* Keeps, in constant memory, what the page of a reader's traffic draws. Times are samples. */
#ifndef SDRFID_REPORT_TRAFFIC_SKETCH_H
#define SDRFID_REPORT_TRAFFIC_SKETCH_H

#include "follow/timing.h"
#include "report/record.h"

enum {
    SKETCH_COLUMNS = 1024,
    SKETCH_EXCHANGES = 240,
    SKETCH_PLAIN_EXCHANGES = 48, /* after these, those without a reply or a fault are left out */
    SKETCH_TRACE_COLUMNS = 640,
    SKETCH_TEXT_SIZE = 200,
    SKETCH_RING = 1 << 19,
};

enum mark { MARK_COMMAND, MARK_REPLY, MARK_FAULT, MARK_COUNT };

/* Each column has the least and the greatest value in its time. */
struct sketch_trace {
    double from, to;
    size_t count;
    float least[SKETCH_TRACE_COLUMNS], greatest[SKETCH_TRACE_COLUMNS];
};

struct sketch_frame {
    double start, end;
    enum mark mark;
    char name[24], details[SKETCH_TEXT_SIZE];
};

/* A command, and its reply if there was one. */
struct sketch_exchange {
    struct sketch_frame command, reply;
    bool has_reply;
    double frequency_hz, offset_hz; /* NAN if not known */
    struct sketch_trace envelope;
    struct sketch_trace magnified; /* the reply, along the line between its two states */
};

struct traffic_sketch {
    struct timing timing;

    /* All of the stream. A column's samples double whenever the columns run out. */
    int64_t samples, column_samples;
    float least[SKETCH_COLUMNS], greatest[SKETCH_COLUMNS];
    bool marked[MARK_COUNT][SKETCH_COLUMNS];

    size_t exchange_count, left_out;
    struct sketch_exchange exchanges[SKETCH_EXCHANGES];

    /* Private. A lane's ring has sums of its samples, each `step` of the band's long. */
    struct sketch_lane {
        int64_t step, first, end;
        struct sketch_exchange next; /* until it is known whether a reply comes */
        bool has_next;
        iq ring[SKETCH_RING];
    } lanes[TRAFFIC_MOST_LANES];
};

struct traffic_sketch *traffic_sketch_create(double rate_hz);
void traffic_sketch_destroy(struct traffic_sketch *sketch);

/* The band's samples, and then all that a traffic_observer gets, each frame with its record if it
 * has one. */
void traffic_sketch_band(struct traffic_sketch *sketch, const iq *samples, size_t count);
void traffic_sketch_lane(struct traffic_sketch *sketch, unsigned index, int64_t first, size_t step,
                         const iq *samples, size_t count);
void traffic_sketch_command(struct traffic_sketch *sketch, const struct heard_command *heard,
                            const struct record *record);
void traffic_sketch_reply(struct traffic_sketch *sketch, const struct heard_reply *heard,
                          const struct record *record);
void traffic_sketch_finish(struct traffic_sketch *sketch);

#endif
