#include "llrp/writer.h"

#include <assert.h>
#include <string.h>

#include "base/numeric.h"

enum { FROM_MESSAGE_TO_PARAMETER = 100, PARAMETER_UNSUPPORTED = 209 };

static uint8_t *extend(struct llrp_writer *writer, size_t size)
{
    assert(size <= writer->capacity - writer->size);
    writer->size += size;
    return writer->bytes + writer->size - size;
}

static void store(uint8_t *at, uint64_t value, size_t size)
{
    for (size_t i = size; i-- > 0; value >>= 8)
        at[i] = (uint8_t)value;
}

static void put(struct llrp_writer *writer, uint64_t value, size_t size)
{
    store(extend(writer, size), value, size);
}

uint8_t *llrp_put_bytes(struct llrp_writer *writer, const void *bytes, size_t size)
{
    assert(bytes || size == 0);
    uint8_t *copy = extend(writer, size);
    return size > 0 ? memcpy(copy, bytes, size) : copy;
}

void llrp_begin(struct llrp_writer *writer, struct llrp_header header)
{
    writer->size = writer->depth = 0;
    put(writer, header.version << 10 | header.type, 2);
    put(writer, 0, 4);
    put(writer, header.id, 4);
}

void llrp_end(struct llrp_writer *writer)
{
    assert(writer->depth == 0);
    store(writer->bytes + 2, writer->size, 4);
}

static void put_vector(struct llrp_writer *writer, unsigned bits, const void *items, size_t count)
{
    assert(count <= UINT16_MAX && (items || count == 0));
    put(writer, count, 2);
    if (bits <= 8)
        llrp_put_bytes(writer, items, (count * bits + 7) / 8);
    for (size_t i = 0; i < count && bits > 8; i++)
        put(writer, bits == 16 ? ((const uint16_t *)items)[i] : ((const uint32_t *)items)[i],
            bits / 8);
}

void llrp_open(struct llrp_writer *writer, unsigned type, const void *items,
               const uint64_t *numbers, size_t count)
{
    const struct llrp_row *row = llrp_parameter_row(type);
    assert(row && writer->depth < COUNT_OF(writer->opened_at));
    writer->opened_at[writer->depth++] = writer->size;
    if (type < LLRP_FIRST_TLV)
        put(writer, 0x80 | type, 1);
    else
        put(writer, (uint64_t)type << 16, LLRP_TLV_HEADER_BYTES);

    uint64_t pending = 0;
    unsigned pending_bits = 0;
    size_t taken = 0;
    for (const struct llrp_field *field = row->fields; field->kind; field++) {
        assert(field->kind == LLRP_PADDING || taken < count);
        uint64_t number = field->kind == LLRP_PADDING ? 0 : numbers[taken++];
        if (field->kind == LLRP_VECTOR) {
            put_vector(writer, field->bits, items, (size_t)number);
        } else if (field->kind == LLRP_BYTES) {
            llrp_put_bytes(writer, items, field->bits / 8);
        } else if (field->bits % 8 == 0) {
            put(writer, number, field->bits / 8);
        } else {
            pending = pending << field->bits | number;
            pending_bits += field->bits;
        }
        if (pending_bits % 8 == 0) {
            put(writer, pending, pending_bits / 8);
            pending = pending_bits = 0;
        }
    }
    assert(taken == count);
}

void llrp_close(struct llrp_writer *writer)
{
    size_t start = writer->opened_at[--writer->depth];
    assert(writer->size - start <= UINT16_MAX);
    if (!(writer->bytes[start] & 0x80))
        store(writer->bytes + start + 2, writer->size - start, 2);
}

void llrp_put(struct llrp_writer *writer, unsigned type, const void *items, const uint64_t *numbers,
              size_t count)
{
    llrp_open(writer, type, items, numbers, count);
    llrp_close(writer);
}

static unsigned for_parameter(enum llrp_code code)
{
    return code == LLRP_UNSUPPORTED ? PARAMETER_UNSUPPORTED : code + FROM_MESSAGE_TO_PARAMETER;
}

/* Opens a ParameterError for each parameter down to `node`, which has the fault `code`. */
static void open_path(struct llrp_writer *writer, const struct llrp_node *node, enum llrp_code code)
{
    if (!node || !node->parent)
        return;
    open_path(writer, node->parent, LLRP_BAD_PARAMETER);
    LLRP_OPEN(writer, LLRP_PARAMETER_ERROR, node->row->type, for_parameter(code));
}

void llrp_put_status(struct llrp_writer *writer, const struct llrp_fault *fault)
{
    size_t depth = writer->depth;
    bool in_field = fault->code == LLRP_INVALID || fault->code == LLRP_OUT_OF_RANGE;
    enum llrp_code code = in_field ? LLRP_BAD_FIELD : fault->code;
    bool nested = fault->node && fault->node->parent;
    LLRP_OPEN_WITH(writer, LLRP_STATUS, fault->text, nested ? LLRP_BAD_PARAMETER : code,
                   strlen(fault->text));
    open_path(writer, fault->node, code);
    if (in_field)
        LLRP_PUT(writer, LLRP_FIELD_ERROR, fault->field, fault->code);
    if (fault->parameter)
        LLRP_PUT(writer, LLRP_PARAMETER_ERROR, fault->parameter, for_parameter(code));
    while (writer->depth > depth)
        llrp_close(writer);
}
