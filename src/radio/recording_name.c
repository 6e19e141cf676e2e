#include "radio/recording_name.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"

/* As rtl_433 names its files, "_915M" is a frequency and "_1000k" a rate. */
#define MOST_BARE_RATE_HZ 200e6

/* gqrx_20240131_120000_915000000_2000000_fc.raw */
static void read_gqrx(const char *name, struct name_facts *facts)
{
    double before = 0;
    double last = 0;
    for (const char *at = name; (at = strchr(at, '_')) != NULL;) {
        if (isdigit((unsigned char)*++at)) {
            before = last;
            last = strtod(at, NULL);
        }
    }
    *facts = (struct name_facts){last, before, "cf32"};
}

/* Takes "_2000k", "_2M" or "_2.4Msps"; and "_915M", "_915000kHz" or "_915000000Hz". */
struct name_facts recording_name_facts(const char *name)
{
    struct name_facts facts = {.format = strrchr(name, '.') ? strrchr(name, '.') + 1 : ""};
    for (const char *at = name; (at = strpbrk(at, "_-")) != NULL;) {
        if (!isdigit((unsigned char)*++at))
            continue;
        char *end = NULL;
        double value = strtod(at, &end);
        bool prefixed = *end && strchr("kKM", *end);
        if (prefixed)
            value *= *end++ == 'M' ? 1e6 : 1e3;
        bool bare = prefixed && !isalnum((unsigned char)*end);
        bool says_rate = strncasecmp(end, "sps", 3) == 0 ||
                         (prefixed && *end == 'S' && !isalpha((unsigned char)end[1]));
        if (value > 0 && (says_rate || (bare && value <= MOST_BARE_RATE_HZ)))
            facts.rate_hz = value;
        else if ((bare || strncasecmp(end, "Hz", 2) == 0) && value > MOST_BARE_RATE_HZ)
            facts.frequency_hz = value;
    }
    if (strncmp(name, "gqrx_", 5) == 0 && text_ends_with(name, "_fc.raw"))
        read_gqrx(name, &facts);
    return facts;
}
