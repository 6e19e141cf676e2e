#include "emulator/iiod_session.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"

enum { MOST_WORDS = 7, LONGEST_LINE = 512, LONGEST_VALUE = 16384, I_AND_Q = 3 };

struct session {
    struct pluto *pluto;
    FILE *in, *out;
    bool ended, drop_all;
    char *words[MOST_WORDS];
    size_t word_count;
    enum pluto_device device;

    bool holds[PLUTO_DEVICES];
    size_t blocks[PLUTO_DEVICES];
    int16_t *samples[PLUTO_DEVICES];
};

/* A handler returns the number to answer with, or ANSWERED. */
enum { ANSWERED = INT32_MIN };

static bool to_size(const char *word, int base, size_t most, size_t *value)
{
    char *end = NULL;
    unsigned long long number = strtoull(word, &end, base);
    *value = (size_t)number;
    return end != word && !*end && word[0] != '-' && number <= most;
}

static int print_context(struct session *session)
{
    const char *xml = pluto_xml(session->pluto);
    fprintf(session->out, "%zu\n%s\n", strlen(xml), xml);
    return ANSWERED;
}

static int print_version(struct session *session)
{
    fputs("0.24.sdrfid \n", session->out);
    return ANSWERED;
}

static int say_zero(struct session *session)
{
    (void)session;
    return 0;
}

static int leave(struct session *session)
{
    session->ended = true;
    return ANSWERED;
}

/* The words from the third up to `end` are the place, and then the name. */
static struct pluto_address address_of(const struct session *session, size_t end,
                                       char place[LONGEST_LINE])
{
    snprintf(place, LONGEST_LINE, "%s%s%s", end > 3 ? session->words[2] : "", end > 4 ? " " : "",
             end > 4 ? session->words[3] : "");
    return (struct pluto_address){session->device, place, session->words[end - 1]};
}

static int read_attribute(struct session *session)
{
    char place[LONGEST_LINE];
    char value[256];
    struct pluto_address address = address_of(session, session->word_count, place);
    int length = pluto_read(session->pluto, &address, value, sizeof value);
    if (length < 0)
        return length;
    fprintf(session->out, "%d\n%s%c\n", length + 1, value, '\0');
    return ANSWERED;
}

/* Without knowing how much follows, or with too much, the connection cannot go on. */
static int refuse_and_leave(struct session *session)
{
    session->ended = true;
    return -EINVAL;
}

static int write_attribute(struct session *session)
{
    char place[LONGEST_LINE];
    char value[LONGEST_VALUE + 1];
    size_t length = 0;
    if (!to_size(session->words[session->word_count - 1], 10, LONGEST_VALUE, &length) ||
        fread(value, 1, length, session->in) != length)
        return refuse_and_leave(session);
    value[length] = '\0';
    if (session->device == PLUTO_DEVICES)
        return -ENODEV;
    struct pluto_address address = address_of(session, session->word_count - 1, place);
    int result = pluto_write(session->pluto, &address, value);
    return result < 0 ? result : (int)length;
}

static int set_buffer_count(struct session *session)
{
    size_t count = 0;
    if (strcmp(session->words[2], "BUFFERS_COUNT") != 0 ||
        !to_size(session->words[3], 10, INT32_MAX, &count))
        return -EINVAL;
    return pluto_set_buffer_count(session->pluto, session->device, count);
}

/* Only I and Q together are emulated. */
static int open_buffer(struct session *session)
{
    enum pluto_device device = session->device;
    size_t block = 0;
    size_t mask = 0;
    if (!to_size(session->words[2], 10, PLUTO_MAX_BLOCK, &block) ||
        !to_size(session->words[3], 16, UINT32_MAX, &mask) || mask != I_AND_Q)
        return -EINVAL;
    int result = pluto_open(session->pluto, device, block, session->word_count == 5);
    if (result < 0)
        return result;
    session->holds[device] = true;
    session->blocks[device] = block;
    session->samples[device] = malloc(block * PLUTO_SAMPLE_BYTES);
    return session->samples[device] ? 0 : -ENOMEM;
}

static int close_buffer(struct session *session)
{
    enum pluto_device device = session->device;
    if (!session->holds[device])
        return -EBADF;
    pluto_close(session->pluto, device);
    free(session->samples[device]);
    session->samples[device] = NULL;
    session->holds[device] = false;
    return 0;
}

static int transfer_size(const struct session *session, enum pluto_device device, size_t *bytes)
{
    if (session->device != device || !session->samples[device])
        return -EBADF;
    bool fits = to_size(session->words[2], 10, session->blocks[device] * PLUTO_SAMPLE_BYTES, bytes);
    return fits && *bytes > 0 && *bytes % PLUTO_SAMPLE_BYTES == 0 ? 0 : -EINVAL;
}

static int read_buffer(struct session *session)
{
    size_t bytes = 0;
    int result = transfer_size(session, PLUTO_RECEIVER, &bytes);
    if (result == 0)
        result = pluto_capture(session->pluto, session->samples[PLUTO_RECEIVER],
                               bytes / PLUTO_SAMPLE_BYTES);
    if (result == -ECONNRESET) {
        session->drop_all = true;
        return leave(session);
    }
    if (result < 0)
        return result;
    fprintf(session->out, "%zu\n%08x\n", bytes, I_AND_Q);
    fwrite(session->samples[PLUTO_RECEIVER], 1, bytes, session->out);
    return ANSWERED;
}

static int write_buffer(struct session *session)
{
    size_t bytes = 0;
    int result = transfer_size(session, PLUTO_TRANSMITTER, &bytes);
    if (result < 0)
        return result;
    fputs("0\n", session->out);
    if (fflush(session->out) != 0 ||
        fread(session->samples[PLUTO_TRANSMITTER], 1, bytes, session->in) != bytes)
        return leave(session);
    result =
        pluto_push(session->pluto, session->samples[PLUTO_TRANSMITTER], bytes / PLUTO_SAMPLE_BYTES);
    return result < 0 ? result : (int)bytes;
}

static const struct {
    const char *name;
    size_t least_words, most_words;
    bool needs_device;
    int (*handle)(struct session *session);
} commands[] = {
    {"PRINT", 1, 1, false, print_context},   {"VERSION", 1, 1, false, print_version},
    {"TIMEOUT", 2, 2, false, say_zero},      {"EXIT", 1, 1, false, leave},
    {"GETTRIG", 2, 2, true, say_zero},       {"READ", 3, 5, true, read_attribute},
    {"WRITE", 4, 6, false, write_attribute}, {"SET", 4, 4, true, set_buffer_count},
    {"OPEN", 4, 5, true, open_buffer},       {"CLOSE", 2, 2, true, close_buffer},
    {"READBUF", 3, 3, true, read_buffer},    {"WRITEBUF", 3, 3, true, write_buffer},
};

static enum pluto_device device_of(const char *id)
{
    size_t index = 0;
    bool known =
        strncmp(id, "iio:device", 10) == 0 && to_size(id + 10, 10, PLUTO_DEVICES - 1, &index);
    return known ? (enum pluto_device)index : PLUTO_DEVICES;
}

static int handle_line(struct session *session, char *line)
{
    char *rest = NULL;
    session->word_count = 0;
    for (char *word = strtok_r(line, " \r\n", &rest); word && session->word_count < MOST_WORDS;
         word = strtok_r(NULL, " \r\n", &rest))
        session->words[session->word_count++] = word;
    if (session->word_count == 0)
        return ANSWERED;
    session->device = session->word_count > 1 ? device_of(session->words[1]) : PLUTO_DEVICES;
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (strcmp(session->words[0], commands[i].name) != 0 ||
            session->word_count < commands[i].least_words ||
            session->word_count > commands[i].most_words)
            continue;
        return commands[i].needs_device && session->device == PLUTO_DEVICES
                   ? -ENODEV
                   : commands[i].handle(session);
    }
    return -EINVAL;
}

bool iiod_session_run(struct pluto *pluto, FILE *in, FILE *out)
{
    struct session session = {.pluto = pluto, .in = in, .out = out};
    char line[LONGEST_LINE];
    while (!session.ended && fgets(line, sizeof line, in)) {
        int result = strchr(line, '\n') ? handle_line(&session, line) : refuse_and_leave(&session);
        if (result != ANSWERED)
            fprintf(out, "%d\n", result);
        session.ended |= fflush(out) != 0;
    }
    for (session.device = 0; session.device < PLUTO_DEVICES; session.device++)
        close_buffer(&session);
    return session.drop_all;
}
