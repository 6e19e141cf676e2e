#include "ucode/tag_memory.h"

#include <stdio.h>
#include <string.h>

#include "base/numeric.h"
#include "epc/gs1.h"
#include "ucode/lock_rules.h"

enum { WRITE_ROUNDS = 3, PASSWORD_WORDS = 4, MOST_USER_WORDS = 2048 };

static enum status count_words(struct singulation *singulation, enum bank bank, uint32_t word,
                               size_t most, unsigned *count, struct error *error)
{
    uint16_t words[MOST_USER_WORDS];
    enum status status = singulation_read_rest(singulation, bank, word, &most, words, error);
    *count = (unsigned)most;
    return singulation->access.error_code == SINGULATION_NO_ERROR_CODE ? status : STATUS_OK;
}

enum status tag_memory_measure(struct singulation *singulation, struct memory_map *map,
                               struct error *error)
{
    bool has_config = chip_has_config_word(&singulation->identity);
    *map = (struct memory_map){0};
    TRY(count_words(singulation, BANK_EPC, 2, has_config ? CONFIG_WORD - 2 : EPC_MAX_WORDS,
                    &map->epc_words, error));
    return count_words(singulation, BANK_USER, 0, MOST_USER_WORDS, &map->open_words, error);
}

/* One model number can stand for several maps. The table has that with the least user memory, so a
 * word beyond it shows that this tag has another. */
enum status tag_memory_map(struct singulation *singulation, struct memory_map *map,
                           struct error *error)
{
    const struct chip *chip = chip_from_tid(&singulation->identity);
    uint16_t word = 0;
    bool larger = false;
    *map = (struct memory_map){chip->details->epc_words, chip->details->user_words, 0, 0};
    if (chip_has(chip, CHIP_SEGMENTS)) {
        TRY(singulation_read(singulation, BANK_EPC, MEM_CONFIG_WORD, 1, &word, error));
        mem_config_map(word, map);
        return STATUS_OK;
    }
    TRY(singulation_probe(singulation, BANK_USER, map->open_words, &larger, error));
    return larger ? tag_memory_measure(singulation, map, error) : STATUS_OK;
}

static bool covers(uint32_t first, size_t count, uint32_t word)
{
    return word >= first && word - first < count;
}

static enum status check_passwords(const struct chip *chip, uint32_t word, const uint16_t *words,
                                   size_t count, struct error *error)
{
    for (size_t i = 0; i < count && word + i < PASSWORD_WORDS; i++) {
        if (password_is_absent(chip, word + (uint32_t)i))
            return FAIL(error, STATUS_TAG, "a %s has no %s password", chip_name(chip),
                        word + i < ACCESS_PASSWORD_WORD ? "kill" : "access");
        if (chip_has(chip, CHIP_SHARED_PASSWORD) && i >= 2 && words[i] != words[i - 2])
            return FAIL(error, STATUS_TAG,
                        "a %s has one password for both access and kill, so they cannot differ",
                        chip->name);
    }
    return STATUS_OK;
}

/* The words after the passwords are the maker's. */
static enum status judge_setting(struct singulation *singulation, uint32_t word, uint16_t value,
                                 unsigned *consequences, struct error *error)
{
    const struct chip *chip = chip_from_tid(&singulation->identity);
    const struct config_layout *layout = chip_config(chip);
    uint16_t old = 0;
    TRY(singulation_read(singulation, BANK_RESERVED, word, 1, &old, error));
    if (old == value)
        return STATUS_OK;
    TRY(lock_require_sheet(chip, "a write to the chip's settings", error));
    if (layout && (layout->bank != BANK_RESERVED || layout->word != word))
        layout = NULL;
    uint32_t changed = config_meanings(layout, old ^ value);
    struct config_change change = {changed, changed & config_meanings(layout, value)};
    *consequences |= consequences_of_config(chip, &change);
    if ((old ^ value) != config_mask(layout, changed))
        *consequences |= CONSEQUENCE_UNKNOWN_SETTING;
    return STATUS_OK;
}

enum status tag_memory_consequences(struct singulation *singulation, enum bank bank, uint32_t word,
                                    const uint16_t *words, size_t count, unsigned *consequences,
                                    struct error *error)
{
    const struct chip *chip = chip_from_tid(&singulation->identity);
    *consequences = 0;
    if (bank != BANK_RESERVED)
        return STATUS_OK;
    TRY(check_passwords(chip, word, words, count, error));
    for (uint32_t i = 0; i < count; i++) {
        if (word + i >= PASSWORD_WORDS)
            TRY(judge_setting(singulation, word + i, words[i], consequences, error));
        else if (words[i] && chip_has(chip, CHIP_SHARED_PASSWORD))
            *consequences |= CONSEQUENCE_SHARED_PASSWORD;
    }
    return STATUS_OK;
}

static enum status check_target(struct singulation *singulation, enum bank bank, uint32_t word,
                                size_t count, struct error *error)
{
    static const uint16_t hiding[] = {[BANK_EPC] = CONFIG_PROTECT_EPC,
                                      [BANK_TID] = CONFIG_PROTECT_TID,
                                      [BANK_USER] = CONFIG_PROTECT_USER};
    const struct chip *chip = chip_from_tid(&singulation->identity);
    if (bank == BANK_EPC && word == 0)
        return FAIL_FOR(error, STATUS_TAG, CAUSE_WRITES_CRC,
                        "epc word 0 is the CRC, which the tag computes");
    if (bank == BANK_EPC && covers(word, count, CONFIG_WORD) &&
        chip_has_config_word(&singulation->identity))
        return FAIL_FOR(error, STATUS_TAG, CAUSE_WRITES_CONFIG_WORD,
                        "epc word 32 is the Config-Word, which a write toggles");
    if (bank == BANK_EPC && covers(word, count, MEM_CONFIG_WORD) && chip_has(chip, CHIP_MEM_CONFIG))
        return FAIL_FOR(error, STATUS_TAG, CAUSE_WRITES_MEM_CONFIG,
                        "epc word 31 can be programmed only once");

    uint16_t config = 0;
    if (chip_config_bits(chip) & hiding[bank])
        TRY(singulation_read(singulation, BANK_EPC, CONFIG_WORD, 1, &config, error));
    if (config & hiding[bank])
        return FAIL(error, STATUS_TAG,
                    "the %s bank is read-protected, so a write could not be verified",
                    bank_names[bank]);
    return STATUS_OK;
}

struct write {
    enum bank bank;
    uint32_t word;
    const uint16_t *values;
    size_t count;
    bool req_rn_first;
};

static enum outcome write_step(struct access *access, void *context)
{
    const struct write *write = context;
    struct command command =
        COMMAND(write->count == 1 ? COMMAND_WRITE : COMMAND_BLOCK_WRITE, [FIELD_BANK] = write->bank,
                [FIELD_POINTER] = write->word, [FIELD_LENGTH] = (uint32_t)write->count,
                [FIELD_DATA] = write->values[0]);
    uint16_t cover = 0;
    if (write->count == 1)
        return access_send_covered(access, &command);
    if (write->req_rn_first && access_cover(access, &cover) != OUTCOME_DONE)
        return OUTCOME_SILENT;
    bits_append_words(&command.payload, write->values, write->count);
    return access_exchange(access, &command);
}

static enum status send_write(struct singulation *singulation, struct write write,
                              struct error *error)
{
    char what[48];
    snprintf(what, sizeof what, "writing %s word %u", bank_names[write.bank], write.word);
    write.req_rn_first =
        chip_has(chip_from_tid(&singulation->identity), CHIP_REQ_RN_BEFORE_BLOCK_WRITE);
    singulation->stale_crc |= write.bank == BANK_EPC;
    struct command longest = COMMAND(COMMAND_BLOCK_WRITE, [FIELD_LENGTH] = (uint32_t)write.count);
    bits_append_words(&longest.payload, write.values, write.count);
    TRY(singulation_run_within(singulation, write_step, &write,
                               access_send_covered_us(singulation->station->phy, &longest), what,
                               error));
    /* A tag without a serial number is found again by its EPC. */
    singulation->stale_crc |= write.bank == BANK_EPC;
    for (size_t i = 0; i < write.count && write.bank == BANK_EPC; i++) {
        if (write.word + i == 1)
            singulation->identity.pc = write.values[i];
        else if (write.word + i - 2 < EPC_MAX_WORDS)
            singulation->identity.epc[write.word + i - 2] = write.values[i];
    }
    return STATUS_OK;
}

/* The tag has the last word on two bits of the PC. */
static bool differs(enum bank bank, size_t word, uint16_t found, uint16_t wanted)
{
    return (found ^ wanted) & (bank == BANK_EPC && word == 1 ? ~(PC_UMI | PC_XI) : ~0);
}

/* BlockWrite is faster, but takes more power on some chips, and sends a password uncovered. */
static enum status write_differences(struct singulation *singulation, const struct write *all,
                                     const uint16_t *found, size_t *written, struct error *error)
{
    const struct chip *chip = chip_from_tid(&singulation->identity);
    bool pairs = chip && chip->details && chip->details->block_write_words >= 2 &&
                 all->bank != BANK_RESERVED;
    for (size_t i = 0; i < all->count; i++) {
        uint32_t word = all->word + (uint32_t)i;
        if (!differs(all->bank, word, found[i], all->values[i]))
            continue;
        struct write write = {all->bank, word, all->values + i, 2, false};
        if (pairs && word % 2 == 0 && i + 1 < all->count && found[i + 1] != all->values[i + 1]) {
            if (send_write(singulation, write, error) == STATUS_OK) {
                *written += 2;
                i++;
                continue;
            }
            pairs = false;
        }
        write.count = 1;
        TRY(send_write(singulation, write, error));
        ++*written;
    }
    return STATUS_OK;
}

/* A silence may have been a refusal, and a tag that refuses for want of power may have erased the
 * word first. Only reading shows whether the tag is as it was. */
static void review_failure(struct singulation *singulation, const struct write *all,
                           const uint16_t *before)
{
    uint16_t found[TAG_MEMORY_MAX_WORDS];
    uint8_t error_code = singulation->access.error_code;
    if (singulation_read(singulation, all->bank, all->word, all->count, found,
                         &(struct error){0}) == STATUS_OK)
        singulation->access.may_have_changed = memcmp(found, before, 2 * all->count) != 0;
    singulation->access.error_code = error_code;
    singulation->gone = false;
}

/* Reading first also shows that every word exists, before any is changed. */
static enum status write_verified(struct singulation *singulation, const struct write *all,
                                  size_t *written, struct error *error)
{
    for (int round = 0;; round++) {
        uint16_t found[TAG_MEMORY_MAX_WORDS];
        size_t wrong = 0;
        TRY(singulation_read(singulation, all->bank, all->word, all->count, found, error));
        while (wrong < all->count &&
               !differs(all->bank, all->word + wrong, found[wrong], all->values[wrong]))
            wrong++;
        if (wrong == all->count)
            return STATUS_OK;
        if (round == WRITE_ROUNDS)
            return FAIL(error, STATUS_TAG, "%s word %zu does not keep what is written to it",
                        bank_names[all->bank], all->word + wrong);
        bool untouched = !singulation->access.may_have_changed;
        enum status status = write_differences(singulation, all, found, written, error);
        if (status == STATUS_TAG && untouched && *written == 0 && !singulation->gone)
            review_failure(singulation, all, found);
        TRY(status);
    }
}

/* Half of a new User Password would shut us out, so both words go in one BlockWrite. */
static enum status write_user_password(struct singulation *singulation, const struct write *write,
                                       struct error *error)
{
    uint16_t found[2];
    if (singulation_read(singulation, BANK_USER, write->word, 2, found, error) == STATUS_OK &&
        memcmp(found, write->values, sizeof found) == 0)
        return STATUS_OK;
    enum status status = send_write(singulation, *write, error);
    struct error cause = *error;
    if (status == STATUS_RADIO)
        return status;
    singulation->user_password = (uint32_t)write->values[0] << 16 | write->values[1];
    singulation->held = false;
    if (singulation_read(singulation, BANK_USER, write->word, 2, found, error) == STATUS_OK &&
        memcmp(found, write->values, sizeof found) == 0)
        return STATUS_OK;
    return FAIL(error, STATUS_TAG, "%.600s",
                status != STATUS_OK ? cause.text : "the User Password could not be verified");
}

/* The words from `first` change the access password. */
static enum status expect_new_password(struct singulation *singulation, const struct write *write,
                                       uint32_t first, uint32_t *password, struct error *error)
{
    uint16_t halves[2];
    TRY(singulation_read(singulation, BANK_RESERVED, ACCESS_PASSWORD_WORD, 2, halves, error));
    for (uint32_t at = first; at < PASSWORD_WORDS; at++)
        if (covers(write->word, write->count, at))
            halves[at % 2] = write->values[at - write->word];
    *password = (uint32_t)halves[0] << 16 | halves[1];
    singulation_expect_password(singulation, *password);
    return STATUS_OK;
}

/* A longer PC uncovers words that the tag has not sent yet, and it will be known by them too. */
static enum status read_uncovered(struct singulation *singulation, uint16_t pc, struct error *error)
{
    size_t known = identity_epc_words(&singulation->identity);
    size_t words = min_size(pc >> PC_LENGTH_SHIFT, EPC_MAX_WORDS);
    if (words <= known)
        return STATUS_OK;
    uint16_t found[EPC_MAX_WORDS];
    size_t count = words - known;
    enum status status =
        singulation_read_rest(singulation, BANK_EPC, 2 + (uint32_t)known, &count, found, error);
    memcpy(singulation->identity.epc + known, found, count * sizeof *found);
    return singulation->access.error_code == SINGULATION_NO_ERROR_CODE ? status : STATUS_OK;
}

enum status tag_memory_write(struct singulation *singulation, enum bank bank, uint32_t word,
                             const uint16_t *words, size_t count, struct error *error)
{
    struct write all = {bank, word, words, count, false};
    const struct chip *chip = chip_from_tid(&singulation->identity);
    TRY(check_target(singulation, bank, word, count, error));
    if (bank == BANK_RESERVED)
        TRY(check_passwords(chip, word, words, count, error));
    uint32_t first = chip_has(chip, CHIP_SHARED_PASSWORD) ? 0 : ACCESS_PASSWORD_WORD;
    bool sets_password = bank == BANK_RESERVED && word + count > first && word < PASSWORD_WORDS;
    uint32_t password = 0;
    if (sets_password)
        TRY(expect_new_password(singulation, &all, first, &password, error));
    if (bank == BANK_EPC && word == 1 && count > 0)
        TRY(read_uncovered(singulation, words[0], error));
    if (bank == BANK_USER && chip_has(chip, CHIP_SEGMENTS)) {
        struct memory_map map;
        TRY(tag_memory_map(singulation, &map, error));
        uint32_t end = memory_map_user_words(&map);
        if (word == end && count == 2)
            return write_user_password(singulation, &all, error);
        if (word + count > end)
            return FAIL(error, STATUS_TAG,
                        "no such memory location: user memory has %u words. The User Password "
                        "follows it, and is written by itself",
                        end);
    }
    size_t written = 0;
    enum status status = write_verified(singulation, &all, &written, error);
    if (status == STATUS_TAG && written > 0)
        error_prefix(error, "partly done, after %zu of %zu words", min_size(written, count), count);
    if (status == STATUS_OK && sets_password) {
        singulation->passwords[0] = password;
        singulation->password_count = 1;
    }
    return status;
}

/* Whatever BlockErase leaves is written over. */
enum status tag_memory_erase(struct singulation *singulation, enum bank bank, uint32_t word,
                             size_t count, struct error *error)
{
    uint16_t words[TAG_MEMORY_MAX_WORDS] = {0};
    uint16_t found[TAG_MEMORY_MAX_WORDS];
    const struct chip *chip = chip_from_tid(&singulation->identity);
    TRY(check_target(singulation, bank, word, count, error));
    TRY(singulation_read(singulation, bank, word, count, found, error));
    for (size_t done = 0; done < count && bank == BANK_USER && chip_has(chip, CHIP_BLOCK_ERASE);) {
        size_t part = min_size(count - done, chip->details->block_write_words);
        struct command erase =
            COMMAND(COMMAND_BLOCK_ERASE, [FIELD_BANK] = bank,
                    [FIELD_POINTER] = word + (uint32_t)done, [FIELD_LENGTH] = (uint32_t)part);
        done = singulation_send(singulation, &erase, "erasing", error) == STATUS_OK ? done + part
                                                                                    : count;
    }
    return tag_memory_write(singulation, bank, word, words, count, error);
}

/* An ACK with the handle draws the EPC as it now is, though an older chip sends it with the CRC of
 * the EPC before. Every bit is known beforehand, so that does not matter. */
static bool sends_epc(struct singulation *singulation, const struct identity *wanted)
{
    const struct phy *phy = singulation->station->phy;
    const struct reply *reply = &singulation->access.reply;
    struct identity heard;
    struct bits expected;
    identity_epc(wanted, &expected);
    if (singulation_ready_for(singulation, access_reidentify_us(phy, wanted), &(struct error){0}) !=
        STATUS_OK)
        return false;
    if (access_reidentify(&singulation->access, &heard) == OUTCOME_DONE)
        return identity_same_epc(&heard, wanted);
    struct bits sent = {0};
    if (reply->verdict != VERDICT_BAD_CRC || reply->bits.count != 16 + expected.count + 16)
        return false;
    bits_append_range(&sent, &reply->bits, 16, expected.count);
    return bits_equal(&sent, &expected);
}

enum status tag_memory_write_epc(struct singulation *singulation, const struct bits *epc,
                                 struct error *error)
{
    const struct chip *chip = chip_from_tid(&singulation->identity);
    struct identity wanted = {0};
    size_t count = bits_to_words(epc, wanted.epc);
    if (chip && chip->details) {
        struct memory_map map;
        TRY(tag_memory_map(singulation, &map, error));
        if (count > map.epc_words)
            return FAIL(error, STATUS_TAG, "the EPC has %zu bits, and this %s holds %u", epc->count,
                        chip->name, 16 * map.epc_words);
    }
    TRY(tag_memory_write(singulation, BANK_EPC, 2, wanted.epc, count, error));
    TRY(singulation_read(singulation, BANK_EPC, 1, 1, &wanted.pc, error));
    wanted.pc = (uint16_t)((wanted.pc & ((1U << PC_LENGTH_SHIFT) - 1)) | count << PC_LENGTH_SHIFT);
    /* An AFI, or the old article's attributes, would make readers take it for something else. */
    if (gs1_uri(epc, (char[GS1_URI_SIZE]){0}))
        wanted.pc &= (uint16_t) ~(PC_ISO | PC_ATTRIBUTES);
    TRY(tag_memory_write(singulation, BANK_EPC, 1, &wanted.pc, 1, error));
    if (singulation->station->method == METHOD_SPECULATIVE && sends_epc(singulation, &wanted))
        return STATUS_OK;
    if (singulation->stale_crc)
        singulation_restart(singulation);
    TRY(singulation_ready(singulation, error));
    if (!identity_same_epc(&singulation->identity, &wanted))
        return FAIL(error, STATUS_TAG,
                    "the EPC was written, but the tag sends another after a power cycle");
    return STATUS_OK;
}

enum status tag_memory_write_password(struct singulation *singulation, uint32_t word,
                                      uint32_t password, struct error *error)
{
    uint16_t halves[] = {(uint16_t)(password >> 16), (uint16_t)password};
    return tag_memory_write(singulation, BANK_RESERVED, word, halves, 2, error);
}
