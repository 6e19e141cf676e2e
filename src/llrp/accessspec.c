#include "llrp/accessspec.h"

#include "ucode/lock_rules.h"

enum { STATE_AT = 11, STATE_ENABLED = 0x80, STOP_BY_COUNT = 1 };

/* By Privilege, whose "Read/Write" is the lock that the password opens. */
static const enum lock_state lock_states[] = {LOCK_LOCKED, LOCK_PERMALOCKED, LOCK_PERMAUNLOCKED,
                                              LOCK_UNLOCKED};

/* A pattern without a mask means every tag. With data all the same, one tag was probably meant. */
static bool read_pattern(struct llrp_accessspec *accessspec, const struct llrp_node *node,
                         struct llrp_fault *fault)
{
    struct llrp_pattern *pattern = &accessspec->patterns[accessspec->pattern_count];
    size_t mask_bits = llrp_number(node, "TagMask");
    size_t data_bits = llrp_number(node, "TagData");
    if (mask_bits > LLRP_MOST_PATTERN_BITS || data_bits > LLRP_MOST_PATTERN_BITS)
        return llrp_refuse(fault, LLRP_TOO_LONG, node, 0, "a pattern has at most %d bits",
                           LLRP_MOST_PATTERN_BITS);
    pattern->bank = (enum bank)llrp_number(node, "MB");
    pattern->pointer = llrp_number(node, "Pointer");
    pattern->must_match = llrp_number(node, "Match");
    llrp_bits(node, "TagMask", &pattern->mask);
    llrp_bits(node, "TagData", &pattern->data);
    while (pattern->mask.count > 0 && !bits_get(&pattern->mask, pattern->mask.count - 1))
        pattern->mask.count--;
    if (pattern->mask.count > data_bits)
        return llrp_refuse_field(fault, LLRP_INVALID, node, "TagData", "is shorter than TagMask");
    for (size_t i = 0; i < data_bits && mask_bits == 0 && accessspec->changes_tags; i++)
        if (bits_get(&pattern->data, i))
            return llrp_refuse_field(fault, LLRP_INVALID, node, "TagMask",
                                     "is empty, so every tag would be changed whatever TagData is");
    accessspec->pattern_count += pattern->mask.count > 0 || (mask_bits > 0 && !pattern->must_match);
    return true;
}

static bool read_lock(struct llrp_op *op, const struct llrp_node *node, struct llrp_fault *fault)
{
    for (LLRP_EACH(payload, node, LLRP_LOCK_PAYLOAD)) {
        enum lock_field field = (enum lock_field)llrp_number(payload, "DataField");
        if (lock_state(op->lock_payload, field) != LOCK_UNTOUCHED)
            return llrp_refuse_field(fault, LLRP_INVALID, payload, "DataField", "is given twice");
        op->lock_payload = lock_with_state(op->lock_payload, field,
                                           lock_states[llrp_number(payload, "Privilege")]);
    }
    return true;
}

static bool read_op(struct llrp_op *op, const struct llrp_node *node, struct llrp_fault *fault)
{
    op->type = node->row->type;
    op->id = (uint16_t)llrp_number(node, "OpSpecID");
    op->password = llrp_number(node, op->type == LLRP_KILL ? "KillPassword" : "AccessPassword");
    if (op->type == LLRP_KILL || op->type == LLRP_LOCK)
        return read_lock(op, node, fault);

    bool has_data = op->type == LLRP_WRITE || op->type == LLRP_BLOCK_WRITE;
    const char *counted = has_data ? "WriteData" : "WordCount";
    op->bank = (enum bank)llrp_number(node, "MB");
    op->word = llrp_number(node, "WordPointer");
    op->count = llrp_number(node, counted);
    if (op->count > LLRP_MOST_WORDS || (op->count == 0 && op->type != LLRP_READ))
        return llrp_refuse_field(fault, LLRP_OUT_OF_RANGE, node, counted, "must be 1 to %d words",
                                 LLRP_MOST_WORDS);
    for (size_t i = 0; has_data && i < op->count; i++)
        op->words[i] = (uint16_t)llrp_item(node, counted, i);
    return true;
}

static bool read_command(struct llrp_accessspec *accessspec, const struct llrp_node *command,
                         const char *write_ban, struct llrp_fault *fault)
{
    for (const struct llrp_node *node = command->first; node; node = node->next) {
        unsigned type = node->row->type;
        if (type == LLRP_TAG_SPEC || type == LLRP_CUSTOM)
            continue;
        if (type != LLRP_READ && write_ban)
            return llrp_refuse(fault, LLRP_UNSUPPORTED, command, type, "%s is refused: %s",
                               node->row->name, write_ban);
        if (accessspec->op_count == LLRP_MOST_OPS)
            return llrp_refuse(fault, LLRP_TOO_MANY, command, type, "more than %d OpSpecs",
                               LLRP_MOST_OPS);
        struct llrp_op *op = &accessspec->ops[accessspec->op_count++];
        if (!read_op(op, node, fault))
            return false;
        accessspec->changes_tags |= type != LLRP_READ;
        accessspec->has_password |= op->password != 0;
    }
    if (accessspec->op_count == 0)
        return llrp_refuse(fault, LLRP_MISSING, command, 0, "an OpSpec is missing");
    for (LLRP_EACH(node, llrp_child(command, LLRP_TAG_SPEC), LLRP_TARGET_TAG))
        if (!read_pattern(accessspec, node, fault))
            return false;
    return true;
}

bool llrp_accessspec_add(struct llrp_shelf *shelf, const struct llrp_node *node,
                         const char *write_ban, struct llrp_fault *fault)
{
    const struct llrp_node *stop = llrp_child(node, LLRP_ACCESS_STOP);
    const struct llrp_node *reporting = llrp_child(node, LLRP_ACCESS_REPORT_SPEC);
    struct llrp_accessspec accessspec = {
        .rospec_id = llrp_number(node, "ROSpecID"),
        .runs_left = llrp_number(stop, "AccessSpecStopTrigger") == STOP_BY_COUNT
                         ? llrp_number(stop, "OperationCountValue")
                         : 0,
        .reports_each =
            reporting ? (int)llrp_number(reporting, "AccessReportTrigger") : LLRP_INHERITED,
    };
    if (llrp_number(node, "AntennaID") > LLRP_OUR_ANTENNA)
        return llrp_refuse_field(fault, LLRP_OUT_OF_RANGE, node, "AntennaID",
                                 "this reader has only antenna 1");
    if (llrp_number(node, "ProtocolID") != LLRP_GEN2)
        return llrp_refuse_field(fault, LLRP_OUT_OF_RANGE, node, "ProtocolID",
                                 "must be 1, for Gen2");
    return read_command(&accessspec, llrp_child(node, LLRP_ACCESS_COMMAND), write_ban, fault) &&
           llrp_shelf_add(shelf, LLRP_MOST_ACCESSSPECS, &accessspec.spec, sizeof accessspec, node,
                          "AccessSpecID", fault);
}

void llrp_put_accessspec(struct llrp_writer *writer, const struct llrp_accessspec *accessspec)
{
    uint8_t *copy = llrp_put_bytes(writer, accessspec->spec.bytes, accessspec->spec.size);
    copy[STATE_AT] = accessspec->spec.enabled ? STATE_ENABLED : 0;
}

uint32_t llrp_pattern_word(const struct llrp_pattern *pattern)
{
    return pattern->pointer / 16;
}

size_t llrp_pattern_words(const struct llrp_pattern *pattern)
{
    return pattern->mask.count ? (pattern->pointer % 16 + pattern->mask.count + 15) / 16 : 0;
}

bool llrp_pattern_holds(const struct llrp_pattern *pattern, const uint16_t *words)
{
    for (size_t i = 0, at = pattern->pointer % 16; i < pattern->mask.count; i++, at++)
        if (bits_get(&pattern->mask, i) &&
            bits_get(&pattern->data, i) != (words[at / 16] >> (15 - at % 16) & 1))
            return !pattern->must_match;
    return pattern->must_match;
}

/* A read-protected tag sends zeros, and not its EPC. */
bool llrp_pattern_recall(const struct llrp_pattern *pattern, const struct identity *identity,
                         uint16_t *words)
{
    for (size_t i = 0, word = llrp_pattern_word(pattern); i < llrp_pattern_words(pattern);
         i++, word++) {
        bool in_epc = pattern->bank == BANK_EPC && !identity->read_protected && word >= 1 &&
                      word < 2 + identity_epc_words(identity);
        if (in_epc)
            words[i] = word == 1 ? identity->pc : identity->epc[word - 2];
        else if (pattern->bank == BANK_TID && word < identity->tid_words)
            words[i] = identity->tid[word];
        else
            return false;
    }
    return true;
}

bool llrp_accessspec_may_mean(const struct llrp_accessspec *accessspec,
                              const struct identity *identity)
{
    uint16_t words[LLRP_MOST_WORDS];
    for (size_t i = 0; i < accessspec->pattern_count; i++)
        if (llrp_pattern_recall(&accessspec->patterns[i], identity, words) &&
            !llrp_pattern_holds(&accessspec->patterns[i], words))
            return false;
    return true;
}
