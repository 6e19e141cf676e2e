#include "gen2/access.h"

enum { READ_ATTEMPTS = 3 };

enum outcome access_exchange(struct access *access, struct command *command)
{
    struct reply *reply = &access->reply;
    struct reply_format format = command_reply(command);
    command->field[FIELD_HANDLE] = access->handle;
    air_exchange(access->air, command, &format, reply);
    if (reply->verdict != VERDICT_GOOD ||
        (command->layout->id != COMMAND_REQ_RN && reply->number != access->handle))
        return OUTCOME_SILENT;
    access->error_code = reply->error_code;
    return reply->refused ? OUTCOME_REFUSED : OUTCOME_DONE;
}

enum outcome access_read(struct access *access, enum bank bank, uint32_t word, size_t count,
                         uint16_t *words)
{
    struct command read = COMMAND(COMMAND_READ, [FIELD_BANK] = bank, [FIELD_POINTER] = word,
                                  [FIELD_LENGTH] = (uint32_t)count);
    enum outcome outcome = OUTCOME_SILENT;
    for (int attempt = 0; attempt < READ_ATTEMPTS && outcome == OUTCOME_SILENT; attempt++)
        outcome = access_exchange(access, &read);
    for (size_t i = 0; outcome == OUTCOME_DONE && i < count; i++)
        words[i] = (uint16_t)bits_number(&access->reply.data, 16 * i, 16);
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

double access_read_tid_us(const struct air *air)
{
    double read_us = 64 * air->timing.format.data1_us + air_latency_us(air) +
                     link_reply_end_most_us(&air->link, &air->timing, 48 + 16 * TID_MAX_WORDS);
    return READ_ATTEMPTS * read_us;
}
