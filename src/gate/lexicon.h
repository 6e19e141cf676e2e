/* The memory banks that have lately been spelled. One shop's tags have most words in common, and a
 * word that is guessed takes one probe in place of sixteen. */
#ifndef SDRFID_GATE_LEXICON_H
#define SDRFID_GATE_LEXICON_H

#include "gen2/command.h"

/* An armed tag's EPC bank ends before its Config-Word. */
enum { LEXICON_ENTRIES = 64, LEXICON_WORDS = 32, LEXICON_GUESSES = 3 };

struct bank_words {
    size_t count;
    uint16_t words[LEXICON_WORDS];
};

struct lexicon {
    size_t added;
    struct bank_words entries[LEXICON_ENTRIES];
};

/* With the words that are usual in the EPC or TID bank. */
void lexicon_init(struct lexicon *lexicon, enum bank bank);
void lexicon_add(struct lexicon *lexicon, const struct bank_words *entry);

/* The latest entry that starts with this word. NULL if there is none. */
const struct bank_words *lexicon_find(const struct lexicon *lexicon, uint16_t first);

/* The values worth trying for this word, the likeliest first. Returns their number. */
size_t lexicon_guess(const struct lexicon *lexicon, size_t word, uint16_t guesses[LEXICON_GUESSES]);

/* Sets one word of an EPC bank so that the StoredCRC, which is the first, fits the rest. */
void lexicon_solve(struct bank_words *bank, size_t word);

#endif
