#include "radio/recording_mat_walk.h"

#include <string.h>

#include "base/numeric.h"
#include "base/text.h"

bool mat_format_of(const matvar_t *part, struct sample_format *format)
{
    static const struct sample_format formats[] = {
        [MAT_C_DOUBLE] = {8, 'f', false, false}, [MAT_C_SINGLE] = {4, 'f', false, false},
        [MAT_C_INT8] = {1, 'i', false, false},   [MAT_C_UINT8] = {1, 'u', false, false},
        [MAT_C_INT16] = {2, 'i', false, false},  [MAT_C_UINT16] = {2, 'u', false, false},
        [MAT_C_INT32] = {4, 'i', false, false},  [MAT_C_UINT32] = {4, 'u', false, false},
        [MAT_C_INT64] = {8, 'i', false, false},  [MAT_C_UINT64] = {8, 'i', false, false}};
    if ((size_t)part->class_type >= COUNT_OF(formats) || part->rank != 2 || !part->dims ||
        part->isLogical)
        return false;
    *format = formats[part->class_type];
    return format->bytes > 0;
}

double mat_elements_of(const matvar_t *part)
{
    double count = 1;
    for (int i = 0; part->dims && i < part->rank; i++)
        count *= (double)part->dims[i];
    return count;
}

/* libmatio keeps a structure's fields, and a cell array's cells, as an array of pointers. */
static size_t part_count(const matvar_t *part)
{
    bool nests = part->class_type == MAT_C_STRUCT || part->class_type == MAT_C_CELL;
    return nests && part->data ? part->nbytes / sizeof(matvar_t *) : 0;
}

static void name_part(struct mat_walk *walk, matvar_t *whole, size_t index)
{
    size_t fields = whole->class_type == MAT_C_STRUCT ? Mat_VarGetNumberOfFields(whole) : 0;
    char *const *names = fields ? Mat_VarGetStructFieldnames(whole) : NULL;
    if (!names) {
        text_append(walk->name, sizeof walk->name, "{%zu}", index + 1);
        return;
    }
    if (part_count(whole) > fields)
        text_append(walk->name, sizeof walk->name, "(%zu)", index / fields + 1);
    text_append(walk->name, sizeof walk->name, ".%s",
                names[index % fields] ? names[index % fields] : "");
}

matvar_t *mat_walk_next(struct mat_walk *walk)
{
    matvar_t *part = walk->top;
    walk->top = NULL;
    if (part)
        text_append(walk->name, sizeof walk->name, "%s", part->name ? part->name : "");
    while (!part && walk->depth > 0) {
        matvar_t *whole = walk->levels[walk->depth - 1].part;
        size_t index = walk->levels[walk->depth - 1].next++;
        if (index >= part_count(whole)) {
            walk->depth--;
            continue;
        }
        walk->name[walk->levels[walk->depth - 1].name_length] = '\0';
        name_part(walk, whole, index);
        part = ((matvar_t **)whole->data)[index];
    }
    if (part && part_count(part) > 0 && walk->depth < MAT_DEEPEST) {
        walk->levels[walk->depth].part = part;
        walk->levels[walk->depth].next = 0;
        walk->levels[walk->depth++].name_length = strlen(walk->name);
    }
    return part;
}

double mat_bytes_of(matvar_t *variable)
{
    double bytes = 0;
    struct mat_walk walk = {.top = variable};
    for (const matvar_t *part; (part = mat_walk_next(&walk)) != NULL;) {
        struct sample_format format = {.bytes = sizeof(double)};
        if (!mat_format_of(part, &format))
            format.bytes = sizeof(double);
        bytes += mat_elements_of(part) * (double)(format.bytes << !!part->isComplex);
    }
    return bytes;
}
