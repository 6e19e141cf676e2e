#include "emulator/iiod_session.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "radio/iio_radio.h"

enum { MOST_WORDS = 7, LONGEST_LINE = 512, LONGEST_VALUE = 16384, I_AND_Q = 3 };

/* Either way, besides a block of samples. */
enum { LONGEST_MESSAGE = LONGEST_LINE + LONGEST_VALUE };

/* A handler returns the number to answer with, or one of these. */
enum { ANSWERED = INT32_MIN, NOT_YET };

struct iiod_session {
    struct pluto *pluto;
    struct wire *wire;
    enum { AWAITING, WORKING, ANSWERING, CROSSING_BACK, ENDED } stage;
    double due_s;
    bool leaving, unseen; /* the second: this request takes no time and no room on the wire */

    /* The request: a line, and then perhaps data. */
    int (*handle)(struct iiod_session *session);
    char line[LONGEST_LINE];
    char *words[MOST_WORDS];
    size_t word_count, line_size, data_size;
    enum pluto_device device;

    size_t blocks[PLUTO_DEVICES]; /* of the buffers that it holds; else 0 */
    size_t pushing;               /* bytes of samples that are to come next */
    int16_t *samples;

    size_t capacity, in_count, out_count;
    char *in, *out;
};

static bool to_size(const char *word, int base, size_t most, size_t *value)
{
    char *end = NULL;
    unsigned long long number = strtoull(word, &end, base);
    *value = (size_t)number;
    return end != word && !*end && word[0] != '-' && number <= most;
}

static void say(struct iiod_session *session, const void *bytes, size_t count)
{
    memcpy(session->out + session->out_count, bytes, count);
    session->out_count += count;
}

static void say_number(struct iiod_session *session, long number)
{
    char text[32];
    say(session, text, (size_t)snprintf(text, sizeof text, "%ld\n", number));
}

static int say_text(struct iiod_session *session, const char *text, size_t count)
{
    say_number(session, (long)count);
    say(session, text, count);
    say(session, "\n", 1);
    return ANSWERED;
}

static int print_context(struct iiod_session *session)
{
    return say_text(session, pluto_xml(session->pluto), strlen(pluto_xml(session->pluto)));
}

static int print_version(struct iiod_session *session)
{
    static const char version[] = "0.24.sdrfid \n";
    say(session, version, strlen(version));
    return ANSWERED;
}

static int refuse(struct iiod_session *session)
{
    (void)session;
    return -EINVAL;
}

static int refuse_device(struct iiod_session *session)
{
    (void)session;
    return -ENODEV;
}

static int say_zero(struct iiod_session *session)
{
    (void)session;
    return 0;
}

static int leave(struct iiod_session *session)
{
    session->leaving = true;
    return ANSWERED;
}

/* Without knowing how much follows, or with too much, the connection cannot go on. */
static int refuse_and_leave(struct iiod_session *session)
{
    session->leaving = true;
    return -EINVAL;
}

/* The words from the third up to `end` are the place, and then the name. */
static struct pluto_address address_of(const struct iiod_session *session, size_t end,
                                       char place[LONGEST_LINE])
{
    snprintf(place, LONGEST_LINE, "%s%s%s", end > 3 ? session->words[2] : "", end > 4 ? " " : "",
             end > 4 ? session->words[3] : "");
    return (struct pluto_address){session->device, place, session->words[end - 1]};
}

static int read_attribute(struct iiod_session *session)
{
    char place[LONGEST_LINE];
    char value[256];
    struct pluto_address address = address_of(session, session->word_count, place);
    int length = pluto_read(session->pluto, &address, value, sizeof value);
    return length < 0 ? length : say_text(session, value, (size_t)length + 1);
}

static int write_attribute(struct iiod_session *session)
{
    char place[LONGEST_LINE];
    char value[LONGEST_VALUE + 1];
    memcpy(value, session->in + session->line_size, session->data_size);
    value[session->data_size] = '\0';
    struct pluto_address address = address_of(session, session->word_count - 1, place);
    int result = pluto_write(session->pluto, &address, value, &session->due_s);
    return result < 0 ? result : (int)session->data_size;
}

static int set_buffer_count(struct iiod_session *session)
{
    size_t count = 0;
    if (strcmp(session->words[2], "BUFFERS_COUNT") != 0 ||
        !to_size(session->words[3], 10, INT32_MAX, &count))
        return -EINVAL;
    return pluto_set_buffer_count(session->pluto, session->device, count);
}

static bool make_room(struct iiod_session *session, size_t block)
{
    size_t capacity = LONGEST_MESSAGE + block * PLUTO_SAMPLE_BYTES;
    if (capacity <= session->capacity)
        return true;
    char *in = realloc(session->in, capacity);
    session->in = in ? in : session->in;
    char *out = realloc(session->out, capacity);
    session->out = out ? out : session->out;
    int16_t *samples = realloc(session->samples, capacity);
    session->samples = samples ? samples : session->samples;
    session->capacity = in && out && samples ? capacity : session->capacity;
    return session->capacity == capacity;
}

/* Only I and Q together are emulated. */
static int open_buffer(struct iiod_session *session)
{
    size_t block = 0;
    size_t mask = 0;
    if (!to_size(session->words[2], 10, PLUTO_MAX_BLOCK, &block) ||
        !to_size(session->words[3], 16, UINT32_MAX, &mask) || mask != I_AND_Q)
        return -EINVAL;
    int result = make_room(session, block)
                     ? pluto_open(session->pluto, session->device, block, session->word_count == 5)
                     : -ENOMEM;
    if (result == 0)
        session->blocks[session->device] = block;
    return result;
}

static int close_buffer(struct iiod_session *session)
{
    if (!session->blocks[session->device])
        return -EBADF;
    pluto_close(session->pluto, session->device);
    session->blocks[session->device] = 0;
    return 0;
}

static int transfer_size(const struct iiod_session *session, enum pluto_device device,
                         size_t *bytes)
{
    if (session->device != device || !session->blocks[device])
        return -EBADF;
    bool fits = to_size(session->words[2], 10, session->blocks[device] * PLUTO_SAMPLE_BYTES, bytes);
    return fits && *bytes > 0 && *bytes % PLUTO_SAMPLE_BYTES == 0 ? 0 : -EINVAL;
}

static bool awaits_block(struct iiod_session *session, enum pluto_device device)
{
    session->due_s = pluto_block_due_s(session->pluto, device);
    return session->due_s > pluto_now_s(session->pluto);
}

/* iiod does not read ahead: a request is one block from the kernel. */
static int read_buffer(struct iiod_session *session)
{
    static const char mask[] = "00000003\n";
    size_t bytes = 0;
    int result = transfer_size(session, PLUTO_RECEIVER, &bytes);
    if (result < 0)
        return result;
    pluto_give_back(session->pluto);
    if (awaits_block(session, PLUTO_RECEIVER))
        return NOT_YET;
    pluto_take(session->pluto, session->samples);
    say_number(session, (long)bytes);
    say(session, mask, strlen(mask));
    say(session, session->samples, bytes);
    return ANSWERED;
}

static int write_buffer(struct iiod_session *session)
{
    size_t bytes = 0;
    int result = transfer_size(session, PLUTO_TRANSMITTER, &bytes);
    session->pushing = result < 0 ? 0 : bytes;
    return result;
}

static int confirm_samples(struct iiod_session *session)
{
    return awaits_block(session, PLUTO_TRANSMITTER) ? NOT_YET : (int)session->data_size;
}

static int take_samples(struct iiod_session *session)
{
    memcpy(session->samples, session->in, session->data_size);
    int result =
        pluto_push(session->pluto, session->samples, session->data_size / PLUTO_SAMPLE_BYTES);
    session->pushing = 0;
    session->handle = confirm_samples;
    return result < 0 ? result : confirm_samples(session);
}

enum cost { COST_NONE, COST_ATTRIBUTE, COST_OPENING };

static const struct request {
    const char *name;
    size_t least_words, most_words;
    bool needs_device;
    enum cost cost;
    int (*handle)(struct iiod_session *session);
} requests[] = {
    {"PRINT", 1, 1, false, COST_NONE, print_context},
    {"VERSION", 1, 1, false, COST_NONE, print_version},
    {"TIMEOUT", 2, 2, false, COST_NONE, say_zero},
    {"EXIT", 1, 1, false, COST_NONE, leave},
    {"GETTRIG", 2, 2, true, COST_NONE, say_zero},
    {"READ", 3, 5, true, COST_ATTRIBUTE, read_attribute},
    {"WRITE", 4, 6, true, COST_ATTRIBUTE, write_attribute},
    {"SET", 4, 4, true, COST_ATTRIBUTE, set_buffer_count},
    {"OPEN", 4, 5, true, COST_OPENING, open_buffer},
    {"CLOSE", 2, 2, true, COST_OPENING, close_buffer},
    {"READBUF", 3, 3, true, COST_NONE, read_buffer},
    {"WRITEBUF", 3, 3, true, COST_NONE, write_buffer},
};

static enum pluto_device device_of(const char *id)
{
    size_t index = 0;
    bool known =
        strncmp(id, "iio:device", 10) == 0 && to_size(id + 10, 10, PLUTO_DEVICES - 1, &index);
    return known ? (enum pluto_device)index : PLUTO_DEVICES;
}

/* Sets the handler and the sizes from the line at the start of the input. */
static enum cost parse_line(struct iiod_session *session)
{
    char *rest = NULL;
    memcpy(session->line, session->in, session->line_size);
    session->line[session->line_size - 1] = '\0';
    session->word_count = 0;
    for (char *word = strtok_r(session->line, " \r", &rest);
         word && session->word_count < MOST_WORDS; word = strtok_r(NULL, " \r", &rest))
        session->words[session->word_count++] = word;
    session->device = session->word_count > 1 ? device_of(session->words[1]) : PLUTO_DEVICES;
    session->handle = session->word_count ? refuse : NULL;
    for (const struct request *request = requests; request < requests + COUNT_OF(requests);
         request++) {
        if (session->word_count < request->least_words ||
            session->word_count > request->most_words ||
            strcmp(session->words[0], request->name) != 0)
            continue;
        const char *last = session->words[session->word_count - 1];
        bool has_device = !request->needs_device || session->device != PLUTO_DEVICES;
        session->handle = has_device ? request->handle : refuse_device;
        if (request->handle == write_attribute &&
            !to_size(last, 10, LONGEST_VALUE, &session->data_size)) {
            session->data_size = 0;
            session->handle = refuse_and_leave;
        }
        /* It stands for the host's own clock. */
        session->unseen =
            request->handle == read_attribute && strcmp(last, IIO_RADIO_SIMULATED_CLOCK) == 0;
        return request->cost;
    }
    return COST_NONE;
}

static void drop_request(struct iiod_session *session)
{
    size_t size = session->line_size + session->data_size;
    memmove(session->in, session->in + size, session->in_count -= size);
}

void iiod_session_accept(struct iiod_session *session, double now_s)
{
    const struct scene_radio *scene = pluto_scene(session->pluto);
    while (session->stage == AWAITING) {
        const char *end = memchr(session->in, '\n', min_size(session->in_count, LONGEST_LINE));
        enum cost cost = COST_NONE;
        session->unseen = false;
        session->line_size = end && !session->pushing ? (size_t)(end + 1 - session->in) : 0;
        session->data_size = session->pushing;
        if (session->pushing)
            session->handle = take_samples;
        else if (end)
            cost = parse_line(session);
        else if (session->in_count >= LONGEST_LINE)
            session->handle = refuse_and_leave;
        else
            return;
        size_t size = session->line_size + session->data_size;
        if (session->in_count < size)
            return;
        if (!session->handle) {
            drop_request(session);
            continue;
        }
        double work_us = cost == COST_ATTRIBUTE ? scene->attribute_us
                         : cost == COST_OPENING ? scene->open_us
                                                : 0;
        session->due_s =
            session->unseen ? now_s : wire_cross(session->wire, now_s, size) + 1e-6 * work_us;
        session->stage = WORKING;
    }
}

bool iiod_session_awaits_samples(const struct iiod_session *session)
{
    return session->stage == AWAITING && session->in_count < session->pushing;
}

double iiod_session_due_s(const struct iiod_session *session)
{
    return session->stage == AWAITING || session->stage == ENDED ? INFINITY : session->due_s;
}

static void work(struct iiod_session *session)
{
    session->out_count = 0;
    int result = session->handle(session);
    if (result == NOT_YET)
        return;
    if (result != ANSWERED)
        say_number(session, result);
    drop_request(session);
    session->stage = ANSWERING;
}

size_t iiod_session_step(struct iiod_session *session, const char **reply)
{
    if (session->stage == WORKING) {
        work(session);
        return 0;
    }
    if (session->stage == ANSWERING) {
        if (!session->unseen)
            session->due_s =
                wire_cross(session->wire, pluto_now_s(session->pluto), session->out_count);
        session->stage = CROSSING_BACK;
        return 0;
    }
    session->stage = session->leaving ? ENDED : AWAITING;
    *reply = session->out;
    return session->out_count;
}

bool iiod_session_has_ended(const struct iiod_session *session)
{
    return session->stage == ENDED;
}

char *iiod_session_space(struct iiod_session *session, size_t *size)
{
    *size = session->capacity - session->in_count;
    return session->in + session->in_count;
}

void iiod_session_received(struct iiod_session *session, size_t count)
{
    session->in_count += count;
}

struct iiod_session *iiod_session_create(struct pluto *pluto, struct wire *wire)
{
    struct iiod_session *session = calloc(1, sizeof *session);
    if (!session)
        return NULL;
    session->pluto = pluto;
    session->wire = wire;
    if (make_room(session, 0))
        return session;
    iiod_session_destroy(session);
    return NULL;
}

void iiod_session_destroy(struct iiod_session *session)
{
    if (!session)
        return;
    for (session->device = 0; session->device < PLUTO_DEVICES; session->device++)
        close_buffer(session);
    free(session->in);
    free(session->out);
    free(session->samples);
    free(session);
}
