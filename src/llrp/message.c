#include "llrp/message.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/numeric.h"

/* The standard has every unknown vendor parameter refused. These only ask for more in a report, and
 * a client sends them to any reader and never looks at the status. */
static const struct {
    uint32_t vendor, subtype;
} ignored_customs[] = {{26554, 142}};

/* Where a field's value is, in bits from the first field. */
struct span {
    const struct llrp_field *field;
    size_t at, bits, count;
    unsigned number; /* padding is not counted */
};

static uint64_t read_bits(const uint8_t *bytes, size_t at, size_t count)
{
    uint64_t value = 0;
    for (size_t i = at; i < at + count; i++)
        value = value << 1 | (bytes[i / 8] >> (7 - i % 8) & 1);
    return value;
}

static size_t room_bits(const struct llrp_node *node)
{
    return 8 * (node->size - (size_t)(node->fields - node->bytes));
}

/* Steps to the next field, or to the first from a zeroed span. False if that does not fit. */
static bool step(const struct llrp_node *node, struct span *span)
{
    span->number += span->field && span->field->kind != LLRP_PADDING;
    span->field = span->field ? span->field + 1 : node->row->fields;
    span->at += span->bits;
    span->bits = span->field->bits;
    size_t left = room_bits(node) - span->at;
    if (span->field->kind == LLRP_BYTES && span->bits == 0)
        span->bits = left;
    if (span->field->kind != LLRP_VECTOR)
        return span->bits <= left;
    if (left < 16)
        return false;
    span->count = (size_t)read_bits(node->fields, span->at, 16);
    span->at += 16;
    span->bits = (span->count * span->field->bits + 7) / 8 * 8;
    return span->bits <= left - 16;
}

static struct span find(const struct llrp_node *node, const char *name)
{
    struct span span = {0};
    do {
        step(node, &span);
        assert(span.field->kind);
    } while (!span.field->name || strcmp(span.field->name, name) != 0);
    return span;
}

uint64_t llrp_wide_number(const struct llrp_node *node, const char *field)
{
    struct span span = find(node, field);
    return span.field->kind == LLRP_VECTOR ? span.count
                                           : read_bits(node->fields, span.at, span.bits);
}

uint32_t llrp_number(const struct llrp_node *node, const char *field)
{
    return (uint32_t)llrp_wide_number(node, field);
}

uint32_t llrp_item(const struct llrp_node *node, const char *field, size_t index)
{
    struct span span = find(node, field);
    assert(index < span.count);
    return (uint32_t)read_bits(node->fields, span.at + index * span.field->bits, span.field->bits);
}

void llrp_bits(const struct llrp_node *node, const char *field, struct bits *bits)
{
    struct span span = find(node, field);
    size_t count = span.field->kind == LLRP_VECTOR ? span.count * span.field->bits : span.bits;
    *bits = (struct bits){0};
    for (size_t i = 0; i < count; i++)
        bits_append(bits, read_bits(node->fields, span.at + i, 1), 1);
}

static const struct llrp_node *first_from(const struct llrp_node *node, unsigned type)
{
    while (node && node->row->type != type)
        node = node->next;
    return node;
}

const struct llrp_node *llrp_child(const struct llrp_node *node, unsigned type)
{
    return node ? first_from(node->first, type) : NULL;
}

const struct llrp_node *llrp_sibling(const struct llrp_node *node)
{
    return first_from(node->next, node->row->type);
}

size_t llrp_count(const struct llrp_node *node, unsigned type)
{
    size_t count = 0;
    for (LLRP_EACH(child, node, type))
        count++;
    return count;
}

static void describe(struct llrp_fault *fault, const char *field, const char *format,
                     va_list arguments)
{
    int length = !fault->node
                     ? 0
                     : snprintf(fault->text, sizeof fault->text, "%s%s%s: ", fault->node->row->name,
                                field ? "." : "", field ? field : "");
    vsnprintf(fault->text + length, sizeof fault->text - (size_t)length, format, arguments);
}

bool llrp_refuse(struct llrp_fault *fault, enum llrp_code code, const struct llrp_node *node,
                 unsigned parameter, const char *format, ...)
{
    va_list arguments;
    *fault = (struct llrp_fault){.code = code, .node = node, .parameter = parameter};
    va_start(arguments, format);
    describe(fault, NULL, format, arguments);
    va_end(arguments);
    return false;
}

bool llrp_refuse_field(struct llrp_fault *fault, enum llrp_code code, const struct llrp_node *node,
                       const char *field, const char *format, ...)
{
    va_list arguments;
    *fault = (struct llrp_fault){.code = code, .node = node, .field = find(node, field).number};
    va_start(arguments, format);
    describe(fault, field, format, arguments);
    va_end(arguments);
    return false;
}

struct llrp_header llrp_header_of(const uint8_t bytes[LLRP_HEADER_BYTES])
{
    return (struct llrp_header){(unsigned)read_bits(bytes, 3, 3), (unsigned)read_bits(bytes, 6, 10),
                                (uint32_t)read_bits(bytes, 16, 32),
                                (uint32_t)read_bits(bytes, 48, 32)};
}

/* Gives the first byte after them. */
static bool parse_fields(const struct llrp_node *node, const uint8_t **end,
                         struct llrp_fault *fault)
{
    struct span span = {0};
    while (step(node, &span)) {
        const struct llrp_field *field = span.field;
        *end = node->fields + span.at / 8;
        if (!field->kind)
            return true;
        if (field->most && read_bits(node->fields, span.at, span.bits) > field->most)
            return llrp_refuse_field(fault, LLRP_OUT_OF_RANGE, node, field->name, "must be 0 to %u",
                                     field->most);
    }
    return llrp_refuse(fault, LLRP_BAD_FIELD, node, 0, "too short for its fields");
}

static bool check_custom(const struct llrp_node *node, struct llrp_fault *fault)
{
    uint32_t vendor = llrp_number(node, "VendorIdentifier");
    uint32_t subtype = llrp_number(node, "ParameterSubtype");
    for (size_t i = 0; i < COUNT_OF(ignored_customs); i++)
        if (ignored_customs[i].vendor == vendor && ignored_customs[i].subtype == subtype)
            return true;
    return llrp_refuse(fault, LLRP_UNSUPPORTED, node->parent, LLRP_CUSTOM,
                       "vendor %u's parameter %u is not supported", vendor, subtype);
}

/* Reads the header of the parameter at `at`, and gives it its place among the parent's. */
static bool admit(struct llrp_node *child, const uint8_t *at, uint16_t counts[LLRP_MOST_PLACES],
                  struct llrp_fault *fault)
{
    const struct llrp_node *node = child->parent;
    size_t left = node->size - (size_t)(at - node->bytes);
    bool is_tv = at[0] & 0x80;
    size_t header = is_tv ? 1 : LLRP_TLV_HEADER_BYTES;
    if (left < header)
        return llrp_refuse(fault, LLRP_BAD_PARAMETER, node, 0, "ends in stray bytes");
    unsigned type = (unsigned)(is_tv ? read_bits(at, 1, 7) : read_bits(at, 6, 10));
    const struct llrp_row *row = llrp_parameter_row(type);
    if (!row || is_tv != (type < LLRP_FIRST_TLV))
        return llrp_refuse(fault, LLRP_UNKNOWN, node, type, "parameter %u is not known", type);

    child->row = row;
    child->bytes = at;
    child->fields = at + header;
    child->size = is_tv ? header : (size_t)read_bits(at, 16, 16);
    for (const struct llrp_field *field = row->fields; is_tv && field->kind; field++)
        child->size += field->bits / 8;
    if (child->size < header || child->size > left)
        return llrp_refuse(fault, LLRP_BAD_PARAMETER, node, type,
                           "%s claims %zu bytes, and %zu are left", row->name, child->size, left);

    const struct llrp_place *place = node->row->places;
    while (place->type && place->type != type)
        place++;
    if (!place->type)
        return llrp_refuse(fault, LLRP_UNEXPECTED, node, type, "%s has no place here", row->name);
    if (row->unsupported)
        return llrp_refuse(fault, LLRP_UNSUPPORTED, node, type, "%s is not supported", row->name);
    if (++counts[place - node->row->places] > place->most)
        return llrp_refuse(fault, place->most == 1 ? LLRP_DUPLICATE : LLRP_TOO_MANY, node, type,
                           "more than %u %s", place->most, row->name);
    return true;
}

static bool parse_node(struct llrp_tree *tree, struct llrp_node *node, unsigned depth,
                       struct llrp_fault *fault)
{
    assert(node->row);
    uint16_t counts[LLRP_MOST_PLACES] = {0};
    struct llrp_node **link = &node->first;
    const uint8_t *at = node->fields;
    if (!parse_fields(node, &at, fault))
        return false;
    while (at < node->bytes + node->size) {
        if (tree->count == LLRP_MOST_NODES || depth == LLRP_MOST_DEPTH)
            return llrp_refuse(fault, LLRP_TOO_MANY, node, 0,
                               "a message has at most %d parameters, %d deep", LLRP_MOST_NODES - 1,
                               LLRP_MOST_DEPTH);
        struct llrp_node *child = &tree->nodes[tree->count++];
        *child = (struct llrp_node){.parent = node};
        if (!admit(child, at, counts, fault) || !parse_node(tree, child, depth + 1, fault) ||
            (child->row->type == LLRP_CUSTOM && !check_custom(child, fault)))
            return false;
        *link = child;
        link = &child->next;
        at += child->size;
    }
    for (const struct llrp_place *place = node->row->places; place->type; place++)
        if (counts[place - node->row->places] < place->least)
            return llrp_refuse(fault, LLRP_MISSING, node, place->type, "%s is missing",
                               llrp_parameter_row(place->type)->name);
    return true;
}

bool llrp_parse(struct llrp_tree *tree, const uint8_t *bytes, struct llrp_fault *fault)
{
    struct llrp_header header = llrp_header_of(bytes);
    const struct llrp_row *row = llrp_message_row(header.type);
    assert(row && header.size >= LLRP_HEADER_BYTES);
    tree->count = 1;
    tree->nodes[0] = (struct llrp_node){
        .row = row, .bytes = bytes, .fields = bytes + LLRP_HEADER_BYTES, .size = header.size};
    return parse_node(tree, tree->nodes, 0, fault);
}
