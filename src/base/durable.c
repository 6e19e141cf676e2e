#include "base/durable.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

void durable_sync_folder(const char *path)
{
    char copy[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", path);
    int folder = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder >= 0) {
        fsync(folder);
        close(folder);
    }
}

bool durable_same_file(const char *a, const char *b)
{
    struct stat first;
    struct stat second;
    return a && stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

enum status durable_check(const char *path, struct error *error)
{
    char copy[PATH_MAX];
    struct stat about;
    snprintf(copy, sizeof copy, "%s", path);
    bool special = stat(path, &about) == 0 && !S_ISREG(about.st_mode);
    errno = EISDIR;
    if ((special && S_ISDIR(about.st_mode)) || access(special ? path : dirname(copy), W_OK) != 0)
        return FAIL(error, STATUS_INPUT, "%s: %s", path, strerror(errno));
    return STATUS_OK;
}

/* Returns an errno, or 0. */
static int fill(int descriptor, bool sync, void (*write)(FILE *file, const void *context),
                const void *context)
{
    FILE *file = descriptor < 0 ? NULL : fdopen(descriptor, "w");
    if (!file)
        return errno;
    errno = 0;
    write(file, context);
    bool written = fflush(file) == 0 && !ferror(file) && (!sync || fsync(descriptor) == 0);
    int cause = written ? 0 : errno ? errno : EIO;
    return fclose(file) != 0 && !cause ? errno : cause;
}

enum status durable_replace(const char *path, bool secret,
                            void (*write)(FILE *file, const void *context), const void *context,
                            struct error *error)
{
    char target[PATH_MAX];
    char draft[PATH_MAX + 32];
    struct stat about;
    int cause = 0;
    if (stat(path, &about) == 0 && !S_ISREG(about.st_mode)) {
        /* A device or a pipe is written to, never replaced. */
        cause = fill(open(path, O_WRONLY | O_CLOEXEC), false, write, context);
    } else {
        if (!realpath(path, target))
            snprintf(target, sizeof target, "%s", path);
        snprintf(draft, sizeof draft, "%s.%ld.part", target, (long)getpid());
        cause = fill(open(draft, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC,
                          secret ? 0600 : 0666),
                     true, write, context);
        if (!cause && rename(draft, target) != 0)
            cause = errno;
        if (cause)
            unlink(draft);
        else
            durable_sync_folder(target);
    }
    return cause ? FAIL(error, STATUS_INPUT, "%s: %s", path, strerror(cause)) : STATUS_OK;
}
