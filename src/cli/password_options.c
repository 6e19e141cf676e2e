#include "cli/password_options.h"

#include <stdlib.h>
#include <string.h>

#include "base/textfile.h"

#define OPTIONS_STRUCT struct password_options
static const struct option_row rows[] = {
    {"password", "HEX", OPTION_HEX(NULL, password, 32, 32),
     "the access password (also $SDRFID_PASSWORD)"},
    {"password-file", "FILE", OPTION_INPUT("password_file", password_file),
     "the same, where other users cannot see it"},
    {"user-password", "HEX", OPTION_HEX(NULL, user_password, 32, 32),
     "of a G2iM+'s private segment (unverified)"},
    {0},
};

const struct option_group password_option_group = {
    .rows = rows,
    .size = sizeof(struct password_options),
};

static enum status parse_password(const char *source, const char *text, uint32_t *password,
                                  struct error *error)
{
    static const struct setting hex = {.type = SETTING_HEX, .low = 32, .high = 32};
    struct bits bits;
    if (setting_assign(&hex, &bits, text, error) != STATUS_OK) {
        error_prefix(error, "the password in %s", source);
        return STATUS_INPUT;
    }
    *password = (uint32_t)bits_number(&bits, 0, 32);
    return STATUS_OK;
}

enum status password_options_read(const struct password_options *options, bool *given,
                                  uint32_t *password, struct error *error)
{
    const char *variable = getenv("SDRFID_PASSWORD");
    *given = options->password.count || options->password_file[0] || (variable && variable[0]);
    *password = options->password.count ? (uint32_t)bits_number(&options->password, 0, 32) : 0;
    if (options->password.count || !*given)
        return STATUS_OK;
    if (!options->password_file[0])
        return parse_password("$SDRFID_PASSWORD", variable, password, error);
    char *text = NULL;
    TRY(textfile_read(options->password_file, &text, error));
    text[strcspn(text, "\n")] = '\0';
    enum status status = parse_password(options->password_file, text, password, error);
    free(text);
    return status;
}
