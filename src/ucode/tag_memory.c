#include "ucode/tag_memory.h"

#include <stdio.h>
#include <string.h>

#include "base/numeric.h"
#include "ucode/config_word.h"

enum { WRITE_ROUNDS = 3, ACCESS_PASSWORD_WORD = 2 };

enum status store_memory_map(struct contact *contact, struct memory_map *map, struct error *error)
{
    const struct chip *chip = chip_from_tid(&contact->identity);
    uint16_t word = 0;
    *map = (struct memory_map){chip->details->epc_words, chip->details->user_words, 0, 0};
    if (chip_has(chip, CHIP_SEGMENTS)) {
        TRY(contact_read(contact, BANK_EPC, MEM_CONFIG_WORD, 1, &word, error));
        mem_config_map(word, map);
    }
    return STATUS_OK;
}

static bool covers(uint32_t first, size_t count, uint32_t word)
{
    return word >= first && word - first < count;
}

static enum status check_target(struct contact *contact, enum bank bank, uint32_t word,
                                size_t count, struct error *error)
{
    static const uint16_t hiding[] = {[BANK_EPC] = CONFIG_PROTECT_EPC,
                                      [BANK_TID] = CONFIG_PROTECT_TID,
                                      [BANK_USER] = CONFIG_PROTECT_USER};
    const struct chip *chip = chip_from_tid(&contact->identity);
    if (bank == BANK_EPC && word == 0)
        return FAIL(error, STATUS_TAG,
                    "epc word 0 is the CRC, which the tag computes; --new-epc changes the EPC");
    if (bank == BANK_EPC && covers(word, count, CONFIG_WORD) &&
        chip_has_config_word(&contact->identity))
        return FAIL(error, STATUS_TAG,
                    "epc word 32 is the Config-Word, which a write toggles; use `config`");
    if (bank == BANK_EPC && covers(word, count, MEM_CONFIG_WORD) && chip_has(chip, CHIP_MEM_CONFIG))
        return FAIL(error, STATUS_TAG, "epc word 31 can be programmed only once; use `memconfig`");

    uint16_t config = 0;
    if (chip_config_bits(chip) & hiding[bank])
        TRY(contact_read(contact, BANK_EPC, CONFIG_WORD, 1, &config, error));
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

static enum status send_write(struct contact *contact, struct write write, struct error *error)
{
    char what[48];
    snprintf(what, sizeof what, "writing %s word %u", bank_names[write.bank], write.word);
    write.req_rn_first =
        chip_has(chip_from_tid(&contact->identity), CHIP_REQ_RN_BEFORE_BLOCK_WRITE);
    contact->stale_crc |= write.bank == BANK_EPC;
    TRY(contact_run(contact, write_step, &write, what, error));
    /* A tag without a serial number is found again by its EPC. */
    contact->stale_crc |= write.bank == BANK_EPC;
    for (size_t i = 0; i < write.count && write.bank == BANK_EPC; i++) {
        if (write.word + i == 1)
            contact->identity.pc = write.values[i];
        else if (write.word + i - 2 < EPC_MAX_WORDS)
            contact->identity.epc[write.word + i - 2] = write.values[i];
    }
    return STATUS_OK;
}

/* The tag has the last word on two bits of the PC. */
static bool differs(enum bank bank, size_t word, uint16_t found, uint16_t wanted)
{
    return (found ^ wanted) & (bank == BANK_EPC && word == 1 ? ~(PC_UMI | PC_XI) : ~0);
}

/* BlockWrite is faster, but takes more power on some chips, and sends a password uncovered. */
static enum status write_differences(struct contact *contact, const struct write *all,
                                     const uint16_t *found, size_t *written, struct error *error)
{
    const struct chip *chip = chip_from_tid(&contact->identity);
    bool pairs = chip && chip->details && chip->details->block_write_words >= 2 &&
                 all->bank != BANK_RESERVED;
    for (size_t i = 0; i < all->count; i++) {
        uint32_t word = all->word + (uint32_t)i;
        if (!differs(all->bank, word, found[i], all->values[i]))
            continue;
        struct write write = {all->bank, word, all->values + i, 2, false};
        if (pairs && word % 2 == 0 && i + 1 < all->count && found[i + 1] != all->values[i + 1]) {
            if (send_write(contact, write, error) == STATUS_OK) {
                *written += 2;
                i++;
                continue;
            }
            pairs = false;
        }
        write.count = 1;
        TRY(send_write(contact, write, error));
        ++*written;
    }
    return STATUS_OK;
}

/* Reading first also shows that every word exists, before any is changed. */
static enum status write_verified(struct contact *contact, const struct write *all, size_t *written,
                                  struct error *error)
{
    for (int round = 0;; round++) {
        uint16_t found[STORE_MAX_WORDS];
        size_t wrong = 0;
        TRY(contact_read(contact, all->bank, all->word, all->count, found, error));
        while (wrong < all->count &&
               !differs(all->bank, all->word + wrong, found[wrong], all->values[wrong]))
            wrong++;
        if (wrong == all->count)
            return STATUS_OK;
        if (round == WRITE_ROUNDS)
            return FAIL(error, STATUS_TAG, "%s word %zu does not keep what is written to it",
                        bank_names[all->bank], all->word + wrong);
        TRY(write_differences(contact, all, found, written, error));
    }
}

/* Half of a new User Password would shut us out, so both words go in one BlockWrite. */
static enum status write_user_password(struct contact *contact, const struct write *write,
                                       struct error *error)
{
    uint16_t found[2];
    if (contact_read(contact, BANK_USER, write->word, 2, found, error) == STATUS_OK &&
        memcmp(found, write->values, sizeof found) == 0)
        return STATUS_OK;
    enum status status = send_write(contact, *write, error);
    struct error cause = *error;
    if (status == STATUS_RADIO)
        return status;
    contact->user_password = (uint32_t)write->values[0] << 16 | write->values[1];
    contact->held = false;
    if (contact_read(contact, BANK_USER, write->word, 2, found, error) == STATUS_OK &&
        memcmp(found, write->values, sizeof found) == 0)
        return STATUS_OK;
    return FAIL(error, STATUS_TAG, "%.600s",
                status != STATUS_OK ? cause.text : "the User Password could not be verified");
}

static enum status expect_new_password(struct contact *contact, const struct write *write,
                                       uint32_t *password, struct error *error)
{
    uint16_t halves[2];
    TRY(contact_read(contact, BANK_RESERVED, ACCESS_PASSWORD_WORD, 2, halves, error));
    for (uint32_t i = 0; i < 2; i++)
        if (covers(write->word, write->count, ACCESS_PASSWORD_WORD + i))
            halves[i] = write->values[ACCESS_PASSWORD_WORD + i - write->word];
    *password = (uint32_t)halves[0] << 16 | halves[1];
    contact_expect_password(contact, *password);
    return STATUS_OK;
}

enum status store_words(struct contact *contact, enum bank bank, uint32_t word,
                        const uint16_t *words, size_t count, struct error *error)
{
    struct write all = {bank, word, words, count, false};
    TRY(check_target(contact, bank, word, count, error));
    bool sets_password = bank == BANK_RESERVED && word + count > ACCESS_PASSWORD_WORD;
    uint32_t password = 0;
    if (sets_password)
        TRY(expect_new_password(contact, &all, &password, error));
    if (bank == BANK_USER && chip_has(chip_from_tid(&contact->identity), CHIP_SEGMENTS)) {
        struct memory_map map;
        TRY(store_memory_map(contact, &map, error));
        uint32_t end = memory_map_user_words(&map);
        if (word == end && count == 2)
            return write_user_password(contact, &all, error);
        if (word + count > end)
            return FAIL(error, STATUS_TAG,
                        "no such memory location: user memory has %u words. The User Password "
                        "follows it, and is written by itself",
                        end);
    }
    size_t written = 0;
    enum status status = write_verified(contact, &all, &written, error);
    if (status == STATUS_TAG && written > 0)
        error_prefix(error, "partly done, after %zu of %zu words", min_size(written, count), count);
    if (status == STATUS_OK && sets_password) {
        contact->passwords[0] = password;
        contact->password_count = 1;
    }
    return status;
}

/* Whatever BlockErase leaves is written over. */
enum status store_erase(struct contact *contact, enum bank bank, uint32_t word, size_t count,
                        struct error *error)
{
    uint16_t words[STORE_MAX_WORDS] = {0};
    uint16_t found[STORE_MAX_WORDS];
    const struct chip *chip = chip_from_tid(&contact->identity);
    TRY(check_target(contact, bank, word, count, error));
    TRY(contact_read(contact, bank, word, count, found, error));
    for (size_t done = 0; done < count && bank == BANK_USER && chip_has(chip, CHIP_BLOCK_ERASE);) {
        size_t part = min_size(count - done, chip->details->block_write_words);
        struct command erase =
            COMMAND(COMMAND_BLOCK_ERASE, [FIELD_BANK] = bank,
                    [FIELD_POINTER] = word + (uint32_t)done, [FIELD_LENGTH] = (uint32_t)part);
        done = contact_send(contact, &erase, "erasing", error) == STATUS_OK ? done + part : count;
    }
    return store_words(contact, bank, word, words, count, error);
}

enum status store_epc(struct contact *contact, const struct bits *epc, struct error *error)
{
    const struct chip *chip = chip_from_tid(&contact->identity);
    struct identity wanted = {0};
    size_t count = bits_to_words(epc, wanted.epc);
    if (chip && chip->details) {
        struct memory_map map;
        TRY(store_memory_map(contact, &map, error));
        if (count > map.epc_words)
            return FAIL(error, STATUS_TAG, "the EPC has %zu bits, and this %s holds %u", epc->count,
                        chip->name, 16 * map.epc_words);
    }
    TRY(store_words(contact, BANK_EPC, 2, wanted.epc, count, error));
    TRY(contact_read(contact, BANK_EPC, 1, 1, &wanted.pc, error));
    wanted.pc = (uint16_t)((wanted.pc & ((1U << PC_LENGTH_SHIFT) - 1)) | count << PC_LENGTH_SHIFT);
    TRY(store_words(contact, BANK_EPC, 1, &wanted.pc, 1, error));
    if (contact->stale_crc)
        contact_restart(contact);
    TRY(contact_ready(contact, error));
    if (!identity_same_epc(&contact->identity, &wanted))
        return FAIL(error, STATUS_TAG,
                    "the EPC was written, but the tag sends another after a power cycle");
    return STATUS_OK;
}

enum status store_password(struct contact *contact, uint32_t word, uint32_t password,
                           struct error *error)
{
    uint16_t halves[] = {(uint16_t)(password >> 16), (uint16_t)password};
    return store_words(contact, BANK_RESERVED, word, halves, 2, error);
}

enum status store_password_state(struct contact *contact, uint32_t word, enum password_state *state,
                                 struct error *error)
{
    uint16_t halves[2] = {0, 0};
    enum status status = contact_read(contact, BANK_RESERVED, word, 2, halves, error);
    bool locked = status == STATUS_TAG && contact->access.error_code == TAG_ERROR_LOCKED;
    *state = locked ? PASSWORD_LOCKED : halves[0] | halves[1] ? PASSWORD_SET : PASSWORD_ZERO;
    return locked ? STATUS_OK : status;
}

enum status store_require_secured(struct contact *contact, const char *what, struct error *error)
{
    enum password_state state = PASSWORD_ZERO;
    if (contact->password_count == 0)
        TRY(store_password_state(contact, ACCESS_PASSWORD_WORD, &state, error));
    if (state != PASSWORD_ZERO)
        return FAIL(error, STATUS_TAG,
                    "the tag has an access password, and %s needs it: give --password", what);
    return STATUS_OK;
}
