#include "sim/audience.h"

#include <stdlib.h>

#include "ucode/nxp_commands.h"

enum { SLOTS = 1 << 15 };

struct seat {
    bool counting;
    uint16_t due;  /* the QueryRep on which its counter reaches 0 */
    uint32_t next; /* that is due on the same one: an index plus 1, or 0 */
};

struct audience {
    struct sim_tag *tags;
    size_t count, awake_count;
    uint32_t *awake;
    struct seat *seats;
    unsigned session;    /* of the last Query */
    uint16_t reps;       /* QueryReps in that session, modulo SLOTS */
    uint32_t due[SLOTS]; /* the first of each list */
};

struct audience *audience_create(struct sim_tag *tags, size_t count)
{
    struct audience *audience = calloc(1, sizeof *audience);
    if (!audience)
        return NULL;
    audience->tags = tags;
    audience->count = count;
    audience->awake = calloc(count + 1, sizeof *audience->awake);
    audience->seats = calloc(count + 1, sizeof *audience->seats);
    if (audience->awake && audience->seats) {
        audience_wake_all(audience);
        return audience;
    }
    audience_destroy(audience);
    return NULL;
}

void audience_destroy(struct audience *audience)
{
    if (!audience)
        return;
    free(audience->awake);
    free(audience->seats);
    free(audience);
}

static void wake(struct audience *audience, uint32_t index)
{
    struct seat *seat = &audience->seats[index];
    audience->awake[audience->awake_count++] = index;
    if (!seat->counting)
        return;
    seat->counting = false;
    audience->due[seat->due] = 0;
    audience->tags[index].slot = (uint16_t)((seat->due + SLOTS - audience->reps) % SLOTS);
}

void audience_wake_all(struct audience *audience)
{
    if (audience->awake_count == audience->count)
        return;
    audience->awake_count = 0;
    for (uint32_t i = 0; i < audience->count; i++)
        wake(audience, i);
}

static bool may_doze(const struct audience *audience, const struct sim_tag *tag, double now)
{
    if (tag->state > TAG_ARBITRATE || tag->sending || tag->half_command || tag->false_error ||
        tag->range_is_new || (tag->has_pads && (tag->memory.config & CONFIG_TRANSPARENT)))
        return false;
    return tag->state != TAG_ARBITRATE ||
           (tag->session == audience->session && now >= tag->deaf_until);
}

static void send_to_sleep(struct audience *audience, double now)
{
    size_t kept = 0;
    for (size_t k = 0; k < audience->awake_count; k++) {
        uint32_t index = audience->awake[k];
        const struct sim_tag *tag = &audience->tags[index];
        if (!may_doze(audience, tag, now)) {
            audience->awake[kept++] = index;
        } else if (tag->state == TAG_ARBITRATE) {
            uint16_t due = (uint16_t)((audience->reps + tag->slot) % SLOTS);
            audience->seats[index] = (struct seat){true, due, audience->due[due]};
            audience->due[due] = index + 1;
        }
    }
    audience->awake_count = kept;
}

size_t audience_of(struct audience *audience, const struct sliced_frame *frame,
                   const struct command *command, const uint32_t **indices)
{
    unsigned id = command ? command->layout->id : COMMAND_NAK;
    if (id == COMMAND_SELECT || id == COMMAND_QUERY || id == COMMAND_QUERY_ADJUST ||
        id == NXP_EAS_ALARM)
        audience_wake_all(audience);
    else
        send_to_sleep(audience, frame->start);

    if (id == COMMAND_QUERY)
        audience->session = command->field[FIELD_SESSION];
    if (id == COMMAND_QUERY_REP && command->field[FIELD_SESSION] == audience->session) {
        uint16_t next = (uint16_t)((audience->reps + 1) % SLOTS);
        for (uint32_t at = audience->due[next]; at != 0; at = audience->seats[at - 1].next)
            wake(audience, at - 1);
        audience->reps = next;
    }
    *indices = audience->awake;
    return audience->awake_count;
}
