#include "emulator/fir_config.h"

#include <stdlib.h>
#include <string.h>

enum { TAPS_STEP = 16, LONGEST_LINE = 128 };

static bool take_number(const char **at, const char *word, long *value)
{
    char *end = NULL;
    *at += strspn(*at, " ");
    if (strncmp(*at, word, strlen(word)) != 0)
        return false;
    *value = strtol(*at + strlen(word), &end, 10);
    bool found = end != *at + strlen(word);
    *at = end;
    return found;
}

/* "TX 3 GAIN 0 INT 4". The transmitter's gain is 0 or -6 dB, and the receiver's -12 to 6. */
static bool take_header(const char *line, bool transmit, struct ad936x_taps *taps)
{
    long channels = 0;
    long gain_db = 0;
    long factor = 0;
    if (!take_number(&line, transmit ? "TX" : "RX", &channels) ||
        !take_number(&line, "GAIN", &gain_db) ||
        !take_number(&line, transmit ? "INT" : "DEC", &factor) || channels < 1 || channels > 3 ||
        (factor != 1 && factor != 2 && factor != 4) || gain_db % 6 != 0 ||
        gain_db < (transmit ? -6 : -12) || gain_db > (transmit ? 0 : 6))
        return false;
    taps->gain_db = (int)gain_db;
    taps->factor = (unsigned)factor;
    return true;
}

/* A line of one value serves both directions; of two, the first is the transmitter's. */
bool fir_config_parse(const char *text, struct ad936x_fir *fir)
{
    struct ad936x_fir found = {0};
    size_t count = 0;
    for (const char *next = text; *next;) {
        char line[LONGEST_LINE] = "";
        size_t length = strcspn(next, "\n");
        memcpy(line, next, length < sizeof line ? length : sizeof line - 1);
        next += length + (next[length] != '\0');
        const char *at = line;
        long tx = 0;
        long rx = 0;
        if (take_header(line, true, &found.tx) || take_header(line, false, &found.rx) ||
            !take_number(&at, "", &tx))
            continue;
        if (count == AD936X_FIR_TAPS)
            return false;
        found.tx.values[count] = (int16_t)tx;
        found.rx.values[count++] = (int16_t)(take_number(&at, ",", &rx) ? rx : tx);
    }
    found.tx.count = found.rx.count = count;
    if (count == 0 || count % TAPS_STEP != 0 || !found.tx.factor || !found.rx.factor)
        return false;
    *fir = found;
    return true;
}
