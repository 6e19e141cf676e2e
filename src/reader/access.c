#include "reader/access.h"

enum { READ_ATTEMPTS = 3 };

enum outcome access_exchange(struct access *access, struct command *command)
{
    struct reply *reply = &access->reply;
    struct reply_format format = command_reply(command);
    command->field[FIELD_HANDLE] = access->handle;
    phy_exchange(access->phy, command, &format, reply);
    bool answered = reply->verdict == VERDICT_GOOD &&
                    (command->layout->id == COMMAND_REQ_RN || reply->number == access->handle);
    access->may_have_changed |= format.delayed && !(answered && reply->refused);
    if (!answered)
        return OUTCOME_SILENT;
    access->error_code = reply->error_code;
    return reply->refused ? OUTCOME_REFUSED : OUTCOME_DONE;
}

enum outcome access_cover(struct access *access, uint16_t *cover)
{
    enum outcome outcome = OUTCOME_SILENT;
    for (int attempt = 0; attempt < READ_ATTEMPTS && outcome == OUTCOME_SILENT; attempt++)
        outcome = access_exchange(access, &COMMAND(COMMAND_REQ_RN, 0));
    *cover = access->reply.number;
    return outcome;
}

enum outcome access_send_covered(struct access *access, struct command *command)
{
    uint16_t cover = 0;
    if (access_cover(access, &cover) != OUTCOME_DONE)
        return OUTCOME_SILENT;
    bool wide =
        command->layout->fields[0].field == FIELD_DATA && command->layout->fields[0].width == 32;
    command->field[FIELD_DATA] ^= wide ? cover * 0x10001U : cover;
    return access_exchange(access, command);
}

/* The first half of a Kill is answered as Access is. */
enum outcome access_send_password(struct access *access, enum command_id id, uint32_t password)
{
    struct command_layout first = gen2_commands[id];
    first.reply = gen2_commands[COMMAND_ACCESS].reply;
    enum outcome outcome =
        access_send_covered(access, &(struct command){&first, .field[FIELD_DATA] = password >> 16});
    if (outcome != OUTCOME_DONE)
        return outcome;
    return access_send_covered(access, &COMMAND(id, [FIELD_DATA] = password & 0xFFFF));
}

enum outcome access_reidentify(struct access *access, struct identity *identity)
{
    struct command ack = COMMAND(COMMAND_ACK, [FIELD_HANDLE] = access->handle);
    phy_exchange(access->phy, &ack, &ack.layout->reply, &access->reply);
    if (access->reply.verdict != VERDICT_GOOD)
        return OUTCOME_SILENT;
    *identity = access->reply.identity;
    return OUTCOME_DONE;
}

enum outcome access_read(struct access *access, enum bank bank, uint32_t word, size_t count,
                         uint16_t *words)
{
    struct command read = COMMAND(COMMAND_READ, [FIELD_BANK] = bank, [FIELD_POINTER] = word,
                                  [FIELD_LENGTH] = (uint32_t)count);
    enum outcome outcome = OUTCOME_SILENT;
    for (int attempt = 0; attempt < READ_ATTEMPTS && outcome == OUTCOME_SILENT; attempt++)
        outcome = access_exchange(access, &read);
    if (outcome == OUTCOME_DONE)
        bits_to_words(&access->reply.data, words);
    return outcome;
}

enum outcome access_read_tid(struct access *access, struct identity *identity)
{
    enum outcome outcome = OUTCOME_REFUSED;
    identity->tid_words = 0;
    for (uint8_t words = TID_MAX_WORDS; words > 0 && outcome == OUTCOME_REFUSED; words -= 2) {
        outcome = access_read(access, BANK_TID, 0, words, identity->tid);
        if (outcome == OUTCOME_DONE)
            identity->tid_words = words;
    }
    return outcome;
}

double access_exchange_us(const struct phy *phy, const struct command *command)
{
    enum { SYNC_SYMBOLS = 4, ERROR_CODE_BITS = 8 };
    struct bits bits;
    struct reply_format format = command_reply(command);
    struct link_timing timing = phy->timing;
    timing.pilot = format.delayed ? PILOT_LONG : timing.pilot;
    command_encode(command, &bits);
    return (double)(SYNC_SYMBOLS + bits.count) * timing.format.data1_us + phy_latency_us(phy) +
           (format.delayed ? LINK_DELAYED_REPLY_US : 0) + timing.t2_least_us +
           link_reply_end_most_us(&phy->link, &timing,
                                  reply_likely_length(&format) + ERROR_CODE_BITS);
}

double access_send_covered_us(const struct phy *phy, const struct command *command)
{
    return access_exchange_us(phy, &COMMAND(COMMAND_REQ_RN, 0)) + access_exchange_us(phy, command);
}

double access_reidentify_us(const struct phy *phy, const struct identity *identity)
{
    enum { ACK_SYMBOLS = 22, WORDS_BESIDE_THE_EPC = 4 };
    size_t bits = 16 * (WORDS_BESIDE_THE_EPC + identity_epc_words(identity));
    return ACK_SYMBOLS * phy->timing.format.data1_us + phy_latency_us(phy) +
           link_reply_end_most_us(&phy->link, &phy->timing, bits);
}

double access_read_tid_us(const struct phy *phy)
{
    double read_us = 64 * phy->timing.format.data1_us + phy_latency_us(phy) +
                     link_reply_end_most_us(&phy->link, &phy->timing, 48 + 16 * TID_MAX_WORDS);
    return READ_ATTEMPTS * read_us;
}
