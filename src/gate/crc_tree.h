/* Finds the StoredCRCs of armed tags that lack MARK_NAMED. The CRC serves as a hash: however alike
 * or long the EPCs are, its first few bits part a crowd evenly, and sixteen single out a tag with a
 * short mask. */
#ifndef SDRFID_GATE_CRC_TREE_H
#define SDRFID_GATE_CRC_TREE_H

#include "gate/article.h"

enum { CRC_TREE_NODES = 96, CRC_TREE_MOST_KNOWN = 3 };

/* EAS_Alarm and the quick reading of bits cannot heed a mark, so the tags that are known must be
 * left out by name. `find` gives those under a prefix, or counts more than CRC_TREE_MOST_KNOWN. */
struct known_crcs {
    size_t (*find)(void *context, unsigned prefix, unsigned width,
                   uint16_t crcs[CRC_TREE_MOST_KNOWN]);
    void *context;
};

/* Starts zeroed. */
struct crc_tree {
    struct crc_node {
        enum { NODE_UNUSED, NODE_SPLIT, NODE_READ, NODE_CHECK } step;
        enum alarm_kind kind;
        unsigned prefix, width;
        uint16_t crc; /* as read */
        bool asked, retried;
        uint64_t ticket;
        struct answer lead; /* the answer that led here */
        struct answer answers[CRC_BITS];
    } nodes[CRC_TREE_NODES];
};

/* Drops all that is under way. */
void crc_tree_reset(struct crc_tree *tree);

/* Starts from a poll's answer, unless tags of this kind are being followed already. */
void crc_tree_start(struct crc_tree *tree, enum alarm_kind kind, const struct answer *answer);

/* Asks about one branch. False if all wait for answers. */
bool crc_tree_send(struct crc_tree *tree, struct asker *asker, struct known_crcs known);

/* Follows the answers that have come, up to the next CRC that they give. False if there is none. */
bool crc_tree_collect(struct crc_tree *tree, const struct asker *asker, struct name *name,
                      struct answer *answer);

bool crc_tree_is_busy(const struct crc_tree *tree);

#endif
