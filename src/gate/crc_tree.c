#include "gate/crc_tree.h"

#include "base/numeric.h"

/* Four probes for two bits cost no more than twice two for one, and wait once. */
enum { SPLIT_BITS = 2, CHILDREN = 1 << SPLIT_BITS };

/* No Select tells an armed G2X from the others, which must first be left behind. Or each bit takes
 * an EAS_Alarm, which pays for a tag that is alone. */
enum { LEAST_WIDTH_WITHOUT_DISARMED = 6, MOST_WIDTH_OF_A_LONE_TAG = 2 };

void crc_tree_reset(struct crc_tree *tree)
{
    for (size_t i = 0; i < CRC_TREE_NODES; i++)
        tree->nodes[i].step = NODE_UNUSED;
}

bool crc_tree_is_busy(const struct crc_tree *tree)
{
    for (size_t i = 0; i < CRC_TREE_NODES; i++)
        if (tree->nodes[i].step != NODE_UNUSED)
            return true;
    return false;
}

/* A branch that finds no room is found again from the root. */
static void add(struct crc_tree *tree, enum alarm_kind kind, unsigned prefix, unsigned width,
                const struct answer *lead)
{
    struct crc_node *node = tree->nodes;
    while (node < tree->nodes + CRC_TREE_NODES && node->step != NODE_UNUSED)
        node++;
    if (node == tree->nodes + CRC_TREE_NODES)
        return;
    node->step = width == CRC_BITS ? NODE_CHECK : lead->single ? NODE_READ : NODE_SPLIT;
    node->kind = kind;
    node->prefix = prefix;
    node->width = width;
    node->crc = (uint16_t)prefix;
    node->asked = node->retried = false;
    node->lead = *lead;
}

void crc_tree_start(struct crc_tree *tree, enum alarm_kind kind, const struct answer *answer)
{
    for (size_t i = 0; i < CRC_TREE_NODES; i++)
        if (tree->nodes[i].step != NODE_UNUSED && tree->nodes[i].kind == kind)
            return;
    add(tree, kind, 0, 0, answer);
}

/* Builds the set of the tags with this prefix, less the known ones. False if those are too many. */
static bool choose_unknown(struct asker *asker, enum gate_flag flag, unsigned prefix,
                           unsigned width, struct known_crcs known)
{
    uint16_t crcs[CRC_TREE_MOST_KNOWN];
    size_t count = known.find(known.context, prefix, width, crcs);
    if (count > CRC_TREE_MOST_KNOWN)
        return false;
    ask_crc(asker, flag, SET_BECOMES, prefix, width);
    for (size_t i = 0; i < count; i++)
        ask_crc(asker, flag, SET_LOSES, crcs[i], CRC_BITS);
    return true;
}

static void keep_kind(struct asker *asker, enum alarm_kind kind)
{
    if (kind == BY_PSF)
        ask_psf(asker, IN_SL, SET_KEEPS);
    else
        ask_eas_chips(asker, IN_SL, SET_KEEPS);
}

static void ask_unmarked(struct asker *asker, enum alarm_kind kind, unsigned prefix, unsigned width,
                         struct answer *answer)
{
    ask_crc(asker, IN_SL, SET_BECOMES, prefix, width);
    keep_kind(asker, kind);
    ask_sl(asker, MARK_NAMED, false, answer);
}

static void ask_to_split(struct crc_node *node, struct asker *asker, struct known_crcs known)
{
    unsigned width = node->width + SPLIT_BITS;
    if (node->kind == BY_PSF && node->width <= SPLIT_BITS)
        ask_mark_impostors(asker, MARK_NAMED);
    for (unsigned i = 0; i < CHILDREN; i++) {
        unsigned prefix = node->prefix << SPLIT_BITS | i;
        if (node->kind == BY_EAS && choose_unknown(asker, IN_S0, prefix, width, known))
            ask_eas(asker, IN_S0, true, &node->answers[i]);
        else
            ask_unmarked(asker, node->kind, prefix, width, &node->answers[i]);
    }
}

static void ask_to_read_unmarked(struct crc_node *node, struct asker *asker)
{
    if (node->kind == BY_PSF)
        ask_mark_impostors(asker, MARK_NAMED);
    for (unsigned bit = node->width; bit < CRC_BITS; bit++) {
        ask_value(asker, IN_SL, SET_BECOMES, BANK_EPC, bit, 1, 1);
        if (node->width > 0)
            ask_crc(asker, IN_SL, SET_KEEPS, node->prefix, node->width);
        keep_kind(asker, node->kind);
        ask_sl(asker, MARK_NAMED, false, &node->answers[bit]);
    }
}

static void ask_to_read_by_eas(struct crc_node *node, struct asker *asker, struct known_crcs known)
{
    uint16_t crcs[CRC_TREE_MOST_KNOWN];
    if (node->width > MOST_WIDTH_OF_A_LONE_TAG || known.find(known.context, 0, 0, crcs) > 0) {
        node->step = NODE_SPLIT;
        ask_to_split(node, asker, known);
        return;
    }
    for (unsigned bit = node->width; bit < CRC_BITS; bit++) {
        ask_value(asker, IN_S0, SET_BECOMES, BANK_EPC, bit, 1, 1);
        if (node->width > 0)
            ask_crc(asker, IN_S0, SET_KEEPS, node->prefix, node->width);
        ask_eas(asker, IN_S0, true, &node->answers[bit]);
    }
}

static void ask_to_read(struct crc_node *node, struct asker *asker, struct known_crcs known)
{
    if (node->kind == BY_EAS && node->width < LEAST_WIDTH_WITHOUT_DISARMED) {
        ask_to_read_by_eas(node, asker, known);
        return;
    }
    if (!choose_unknown(asker, IN_SL, node->prefix, node->width, known)) {
        ask_to_read_unmarked(node, asker);
        return;
    }
    keep_kind(asker, node->kind);
    if (node->kind == BY_PSF)
        ask_without_impostors(asker, IN_SL);
    for (unsigned bit = node->width; bit < CRC_BITS; bit++) {
        ask_value(asker, IN_S0, SET_BECOMES, BANK_EPC, bit, 1, 1);
        ask_sl(asker, IN_S0, true, &node->answers[bit]);
    }
}

static void ask_to_check(struct crc_node *node, struct asker *asker)
{
    ask_crc(asker, IN_SL, SET_BECOMES, node->crc, CRC_BITS);
    if (node->kind == BY_PSF) {
        keep_kind(asker, node->kind);
        ask_without_impostors(asker, IN_SL);
    }
    ask_sl(asker, MARK_NAMED, false, &node->answers[0]);
    if (node->kind == BY_PSF)
        return;
    ask_crc(asker, IN_S0, SET_BECOMES, node->crc, CRC_BITS);
    ask_eas(asker, IN_S0, true, &node->answers[1]);
}

/* What is nearest to a name goes first. */
static unsigned progress(const struct crc_node *node)
{
    return node->step == NODE_SPLIT ? node->width : CRC_BITS + node->step;
}

bool crc_tree_send(struct crc_tree *tree, struct asker *asker, struct known_crcs known)
{
    struct crc_node *node = NULL;
    for (struct crc_node *other = tree->nodes; other < tree->nodes + CRC_TREE_NODES; other++)
        if (other->step != NODE_UNUSED && !other->asked &&
            (!node || progress(other) > progress(node)))
            node = other;
    if (!node)
        return false;
    prober_use_encoding(&asker->prober,
                        node->retried ? asker->usual : asker_encoding_for(asker, &node->lead));
    if (node->step == NODE_READ)
        ask_to_read(node, asker, known);
    else if (node->step == NODE_SPLIT)
        ask_to_split(node, asker, known);
    else
        ask_to_check(node, asker);
    node->asked = true;
    node->ticket = asker_ticket(asker);
    return true;
}

/* Silence is most often a fade, and worth one more try where much has been won. */
static void retry(struct crc_node *node)
{
    node->step = node->retried || node->width < CRC_BITS / 2 ? NODE_UNUSED : node->step;
    node->retried = true;
}

static void follow_split(struct crc_tree *tree, struct crc_node *node)
{
    bool any = false;
    for (unsigned i = 0; i < CHILDREN; i++) {
        any |= node->answers[i].heard;
        if (node->answers[i].heard)
            add(tree, node->kind, node->prefix << SPLIT_BITS | i, node->width + SPLIT_BITS,
                &node->answers[i]);
    }
    if (any)
        node->step = NODE_UNUSED;
    else
        retry(node);
}

static void follow_read(struct crc_node *node)
{
    unsigned crc = node->prefix;
    for (unsigned bit = node->width; bit < CRC_BITS; bit++)
        crc = crc << 1 | node->answers[bit].heard;
    node->crc = (uint16_t)crc;
    node->step = NODE_CHECK;
}

/* A CRC that was read and is nobody's came from several tags at once. */
static bool follow_check(struct crc_node *node)
{
    if (node->answers[0].heard && (node->kind == BY_PSF || node->answers[1].heard)) {
        node->step = NODE_UNUSED;
        return true;
    }
    if (node->width < CRC_BITS)
        node->step = NODE_SPLIT;
    else
        retry(node);
    return false;
}

bool crc_tree_collect(struct crc_tree *tree, const struct asker *asker, struct name *name,
                      struct answer *answer)
{
    for (struct crc_node *node = tree->nodes; node < tree->nodes + CRC_TREE_NODES; node++) {
        if (node->step == NODE_UNUSED || !node->asked || !asker_has_heard(asker, node->ticket))
            continue;
        node->asked = false;
        asker_sift(asker, node->answers, CRC_BITS);
        if (node->step == NODE_SPLIT) {
            follow_split(tree, node);
        } else if (node->step == NODE_READ) {
            follow_read(node);
        } else if (follow_check(node)) {
            *name = (struct name){.crc = node->crc, .kind = node->kind};
            *answer = node->answers[0];
            return true;
        }
    }
    return false;
}
