/* A tag's passwords. */
#ifndef SDRFID_CLI_PASSWORD_OPTIONS_H
#define SDRFID_CLI_PASSWORD_OPTIONS_H

#include "cli/option_group.h"

struct password_options {
    struct bits password, user_password;
    char password_file[SETTING_TEXT_SIZE];
};

extern const struct option_group password_option_group;

/* From --password, --password-file or $SDRFID_PASSWORD, in that order. */
enum status password_options_read(const struct password_options *options, bool *given,
                                  uint32_t *password, struct error *error);

#endif
