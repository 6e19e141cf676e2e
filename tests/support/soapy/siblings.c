/* The radio's time passes as fast as it can be worked out, so on a busy machine a thread that was
 * woken to tune it would seem to take ages to begin. */
#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/thread.h"
#include "support/soapy/board_internal.h"

#define PATIENCE_S 1.0
#define POLL_S 20e-6

static bool is_runnable(long thread)
{
    char text[256];
    snprintf(text, sizeof text, "/proc/self/task/%ld/stat", thread);
    FILE *file = fopen(text, "r");
    if (!file)
        return false;
    const char *name_end = fgets(text, sizeof text, file) ? strrchr(text, ')') : NULL;
    fclose(file);
    return name_end && strncmp(name_end, ") R", 3) == 0;
}

static bool any_runnable(void)
{
    DIR *threads = opendir("/proc/self/task");
    if (!threads)
        return false;
    bool any = false;
    for (const struct dirent *entry; !any && (entry = readdir(threads));) {
        long thread = strtol(entry->d_name, NULL, 10);
        any = thread > 0 && thread != syscall(SYS_gettid) && is_runnable(thread);
    }
    closedir(threads);
    return any;
}

void siblings_await_rest(void)
{
    for (double end_s = thread_clock_s() + PATIENCE_S; any_runnable() && thread_clock_s() < end_s;)
        thread_sleep_until(thread_clock_s() + POLL_S);
}
