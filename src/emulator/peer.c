#include "emulator/peer.h"

#include <arpa/inet.h>
#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

/* Fields of /proc/net/tcp from the addresses on, and of a thread's stat from its state on. */
enum { FIELDS_TO_INODE = 8, FIELDS_TO_THREAD_COUNT = 17 };

enum { MOST_THREADS = 256, NAME_SIZE = 64 };

struct peer {
    pid_t pid;
    clockid_t clock;
    size_t thread_count;
    int stats[MOST_THREADS];
};

static unsigned long field_after(const char *text, int fields)
{
    for (; fields > 0; fields--) {
        text += strcspn(text, " ");
        text += strspn(text, " ");
    }
    return strtoul(text, NULL, 10);
}

/* The name under which a process holds the connection's other end. */
static bool name_other_end(int socket, char name[NAME_SIZE])
{
    struct sockaddr_in ours;
    struct sockaddr_in theirs;
    if (getsockname(socket, (struct sockaddr *)&ours, &(socklen_t){sizeof ours}) != 0 ||
        getpeername(socket, (struct sockaddr *)&theirs, &(socklen_t){sizeof theirs}) != 0)
        return false;
    char addresses[NAME_SIZE];
    char line[256];
    const char *found = NULL;
    snprintf(addresses, sizeof addresses, "%08X:%04X %08X:%04X", theirs.sin_addr.s_addr,
             ntohs(theirs.sin_port), ours.sin_addr.s_addr, ntohs(ours.sin_port));
    FILE *table = fopen("/proc/net/tcp", "re");
    while (table && !found && fgets(line, sizeof line, table))
        found = strstr(line, addresses);
    if (table)
        fclose(table);
    if (found)
        snprintf(name, NAME_SIZE, "socket:[%lu]", field_after(found, FIELDS_TO_INODE));
    return found;
}

static DIR *open_folder(pid_t pid, const char *name)
{
    char path[NAME_SIZE];
    snprintf(path, sizeof path, "/proc/%d/%s", (int)pid, name);
    return pid > 0 ? opendir(path) : NULL;
}

static bool holds(pid_t pid, const char *name)
{
    bool found = false;
    DIR *folder = open_folder(pid, "fd");
    for (const struct dirent *entry = NULL; folder && !found && (entry = readdir(folder));) {
        char target[NAME_SIZE] = "";
        found = readlinkat(dirfd(folder), entry->d_name, target, sizeof target - 1) > 0 &&
                strcmp(target, name) == 0;
    }
    if (folder)
        closedir(folder);
    return found;
}

pid_t peer_find(int socket, pid_t likely)
{
    char name[NAME_SIZE];
    if (!name_other_end(socket, name))
        return 0;
    if (holds(likely, name))
        return likely;
    pid_t found = 0;
    DIR *processes = opendir("/proc");
    for (const struct dirent *entry = NULL; processes && !found && (entry = readdir(processes));) {
        pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);
        found = holds(pid, name) ? pid : 0;
    }
    if (processes)
        closedir(processes);
    return found;
}

static void forget_threads(struct peer *peer)
{
    while (peer->thread_count > 0)
        close(peer->stats[--peer->thread_count]);
}

static void list_threads(struct peer *peer)
{
    forget_threads(peer);
    DIR *folder = open_folder(peer->pid, "task");
    for (const struct dirent *entry = NULL;
         folder && peer->thread_count < MOST_THREADS && (entry = readdir(folder));) {
        char path[NAME_SIZE];
        snprintf(path, sizeof path, "%.32s/stat", entry->d_name);
        int file = entry->d_name[0] == '.' ? -1 : openat(dirfd(folder), path, O_RDONLY | O_CLOEXEC);
        if (file >= 0)
            peer->stats[peer->thread_count++] = file;
    }
    if (folder)
        closedir(folder);
}

struct peer *peer_open(pid_t pid)
{
    struct peer *peer = pid > 0 ? calloc(1, sizeof *peer) : NULL;
    if (!peer || clock_getcpuclockid(pid, &peer->clock) != 0) {
        free(peer);
        return NULL;
    }
    peer->pid = pid;
    list_threads(peer);
    return peer;
}

void peer_close(struct peer *peer)
{
    if (peer)
        forget_threads(peer);
    free(peer);
}

/* A thread that has come or gone counts as awake, until the next look. */
static bool all_threads_sleep(struct peer *peer)
{
    for (size_t i = 0; i < peer->thread_count; i++) {
        char text[512];
        ssize_t length = pread(peer->stats[i], text, sizeof text - 1, 0);
        text[length > 0 ? length : 0] = '\0';
        const char *name_end = strrchr(text, ')');
        if (!name_end || field_after(name_end + 2, FIELDS_TO_THREAD_COUNT) != peer->thread_count) {
            list_threads(peer);
            return false;
        }
        if (name_end[2] == 'R' || name_end[2] == 'D')
            return false;
    }
    return true;
}

/* While the threads are looked at in turn, one could wake another and go to sleep itself. Its time
 * on the processor would then be counted, at the latest by the end of a second look. */
bool peer_is_asleep(struct peer *peer)
{
    struct timespec before;
    struct timespec after;
    if (clock_gettime(peer->clock, &before) != 0)
        return true;
    for (int look = 0; look < 2; look++)
        if (!all_threads_sleep(peer))
            return false;
    return clock_gettime(peer->clock, &after) != 0 ||
           (after.tv_sec == before.tv_sec && after.tv_nsec == before.tv_nsec);
}
