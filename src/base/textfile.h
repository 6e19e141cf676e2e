/* Reads a text file as editors save it. */
#ifndef SDRFID_BASE_TEXTFILE_H
#define SDRFID_BASE_TEXTFILE_H

#include "base/status.h"

enum { TEXTFILE_MOST_BYTES = 16 << 20 };

/* Gives the whole file as a string to free(): UTF-16 converted to UTF-8, no byte-order mark, and
 * every line, the last one too, ended by LF. Files over 16 MiB are refused. */
enum status textfile_read(const char *path, char **text, struct error *error);

#endif
