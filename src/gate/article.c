#include "gate/article.h"

#include "base/numeric.h"

enum { SERIAL_BITS = 32 };

struct article *articles_add(struct articles *articles, const struct name *name,
                             enum article_state state, double time_s)
{
    size_t index = 0;
    while (index < articles->end && articles->items[index].state != ARTICLE_GONE)
        index++;
    if (index == ARTICLES_CAPACITY)
        return NULL;
    articles->end += index == articles->end;
    articles->count++;
    articles->items[index] = (struct article){state,
                                              *name,
                                              ++articles->named,
                                              .since_s = time_s,
                                              .slept_s = -INFINITY,
                                              .tid_is_due = !name->is_crc_only};
    return &articles->items[index];
}

void articles_remove(struct articles *articles, struct article *article)
{
    article->state = ARTICLE_GONE;
    articles->count--;
    while (articles->end > 0 && articles->items[articles->end - 1].state == ARTICLE_GONE)
        articles->end--;
}

struct article *articles_next(const struct articles *articles, const struct article *previous)
{
    for (size_t i = previous ? (size_t)(previous - articles->items) + 1 : 0; i < articles->end; i++)
        if (articles->items[i].state != ARTICLE_GONE)
            return (struct article *)&articles->items[i];
    return NULL;
}

size_t articles_count(const struct articles *articles, enum article_state state)
{
    size_t count = 0;
    for (size_t i = 0; i < articles->end; i++)
        count += articles->items[i].state == state;
    return count;
}

bool articles_excuse_any(const struct articles *articles)
{
    return articles->strangers || articles->count > articles_count(articles, ARTICLE_PASSING);
}

bool articles_have_strangers(const struct articles *articles, unsigned prefix, unsigned width)
{
    if (width >= STRANGER_RANGE_BITS)
        return articles->strangers >> (prefix >> (width - STRANGER_RANGE_BITS)) & 1;
    unsigned ranges = STRANGER_RANGES >> width;
    return articles->strangers >> prefix * ranges << (STRANGER_RANGES - ranges) != 0;
}

static void epc_bank(const struct name *name, struct bits *bank)
{
    bank->count = 0;
    bits_append(bank, name->crc, CRC_BITS);
    bits_append(bank, name->identity.pc, 16);
    bits_append_words(bank, name->identity.epc, identity_epc_words(&name->identity));
}

void ask_epc(struct asker *asker, enum gate_flag flag, enum set_change change,
             const struct name *name)
{
    struct bits bits = {0};
    epc_bank(name, &bits);
    bits.count = min_size(bits.count, name->is_crc_only ? CRC_BITS : SELECT_MAX_BITS);
    ask_mask(asker, flag, change, BANK_EPC, 0, &bits);
}

/* Of a 48-bit serial number, the last 32 bits are as good as unique in one shop. */
void ask_name(struct asker *asker, enum gate_flag flag, enum set_change change,
              const struct name *name)
{
    if (!identity_has_serial(&name->identity)) {
        ask_epc(asker, flag, change, name);
        return;
    }
    struct bits bits = {0};
    identity_tid(&name->identity, &bits);
    size_t from = bits.count - SERIAL_BITS;
    ask_value(asker, flag, change, BANK_TID, (uint32_t)from, bits_number(&bits, from, SERIAL_BITS),
              SERIAL_BITS);
}

void ask_whole_name(struct asker *asker, enum gate_flag flag, const struct name *name)
{
    struct bits bits = {0};
    epc_bank(name, &bits);
    for (size_t from = 0; from < bits.count; from += SELECT_MAX_BITS) {
        struct bits mask = {0};
        bits_append_range(&mask, &bits, from, min_size(bits.count - from, SELECT_MAX_BITS));
        ask_mask(asker, flag, from ? SET_KEEPS : SET_BECOMES, BANK_EPC, (uint32_t)from, &mask);
    }
    identity_tid(&name->identity, &bits);
    if (bits.count > 0)
        ask_mask(asker, flag, SET_KEEPS, BANK_TID, 0, &bits);
}

struct glimpse article_glimpse(const struct asker *asker, const struct answer *answer,
                               double gain_db)
{
    struct glimpse glimpse = asker_glimpse(asker, answer, gain_db);
    if (!answer->clear)
        glimpse.phase_deg = glimpse.level_db = NAN;
    return glimpse;
}
