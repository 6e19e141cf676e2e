#include "gate/spelling.h"

#include <string.h>

#include "base/crc.h"
#include "base/numeric.h"
#include "ucode/chip.h"

enum { PC_WORD = 1, USUAL_EPC_WORDS = 6, XTID_FLAG = 0x0080, SHORT_TID_WORDS = 4 };
enum { WORDS_IN_A_ROUND = 2, MOST_FAILURES = 5, FAILURES_WITH_CRC = 2, FORK_PROBES = 32 };

/* The answers that confirm a name. Another armed tag that wakes just before an EAS_Alarm answers
 * it, so that is sent several times. */
enum { EAS_TESTS = 3 };
enum { SAYS_PRESENT, SAYS_NAME, SAYS_NOTHING, SAYS_NAME_AGAIN, SAYS_ARMED };

/* A name takes a chance of 10^-8. */
#define PROOF 18.4
/* A silent tag is asked for this often, and this long. */
#define RETRY_S 0.05
#define PATIENCE_S 1.0

#define LONGEST_CONFIRMATION_REPLIES 16.0

static size_t first_word(const struct spelling *spelling)
{
    return spelling->bank == BANK_EPC ? PC_WORD : 0;
}

static size_t tid_length(const uint16_t *words)
{
    const struct chip *chip =
        chip_from_tid(&(struct identity){.tid = {words[0], words[1]}, .tid_words = 2});
    if (chip && chip->details)
        return chip->details->tid_words;
    return words[0] & XTID_FLAG ? TID_MAX_WORDS : SHORT_TID_WORDS;
}

/* Until the first words have told the length, the usual one is assumed. */
static void take_length(struct spelling *spelling)
{
    const uint16_t *words = spelling->text.words;
    bool known = spelling->words[PC_WORD].state != WORD_UNKNOWN;
    size_t count = 2U + (known ? words[PC_WORD] >> PC_LENGTH_SHIFT : USUAL_EPC_WORDS);
    if (spelling->bank == BANK_TID)
        count = tid_length(words);
    spelling->text.count = min_size(count, LEXICON_WORDS);
}

void spelling_resume(struct spelling *spelling, const struct answer *answer)
{
    spelling->state = SPELLING_ACTIVE;
    spelling->answer = *answer;
    spelling->left_out_count = 0;
    spelling->silences = 0;
    spelling->retry_s = 0;
    spelling->planned = spelling->sent = 0;
}

void spelling_begin(struct spelling *spelling, const struct lexicon *lexicon, enum bank bank,
                    const struct name *name, const struct answer *answer)
{
    memset(spelling, 0, offsetof(struct spelling, probes));
    spelling->bank = bank;
    spelling->name = *name;
    spelling->text.words[0] = bank == BANK_EPC ? name->crc : 0;
    const struct bank_words *seen = bank == BANK_EPC ? lexicon_find(lexicon, name->crc) : NULL;
    for (size_t i = PC_WORD; seen && i < seen->count; i++) {
        spelling->text.words[i] = seen->words[i];
        spelling->words[i].state = WORD_KNOWN;
    }
    take_length(spelling);
    spelling_resume(spelling, answer);
}

void spelling_leave_out(struct spelling *spelling, const struct name *other)
{
    if (spelling->left_out_count < SPELLING_MOST_LEFT_OUT)
        spelling->left_out[spelling->left_out_count++] = *other;
}

static void plan(struct spelling *spelling, struct spelling_probe probe)
{
    spelling->probes[spelling->planned++] = probe;
}

static bool is_refuted(const struct word *word, uint16_t value)
{
    for (size_t i = 0; i < word->refuted_count; i++)
        if (word->refuted[i] == value)
            return true;
    return word->refuted_count == SPELLING_MOST_REFUTED;
}

/* Read protection hides the CRC along with the EPC. */
static void plan_guesses(struct spelling *spelling, const struct lexicon *lexicon)
{
    for (size_t i = first_word(spelling); i < spelling->text.count; i++) {
        const struct word *word = &spelling->words[i];
        uint16_t guesses[LEXICON_GUESSES] = {0};
        bool hidden = spelling->bank == BANK_EPC && spelling->name.crc == 0 && i > PC_WORD;
        size_t count = word->state == WORD_KNOWN ? 0 : 1;
        if (word->state == WORD_IN_DOUBT)
            guesses[0] = spelling->text.words[i];
        else if (word->state == WORD_UNKNOWN && !hidden)
            count = lexicon_guess(lexicon, i, guesses);
        for (size_t k = 0; k < count; k++)
            if (word->state == WORD_IN_DOUBT || !is_refuted(word, guesses[k]))
                plan(spelling, (struct spelling_probe){PROBE_GUESS, (uint8_t)i, guesses[k]});
    }
}

/* The one word that the CRC may stand in for; 0 if none. */
static size_t word_to_solve(const struct spelling *spelling)
{
    size_t word = spelling->text.count - 1;
    while (word > PC_WORD && spelling->words[word].state != WORD_UNKNOWN)
        word--;
    bool may = spelling->bank == BANK_EPC && spelling->failures < FAILURES_WITH_CRC;
    return may && word > PC_WORD ? word : 0;
}

static void plan_reading(struct spelling *spelling, bool alone)
{
    size_t room = alone ? (SPELLING_MOST_PROBES - 1) / 17 : WORDS_IN_A_ROUND;
    size_t solved = word_to_solve(spelling);
    for (size_t i = first_word(spelling); i < spelling->text.count && room > 0; i++) {
        if (spelling->words[i].state != WORD_UNKNOWN || (solved > 0 && i == solved))
            continue;
        if (spelling->planned > 1)
            plan(spelling, (struct spelling_probe){PROBE_PRESENCE, 0, 0});
        for (unsigned bit = 16; bit-- > 0;)
            plan(spelling, (struct spelling_probe){PROBE_BIT, (uint8_t)i, (uint16_t)(1U << bit)});
        room--;
    }
}

/* Of two tags with one CRC, the bits read are those that either has. So one has a 0 for some 1. */
static void plan_fork(struct spelling *spelling)
{
    for (size_t i = spelling->text.count; i-- > PC_WORD;)
        for (unsigned bit = 0; bit < 16 && spelling->planned <= FORK_PROBES; bit++)
            if (spelling->text.words[i] >> bit & 1)
                plan(spelling,
                     (struct spelling_probe){PROBE_FORK, (uint8_t)i, (uint16_t)(1U << bit)});
    spelling->seeks_fork = false;
}

static void compose_name(struct spelling *spelling)
{
    struct identity *identity = &spelling->name.identity;
    struct bank_words *text = &spelling->text;
    size_t solved = word_to_solve(spelling);
    if (solved > 0) {
        lexicon_solve(text, solved);
        spelling->words[solved].state = WORD_KNOWN;
    }
    if (spelling->bank == BANK_TID) {
        identity->tid_words = (uint8_t)text->count;
        memcpy(identity->tid, text->words, text->count * sizeof *text->words);
        return;
    }
    struct bits stored = {0};
    *identity = (struct identity){.pc = text->words[PC_WORD]};
    memcpy(identity->epc, text->words + 2, (text->count - 2) * sizeof *text->words);
    bits_append_words(&stored, text->words + PC_WORD, text->count - 1);
    identity->read_protected =
        identity_is_zeros(identity) && text->words[0] == 0 && crc16(&stored, stored.count) != 0;
}

/* Between two probes for presence, a silence is a no. */
static void plan_round(struct spelling *spelling, const struct lexicon *lexicon, bool alone)
{
    plan(spelling, (struct spelling_probe){PROBE_PRESENCE, 0, 0});
    spelling->confirming = false;
    if (spelling->silences > 0)
        return;
    if (spelling->seeks_fork)
        plan_fork(spelling);
    if (spelling->planned == 1)
        plan_guesses(spelling, lexicon);
    if (spelling->planned == 1)
        plan_reading(spelling, alone);
    spelling->confirming = spelling->planned == 1;
    if (spelling->confirming)
        compose_name(spelling);
    else
        plan(spelling, (struct spelling_probe){PROBE_PRESENCE, 0, 0});
}

static uint32_t bit_pointer(const struct spelling_probe *probe)
{
    return 16U * probe->word + 15 - (uint32_t)ilogb(probe->value);
}

static void ask_without_others(const struct spelling *spelling, struct asker *asker,
                               enum gate_flag flag)
{
    for (size_t i = 0; i < spelling->left_out_count; i++)
        ask_name(asker, flag, SET_LOSES, &spelling->left_out[i]);
    if (spelling->fork)
        ask_value(asker, flag, SET_KEEPS, BANK_EPC, spelling->fork, 0, 1);
}

static void send_probe(struct spelling *spelling, struct asker *asker)
{
    const struct spelling_probe *probe = &spelling->probes[spelling->sent];
    if (probe->kind == PROBE_PRESENCE)
        ask_crc(asker, IN_S0, SET_BECOMES, spelling->name.crc, CRC_BITS);
    else if (probe->kind == PROBE_GUESS)
        ask_value(asker, IN_S0, SET_BECOMES, spelling->bank, 16U * probe->word, probe->value, 16);
    else
        ask_value(asker, IN_S0, SET_BECOMES, spelling->bank, bit_pointer(probe),
                  probe->kind == PROBE_BIT, 1);
    ask_sl(asker, IN_S0, true, &spelling->answers[spelling->sent++]);
}

/* S0 does not outlast a hop. The name is built there, where no tag that wakes can stray into it. */
static void send_confirmation(struct spelling *spelling, struct asker *asker)
{
    const struct phy *phy = asker->prober.station->phy;
    struct answer *answers = spelling->answers;
    prober_keep_together(&asker->prober, LONGEST_CONFIRMATION_REPLIES *
                                             link_reply_end_most_us(&phy->link, &phy->timing, 16));
    ask_crc(asker, IN_S0, SET_BECOMES, spelling->name.crc, CRC_BITS);
    ask_without_others(spelling, asker, IN_S0);
    ask_s0(asker, &answers[SAYS_PRESENT]);
    ask_whole_name(asker, IN_S0, &spelling->name);
    ask_without_others(spelling, asker, IN_S0);
    if (spelling->name.kind == BY_PSF) {
        ask_psf(asker, IN_S0, SET_KEEPS);
        ask_without_impostors(asker, IN_S0);
    }
    ask_s0(asker, &answers[SAYS_NAME]);
    ask_twice_more(asker, IN_S0, &answers[SAYS_NOTHING], &answers[SAYS_NAME_AGAIN]);
    for (size_t i = 0; i < EAS_TESTS && spelling->name.kind == BY_EAS; i++)
        ask_eas(asker, IN_S0, true, &answers[SAYS_ARMED + i]);
    spelling->sent = spelling->planned;
}

bool spelling_send(struct spelling *spelling, struct asker *asker, const struct lexicon *lexicon,
                   bool alone, double end_s)
{
    if (spelling->state != SPELLING_ACTIVE || asker_next_s(asker) < spelling->retry_s ||
        (spelling->planned > 0 && spelling->sent == spelling->planned))
        return false;
    if (spelling->planned == 0)
        plan_round(spelling, lexicon, alone);
    bool careful = spelling->silences + spelling->failures > 0 || spelling->evidence[BY_PSF] > 0;
    prober_use_encoding(&asker->prober,
                        careful ? asker->usual : asker_encoding_for(asker, &spelling->answer));
    if (spelling->confirming) {
        send_confirmation(spelling, asker);
    } else {
        ask_crc(asker, IN_SL, SET_BECOMES, spelling->name.crc, CRC_BITS);
        ask_without_others(spelling, asker, IN_SL);
        if (spelling->bank == BANK_TID && spelling->failures > 0)
            ask_epc(asker, IN_SL, SET_KEEPS, &spelling->name);
        do
            send_probe(spelling, asker);
        while (spelling->sent < spelling->planned && asker_next_s(asker) < end_s);
    }
    spelling->ticket = asker_ticket(asker);
    spelling->gain_db = asker->prober.station->gain_db;
    return true;
}

static void sight(struct spelling *spelling, const struct asker *asker, const struct answer *answer)
{
    if (!answer->sighted)
        return;
    struct glimpse glimpse = article_glimpse(asker, answer, spelling->gain_db);
    spelling->answer = *answer;
    track_hear(&spelling->track, &glimpse);
}

/* The probes between two for presence: guesses, or the bits of one word. */
static void follow_stretch(struct spelling *spelling, size_t first, size_t end)
{
    bool present = spelling->answers[first - 1].heard && spelling->answers[end].heard;
    uint16_t value = 0;
    for (size_t i = first; i < end; i++) {
        const struct spelling_probe *probe = &spelling->probes[i];
        struct word *word = &spelling->words[probe->word];
        bool yes = spelling->answers[i].heard;
        if (probe->kind == PROBE_FORK) {
            spelling->fork = yes && !spelling->fork ? bit_pointer(probe) : spelling->fork;
            continue;
        }
        value |= yes ? probe->value : 0;
        if (probe->kind == PROBE_BIT ? present && i + 1 == end : yes) {
            spelling->text.words[probe->word] = probe->kind == PROBE_BIT ? value : probe->value;
            word->state = WORD_KNOWN;
        } else if (probe->kind == PROBE_GUESS && present && word->state != WORD_KNOWN) {
            word->state = WORD_UNKNOWN;
            if (!is_refuted(word, probe->value))
                word->refuted[word->refuted_count++] = probe->value;
        }
    }
}

/* Whether the tag was there at the end. */
static bool follow_round(struct spelling *spelling, const struct asker *asker)
{
    for (size_t i = 0, first = 0; i < spelling->planned; i++) {
        sight(spelling, asker, &spelling->answers[i]);
        if (spelling->probes[i].kind != PROBE_PRESENCE)
            continue;
        if (i > 0)
            follow_stretch(spelling, first, i);
        first = i + 1;
    }
    take_length(spelling);
    return spelling->answers[spelling->planned - 1].heard;
}

static void fail(struct spelling *spelling, bool doubts_words)
{
    spelling->evidence[BY_EAS] = spelling->evidence[BY_PSF] = 0;
    for (size_t i = first_word(spelling); i < spelling->text.count && doubts_words; i++)
        spelling->words[i].state = WORD_IN_DOUBT;
    bool is_garbled = doubts_words && spelling->bank == BANK_EPC;
    spelling->seeks_fork = is_garbled && spelling->failures == FAILURES_WITH_CRC;
    if (++spelling->failures < MOST_FAILURES)
        return;
    spelling->state = SPELLING_FAILED;
    spelling->name.is_crc_only =
        is_garbled && spelling->track.still_s >= TRACK_BRIEF_REST_S && !spelling->track.has_moved;
}

static bool follow_confirmation(struct spelling *spelling, const struct asker *asker)
{
    const struct answer *answers = spelling->answers;
    const struct odds *odds = &asker->odds;
    bool by_eas = spelling->name.kind == BY_EAS;
    bool armed = true;
    for (size_t i = 0; i < EAS_TESTS && by_eas; i++)
        armed &= answers[SAYS_ARMED + i].heard;
    if (!answers[SAYS_PRESENT].heard && !answers[SAYS_NAME].heard)
        return false;
    if (!answers[SAYS_NAME].heard || !answers[SAYS_NAME_AGAIN].heard ||
        answers[SAYS_NOTHING].heard || !armed) {
        fail(spelling, !answers[SAYS_NAME].heard && !answers[SAYS_NAME_AGAIN].heard);
        return true;
    }
    sight(spelling, asker, &answers[SAYS_NAME]);
    double before = spelling->evidence[BY_PSF];
    spelling->evidence[BY_PSF] += odds_weight(odds, odds_grade(&answers[SAYS_NAME], false)) +
                                  odds_weight(odds, odds_grade(&answers[SAYS_NAME_AGAIN], false));
    for (size_t i = 0; i < EAS_TESTS && by_eas; i++)
        spelling->evidence[BY_EAS] += odds_weight(odds, odds_grade(&answers[SAYS_ARMED + i], true));
    if (spelling->evidence[BY_PSF] >= PROOF && spelling->evidence[spelling->name.kind] >= PROOF)
        spelling->state = SPELLING_DONE;
    else if (spelling->evidence[BY_PSF] < before + 1)
        fail(spelling, false);
    return true;
}

void spelling_collect(struct spelling *spelling, struct asker *asker, struct lexicon *lexicon)
{
    if (spelling->state != SPELLING_ACTIVE || spelling->planned == 0 ||
        spelling->sent < spelling->planned || !asker_has_heard(asker, spelling->ticket))
        return;
    asker_sift(asker, spelling->answers,
               spelling->confirming ? SAYS_ARMED + EAS_TESTS : spelling->planned);
    bool present =
        spelling->confirming ? follow_confirmation(spelling, asker) : follow_round(spelling, asker);
    spelling->planned = spelling->sent = 0;
    spelling->silences = present ? 0 : spelling->silences + 1;
    if (spelling->silences > 1)
        spelling->retry_s = asker_next_s(asker) + RETRY_S;
    if (spelling->silences * RETRY_S > PATIENCE_S)
        spelling->state = SPELLING_PAUSED;
    if (spelling->state == SPELLING_DONE)
        lexicon_add(lexicon, &spelling->text);
}
