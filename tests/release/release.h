/* The releases' folders, and the lists in them, which README.md describes. */
#ifndef SDRFID_TESTS_RELEASE_H
#define SDRFID_TESTS_RELEASE_H

#include <glob.h>

#include "support/program.h"

/* Works on a fresh copy in the scratch folder, since runs change their files. */
static inline void copy_release(const char *version)
{
    expect(0, "rm -rf cfg inputs stored && cp -r \"$ROOT/tests/release/%s\"/* .", version);
}

static inline void for_each_release(void (*check)(void))
{
    glob_t found;
    REQUIRE(glob(text_of("%s/tests/release/[0-9]*", getenv("SDRFID_ROOT")), 0, NULL, &found) == 0);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        copy_release(strrchr(found.gl_pathv[i], '/') + 1);
        check();
    }
    globfree(&found);
}

/* Calls `check` with the rest of each line that starts with `prefix`. There must be one. */
static inline void for_each_line(const char *path, const char *prefix, void (*check)(char *line))
{
    char line[4096];
    size_t count = 0;
    FILE *file = fopen(path, "r");
    REQUIRE(file);
    while (fgets(line, sizeof line, file)) {
        REQUIRE(strchr(line, '\n'));
        *strchr(line, '\n') = '\0';
        if (strncmp(line, prefix, strlen(prefix)) == 0) {
            check(line + strlen(prefix));
            count++;
        }
    }
    fclose(file);
    REQUIRE(count > 0);
}

#endif
