/* A message as a tree that the grammar has checked, and why one is refused (section 14). */
#ifndef SDRFID_LLRP_MESSAGE_H
#define SDRFID_LLRP_MESSAGE_H

#include "base/bits.h"
#include "llrp/grammar.h"

enum { LLRP_MOST_BYTES = 1 << 15, LLRP_MOST_NODES = 2048, LLRP_MOST_DEPTH = 10 };

struct llrp_header {
    unsigned version, type;
    uint32_t size, id;
};

/* A message or a parameter. It points into the bytes that were parsed. */
struct llrp_node {
    const struct llrp_row *row;
    const uint8_t *bytes, *fields; /* with and without the header */
    size_t size;
    struct llrp_node *parent, *first, *next;
};

struct llrp_tree {
    size_t count;
    struct llrp_node nodes[LLRP_MOST_NODES]; /* the first is the message */
};

/* The codes for a message. Most have a twin for a parameter, which llrp_put_status() knows. */
enum llrp_code {
    LLRP_SUCCESS = 0,
    LLRP_BAD_PARAMETER = 100,
    LLRP_BAD_FIELD = 101,
    LLRP_UNEXPECTED = 102,
    LLRP_MISSING = 103,
    LLRP_DUPLICATE = 104,
    LLRP_TOO_MANY = 105,
    LLRP_TOO_LONG = 106,
    LLRP_UNKNOWN = 107,
    LLRP_UNSUPPORTED_MESSAGE = 109,
    LLRP_UNSUPPORTED_VERSION = 110,
    LLRP_UNSUPPORTED = 111,
    LLRP_INVALID = 300,
    LLRP_OUT_OF_RANGE = 301,
    LLRP_DEVICE_ERROR = 401,
};

/* Zeroed, it is success. */
struct llrp_fault {
    enum llrp_code code;
    const struct llrp_node *node; /* in which it lies; NULL if in none */
    unsigned parameter;           /* the type of the one in it that is at fault, or 0 */
    unsigned field;               /* for LLRP_INVALID and LLRP_OUT_OF_RANGE; from 0 */
    char text[200];
};

/* These fill in the fault, and return false. The text never holds a password. */
bool llrp_refuse(struct llrp_fault *fault, enum llrp_code code, const struct llrp_node *node,
                 unsigned parameter, const char *format, ...) __attribute__((format(printf, 5, 6)));
bool llrp_refuse_field(struct llrp_fault *fault, enum llrp_code code, const struct llrp_node *node,
                       const char *field, const char *format, ...)
    __attribute__((format(printf, 5, 6)));

struct llrp_header llrp_header_of(const uint8_t bytes[LLRP_HEADER_BYTES]);

/* `bytes` hold a whole message. Parameters may come in any order. */
bool llrp_parse(struct llrp_tree *tree, const uint8_t *bytes, struct llrp_fault *fault);

/* The first parameter of this type in `node`, and the next such; NULL if there is none. */
const struct llrp_node *llrp_child(const struct llrp_node *node, unsigned type);
const struct llrp_node *llrp_sibling(const struct llrp_node *node);
size_t llrp_count(const struct llrp_node *node, unsigned type);

/* The head of a for loop over them. */
#define LLRP_EACH(child, node, type)                                                               \
    const struct llrp_node *child = llrp_child(node, type);                                        \
    child;                                                                                         \
    child = llrp_sibling(child)

/* Fields go by the grammar's names, and one that it lacks is a bug. A vector's number is its
 * count. */
uint64_t llrp_wide_number(const struct llrp_node *node, const char *field);
uint32_t llrp_number(const struct llrp_node *node, const char *field);
uint32_t llrp_item(const struct llrp_node *node, const char *field, size_t index);

/* A vector of at most BITS_CAPACITY bits, or fixed bytes. */
void llrp_bits(const struct llrp_node *node, const char *field, struct bits *bits);

#endif
