/* Checked reading of libconfig files: every error names file, line and setting, and nothing that
 * libconfig 1.5 would misread in silence gets through. */
#ifndef SDRFID_BASE_CFGFILE_H
#define SDRFID_BASE_CFGFILE_H

#include <libconfig.h>

#include "base/setting.h"

struct cfgfile {
    config_t config;
    const char *name;
};

/* On success, cfgfile_close() must follow. `path` and `name` are borrowed. */
enum status cfgfile_open(struct cfgfile *file, const char *path, struct error *error);
enum status cfgfile_parse(struct cfgfile *file, const char *name, const char *text,
                          struct error *error);
void cfgfile_close(struct cfgfile *file);

/* Assigns each member of `group` by its row of `table`. A member without a row is an error. */
enum status cfgfile_read_group(const struct cfgfile *file, const config_setting_t *group,
                               const struct setting *table, void *structure, struct error *error);

/* Puts the place of `setting` in front of the error, and returns STATUS_INPUT. */
enum status cfgfile_blame(const struct cfgfile *file, const config_setting_t *setting,
                          struct error *error);

#endif
