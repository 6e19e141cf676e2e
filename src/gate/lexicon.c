#include "gate/lexicon.h"

#include "base/crc.h"
#include "base/numeric.h"

void lexicon_init(struct lexicon *lexicon, enum bank bank)
{
    /* A 96-bit SGTIN, and a UCODE 7 and a G2XM. Twice, since only what recurs is guessed. */
    static const struct bank_words usual[][2] = {
        {{8, {0, 0x3000, 0x3034}}, {2, {0, 0x3400}}},
        {{3, {0xE280, 0x6890, 0x2000}}, {2, {0xE200, 0x6003}}},
    };
    lexicon->added = 0;
    for (size_t i = 0; i < 4; i++)
        lexicon->entries[lexicon->added++] = usual[bank == BANK_TID][i % 2];
}

void lexicon_add(struct lexicon *lexicon, const struct bank_words *entry)
{
    lexicon->entries[lexicon->added++ % LEXICON_ENTRIES] = *entry;
}

static size_t entry_count(const struct lexicon *lexicon)
{
    return min_size(lexicon->added, LEXICON_ENTRIES);
}

static const struct bank_words *by_age(const struct lexicon *lexicon, size_t age)
{
    return &lexicon->entries[(lexicon->added - 1 - age) % LEXICON_ENTRIES];
}

const struct bank_words *lexicon_find(const struct lexicon *lexicon, uint16_t first)
{
    for (size_t age = 0; age < entry_count(lexicon) && first != 0; age++)
        if (by_age(lexicon, age)->words[0] == first)
            return by_age(lexicon, age);
    return NULL;
}

/* The latest entry comes first, so that a new product is guessed from its second tag on. */
size_t lexicon_guess(const struct lexicon *lexicon, size_t word, uint16_t guesses[LEXICON_GUESSES])
{
    uint16_t values[LEXICON_ENTRIES];
    unsigned votes[LEXICON_ENTRIES];
    size_t distinct = 0;
    for (size_t age = 0; age < entry_count(lexicon); age++) {
        const struct bank_words *entry = by_age(lexicon, age);
        if (word >= entry->count)
            continue;
        size_t i = 0;
        while (i < distinct && values[i] != entry->words[word])
            i++;
        if (i == distinct) {
            values[distinct] = entry->words[word];
            votes[distinct++] = age == 0 ? LEXICON_ENTRIES : 0;
        }
        votes[i]++;
    }
    size_t count = 0;
    for (; count < LEXICON_GUESSES && distinct > 0; count++) {
        size_t best = 0;
        for (size_t i = 1; i < distinct; i++)
            best = votes[i] > votes[best] ? i : best;
        if (votes[best] < 2)
            break;
        guesses[count] = values[best];
        votes[best] = 0;
    }
    return count;
}

static uint16_t crc_with(struct bank_words *bank, size_t word, uint16_t value)
{
    struct bits bits = {0};
    bank->words[word] = value;
    bits_append_words(&bits, bank->words + 1, bank->count - 1);
    return crc16(&bits, bits.count);
}

/* A CRC is linear, and one to one on any 16 bits in a row. In each row of the elimination, the low
 * half is a change of the word, and the high half what that does to the CRC. */
void lexicon_solve(struct bank_words *bank, size_t word)
{
    uint32_t pivots[16] = {0};
    uint16_t base = crc_with(bank, word, 0);
    uint32_t row = 0;
    for (unsigned i = 0; i <= 16; i++) {
        uint16_t change = (uint16_t)(1U << i);
        row = (uint32_t)(base ^ (i < 16 ? crc_with(bank, word, change) : bank->words[0])) << 16 |
              change;
        for (unsigned bit = 0; bit < 16; bit++) {
            if (!(row >> (16 + bit) & 1))
                continue;
            pivots[bit] = pivots[bit] ? pivots[bit] : row;
            row ^= pivots[bit];
        }
    }
    bank->words[word] = (uint16_t)row;
}
