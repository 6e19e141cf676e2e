#define _GNU_SOURCE /* NOLINT: for posix_spawn_file_actions_addclosefrom_np() */
#include "report/hook.h"

#include <ctype.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/thread.h"

enum { MOST_WAITING = 16, MOST_RUNNING = 8, VARIABLE_NAME_SIZE = 48 };

#define REAPING_PERIOD_S 0.02
#define CLOSING_PATIENCE_S 2.0

struct hook {
    const char *command;
    pthread_t thread;
    size_t running;
    pid_t children[MOST_RUNNING];

    pthread_mutex_t lock; /* for all that follows, but the oldest record, which is the thread's */
    pthread_cond_t changed;
    struct hook_counts counts;
    double give_up_s; /* 0 until it is closed */
    size_t first, count;
    struct record waiting[MOST_WAITING];
};

static char *add_variable(char **variable, char *text, const char *key, const char *value)
{
    *variable = text;
    text = stpcpy(text, "SDRFID_");
    while (*key)
        *text++ = (char)toupper((unsigned char)*key++);
    return stpcpy(stpcpy(text, "="), value) + 1;
}

/* Our own variables are left out of what is inherited, since they hold passwords. */
static char **make_environment(const struct record *record, char *text)
{
    size_t inherited = 0;
    while (environ[inherited])
        inherited++;
    char **variables = calloc(inherited + record->count + 2, sizeof *variables);
    if (!variables)
        return NULL;
    size_t count = 0;
    for (size_t i = 0; i < inherited; i++)
        if (strncmp(environ[i], "SDRFID_", strlen("SDRFID_")) != 0)
            variables[count++] = environ[i];
    text = add_variable(&variables[count++], text, "type", record->type);
    for (size_t i = 0; i < record->count; i++)
        text =
            add_variable(&variables[count++], text, record->values[i].key, record->values[i].text);
    return variables;
}

bool hook_spawn(const char *command, const struct record *record, pid_t *child)
{
    char text[RECORD_TEXT_SIZE + (RECORD_MAX_VALUES + 1) * VARIABLE_NAME_SIZE];
    char *arguments[] = {"sh", "-c", (char *)command, NULL};
    char **variables = make_environment(record, text);
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_adddup2(&files, STDERR_FILENO, STDOUT_FILENO);
    posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);

    sigset_t none;
    sigset_t all;
    sigemptyset(&none);
    sigfillset(&all);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setsigdefault(&attributes, &all);
    /* The stream's real-time priority is not handed on: a busy command would hold a core. */
    int ordinary = sched_getscheduler(0) == SCHED_FIFO ? POSIX_SPAWN_SETSCHEDULER : 0;
    posix_spawnattr_setschedpolicy(&attributes, SCHED_OTHER);
    posix_spawnattr_setflags(&attributes,
                             (short)(POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF | ordinary));
    bool started =
        variables && posix_spawn(child, "/bin/sh", &files, &attributes, arguments, variables) == 0;
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&files);
    free(variables);
    return started;
}

static bool start(struct hook *hook, const struct record *record)
{
    bool started = hook_spawn(hook->command, record, &hook->children[hook->running]);
    hook->running += started;
    return started;
}

/* Returns how many have failed. */
static unsigned reap(struct hook *hook)
{
    unsigned failed = 0;
    for (size_t i = hook->running; i-- > 0;) {
        int status = 0;
        if (waitpid(hook->children[i], &status, WNOHANG) == 0)
            continue;
        failed += status != 0;
        hook->children[i] = hook->children[--hook->running];
    }
    return failed;
}

static void *serve(void *argument)
{
    struct hook *hook = argument;
    pthread_mutex_lock(&hook->lock);
    while (hook->give_up_s == 0 ||
           (hook->count + hook->running > 0 && thread_clock_s() < hook->give_up_s)) {
        bool starts = hook->count > 0 && hook->running < MOST_RUNNING;
        pthread_mutex_unlock(&hook->lock);
        unsigned failed = starts && !start(hook, &hook->waiting[hook->first]);
        failed += reap(hook);
        pthread_mutex_lock(&hook->lock);
        hook->counts.failed += failed;
        hook->first = (hook->first + starts) % MOST_WAITING;
        hook->count -= starts;
        if (hook->running > 0 && (hook->count == 0 || hook->running == MOST_RUNNING))
            thread_wait(&hook->changed, &hook->lock, thread_clock_s() + REAPING_PERIOD_S);
        else if (hook->count == 0 && hook->give_up_s == 0)
            pthread_cond_wait(&hook->changed, &hook->lock);
    }
    hook->counts.skipped += hook->count;
    pthread_mutex_unlock(&hook->lock);
    return NULL;
}

struct hook *hook_create(const char *command)
{
    struct hook *hook = calloc(1, sizeof *hook);
    if (!hook)
        return NULL;
    hook->command = command;
    pthread_mutex_init(&hook->lock, NULL);
    thread_condition_init(&hook->changed);
    if (thread_start(&hook->thread, serve, hook))
        return hook;
    free(hook);
    return NULL;
}

struct hook_counts hook_destroy(struct hook *hook)
{
    if (!hook)
        return (struct hook_counts){0};
    pthread_mutex_lock(&hook->lock);
    hook->give_up_s = thread_clock_s() + CLOSING_PATIENCE_S;
    pthread_cond_broadcast(&hook->changed);
    pthread_mutex_unlock(&hook->lock);
    pthread_join(hook->thread, NULL);
    struct hook_counts counts = hook->counts;
    pthread_cond_destroy(&hook->changed);
    pthread_mutex_destroy(&hook->lock);
    free(hook);
    return counts;
}

void hook_run(struct hook *hook, const struct record *record)
{
    if (!hook)
        return;
    pthread_mutex_lock(&hook->lock);
    if (hook->count < MOST_WAITING) {
        struct record *copy = &hook->waiting[(hook->first + hook->count++) % MOST_WAITING];
        record_begin(copy, record->type);
        record_append(copy, record);
        pthread_cond_broadcast(&hook->changed);
    } else {
        hook->counts.skipped++;
    }
    pthread_mutex_unlock(&hook->lock);
}

struct hook_counts hook_counts(struct hook *hook)
{
    if (!hook)
        return (struct hook_counts){0};
    pthread_mutex_lock(&hook->lock);
    struct hook_counts counts = hook->counts;
    pthread_mutex_unlock(&hook->lock);
    return counts;
}
