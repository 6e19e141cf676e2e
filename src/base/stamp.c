#include "base/stamp.h"

#include <string.h>

enum status stamp_check(const json_t *root, const char *format, int version, const char *what,
                        struct error *error)
{
    const char *named = json_string_value(json_object_get(root, "format"));
    double number = json_number_value(json_object_get(root, "version"));
    if (!named || strcmp(named, format) != 0)
        return FAIL(error, STATUS_INPUT, "not %s, and left as it is", what);
    if (number > version)
        return FAIL(error, STATUS_INPUT,
                    "format version %g is from a newer sdrfid; this one reads version %d", number,
                    version);
    return number == version
               ? STATUS_OK
               : FAIL(error, STATUS_INPUT, "\"version\" must be the number %d", version);
}
