/* What the checks of an examination share. None of it relies on what they are to find out: Selects
 * are on whole words and far apart, and nothing is acknowledged. */
#ifndef SDRFID_LAB_EXAM_H
#define SDRFID_LAB_EXAM_H

#include "lab/examine.h"

/* The tag's flag in this session is B, and every other tag's is A, from exam_begin() on. */
enum { EXAM_SESSION = 2 };

struct exam {
    struct examination *examination;
    struct station *station;
    struct phy *phy;
    struct taglist *tags;
    struct link_request first; /* that gives the probing link */
    bool walked;               /* the walk named the tag */
    bool memory_in_doubt;      /* a word that was written could not be read back */
    bool acknowledged;         /* some ACK has drawn its EPC */
};

/* The checks, in their order. Each reports at least one finding, unless the station halts. */
enum status exam_links(struct exam *exam, struct error *error);
enum status exam_selects(struct exam *exam, struct error *error);
enum status exam_stray_acks(struct exam *exam, struct error *error);
enum status exam_acks(struct exam *exam, struct error *error);
enum status exam_alarms(struct exam *exam, struct error *error);
enum status exam_write(struct exam *exam, struct error *error);
enum status exam_flags(struct exam *exam, struct error *error);

struct finding exam_finding(const char *check, const char *unit);

/* Counts a success, and keeps the mean and the range of the readings. */
void exam_add_reading(struct finding *finding, double value);

/* `format` gives the note, and may be NULL. What was found while the station halted is dropped. */
void exam_report(const struct exam *exam, struct finding *finding, enum finding_verdict verdict,
                 const char *format, ...) __attribute__((format(printf, 4, 5)));

void exam_use_first_link(struct exam *exam);
enum status exam_use_link(struct exam *exam, const struct link *link, struct error *error);

/* With the lowest BLF and the longest symbols, which leave an ACK the most time. */
struct link exam_slow_link(const struct exam *exam, enum encoding encoding);

/* Leaves room before the next hop for the Selects and so much more, and sets EXAM_SESSION. */
void exam_begin(struct exam *exam, double duration_us);

/* A Select, and a pause that any tag can bear. */
void exam_select(struct exam *exam, struct command select);

/* Sets a session's flag to B or asserts SL in the tag, and does the opposite in all others. */
void exam_mark(struct exam *exam, unsigned target);

/* Queues a Query for one slot, and returns its end. */
double exam_query(struct exam *exam, unsigned sel, unsigned session, unsigned target);

/* The same for the tag of exam_begin(). */
double exam_call(struct exam *exam);

/* Whether the Query drew an RN16 that could be read. `reply` may be NULL. */
bool exam_hear(struct exam *exam, double query_end, struct reply *reply);

/* Runs the trial so many times, and counts its successes. One in which the stream broke is made
 * again. */
typedef bool exam_trial(struct exam *exam, void *context);
unsigned exam_repeat(struct exam *exam, exam_trial *trial, void *context, unsigned count);

/* Whether it succeeds in one of two tries, as noise can take any one reply. */
bool exam_succeeds(struct exam *exam, exam_trial *trial, void *context);

/* Whether the tag answers a plain Query on the station's link nearly always. */
bool exam_is_heard(struct exam *exam);

#endif
