/* A .sigmf archive is a tar file, which is read in place. Each member has a header of 512 bytes,
 * and is padded to a multiple of that; a long name or a large size comes in a member before it. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/numeric.h"
#include "base/text.h"
#include "radio/recording_source.h"

enum { BLOCK = 512, MOST_EXTENSION_BYTES = 8192, MOST_MEMBERS = 100000, MEMBER_NAME_SIZE = 1024 };
enum { NAME = 0, SIZE = 124, CHECKSUM = 148, TYPE = 156, MAGIC = 257, PREFIX = 345 };

struct member {
    char name[MEMBER_NAME_SIZE]; /* empty at the archive's end */
    int64_t offset, size;
};

/* In octal, or in binary after a byte of 0x80. */
static int64_t number_at(const unsigned char *field, size_t width)
{
    char text[16] = "";
    uint64_t value = 0;
    if (field[0] != 0x80)
        return strtoll(memcpy(text, field, width), NULL, 8);
    for (size_t i = 1; i < width; i++)
        value = value << 8 | field[i];
    return (int64_t)(value & INT64_MAX);
}

static bool has_good_checksum(const unsigned char header[BLOCK])
{
    int64_t sum = 0;
    for (size_t i = 0; i < BLOCK; i++)
        sum += i >= CHECKSUM && i < TYPE ? ' ' : header[i];
    return sum == number_at(header + CHECKSUM, TYPE - CHECKSUM);
}

/* GNU's is the name itself; POSIX's is lines of "LENGTH key=value". */
static void read_extension(const struct opening *opening, int64_t offset, int64_t size, bool is_gnu,
                           struct member *member)
{
    char text[MOST_EXTENSION_BYTES + 1] = "";
    if (pread(opening->descriptor, text, (size_t)min_i64(size, MOST_EXTENSION_BYTES), offset) < 0)
        return;
    const char *name = is_gnu ? text : strstr(text, " path=");
    const char *length = is_gnu ? NULL : strstr(text, " size=");
    if (name) {
        name += is_gnu ? 0 : strlen(" path=");
        snprintf(member->name, sizeof member->name, "%.*s", (int)strcspn(name, "\n"), name);
    }
    if (length)
        member->size = strtoll(length + strlen(" size="), NULL, 10);
}

/* Moves `member` on to the next file; the first comes after one of no size. */
static enum status next_member(const struct opening *opening, struct member *member,
                               size_t *headers, struct error *error)
{
    int64_t at = member->offset + (member->size + BLOCK - 1) / BLOCK * BLOCK;
    *member = (struct member){.size = -1};
    for (;;) {
        unsigned char header[BLOCK] = {0};
        const char *text = (const char *)header;
        if (pread(opening->descriptor, header, BLOCK, at) != BLOCK || !header[NAME]) {
            member->name[0] = '\0';
            return at > 0 ? STATUS_OK : FAIL(error, STATUS_INPUT, "not a SigMF archive");
        }
        bool extends = header[TYPE] == 'x' || header[TYPE] == 'L';
        int64_t size = member->size >= 0 && !extends
                           ? member->size
                           : number_at(header + SIZE, CHECKSUM - SIZE - 12);
        if (!has_good_checksum(header) || size < 0 || size > INT64_MAX / 4)
            return FAIL(error, STATUS_INPUT, at ? "the archive is damaged" : "not a SigMF archive");
        if (++*headers > MOST_MEMBERS)
            return FAIL(error, STATUS_INPUT, "the archive has over %d members", MOST_MEMBERS);
        at += BLOCK;
        if (header[TYPE] == '0' || header[TYPE] == '\0') {
            bool prefixed = memcmp(header + MAGIC, "ustar", 6) == 0 && header[PREFIX];
            if (!member->name[0])
                snprintf(member->name, sizeof member->name, "%.*s%s%.100s", prefixed ? 155 : 0,
                         text + PREFIX, prefixed ? "/" : "", text + NAME);
            member->offset = at;
            member->size = size;
            return STATUS_OK;
        }
        if (extends)
            read_extension(opening, at, size, header[TYPE] == 'L', member);
        else
            *member = (struct member){.size = -1};
        at += (size + BLOCK - 1) / BLOCK * BLOCK;
    }
}

static const char *base_of(const char *name)
{
    return strrchr(name, '/') ? strrchr(name, '/') + 1 : name;
}

/* macOS adds a "._" file for each of the others. */
static enum status find_metadata(const struct opening *opening, struct member *found,
                                 struct error *error)
{
    const char *wanted = opening->request->variable;
    struct member member = {0};
    char names[ERROR_TEXT_SIZE / 2] = "";
    size_t headers = 0;
    size_t count = 0;
    bool cut_off = false;
    do {
        TRY(next_member(opening, &member, &headers, error));
        cut_off |= member.offset + member.size > opening->size;
        const char *base = base_of(member.name);
        if (!text_ends_with(base, SIGMF_META_SUFFIX) || strncmp(base, "._", 2) == 0)
            continue;
        size_t length = strlen(base) - strlen(SIGMF_META_SUFFIX);
        text_append(names, sizeof names, "%s%.*s", names[0] ? ", " : "", (int)length, base);
        if ((!wanted || (strlen(wanted) == length && memcmp(wanted, base, length) == 0)) &&
            count++ == 0)
            *found = member;
    } while (member.name[0]);
    if (!names[0])
        return FAIL(error, STATUS_INPUT, "the archive has no " SIGMF_META_SUFFIX " file%s",
                    cut_off || opening->size % BLOCK ? ", and is cut off" : "");
    if (count == 0)
        return FAIL(error, STATUS_INPUT, "there is no recording '%s'; it has: %s", wanted, names);
    if (count > 1 && !wanted)
        return FAIL_FOR(error, STATUS_INPUT, CAUSE_WHICH_VARIABLE, "it has %zu recordings: %s",
                        count, names);
    return STATUS_OK;
}

enum status recording_open_archive(struct opening *opening, struct error *error)
{
    struct sigmf_meta *meta = opening->meta;
    struct member member = {0};
    TRY(find_metadata(opening, &member, error));
    TRY(sigmf_meta_read_part(opening->path, member.offset, member.size, base_of(member.name), meta,
                             error));
    char name[MEMBER_NAME_SIZE + sizeof meta->dataset];
    sigmf_data_path(member.name, meta, name, sizeof name);
    size_t headers = 0;
    member = (struct member){0};
    do {
        TRY(next_member(opening, &member, &headers, error));
        if (!member.name[0])
            return FAIL(error, STATUS_INPUT, "the archive has no %s", name);
    } while (strcmp(member.name, name) != 0);
    if (meta->header_bytes > member.size)
        return FAIL(error, STATUS_INPUT, "\"core:header_bytes\" is more than %s has", name);
    return recording_open_raw(opening,
                              (struct raw_layout){member.offset + meta->header_bytes,
                                                  member.size - meta->header_bytes,
                                                  .channels = meta->channel_count},
                              error);
}
