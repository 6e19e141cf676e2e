#include "cli/mover.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/thread.h"
#include "cli/interrupt.h"
#include "report/hook.h"

enum { INPUT_POLL_MS = 100, KILLED_STATUS = 128 };

#define CHILD_POLL_S 0.005

const char *mover_argument(const char *value, const char *name)
{
    size_t length = strlen(name);
    if (strncmp(value, name, length) != 0 || (value[length] && value[length] != ':'))
        return NULL;
    return value + length + (value[length] == ':');
}

/* A byte at a time, so that what is meant for the next prompt stays where poll() sees it. */
bool mover_prompt(struct output *output, const char *request)
{
    bool quits = false;
    output_note(output, "%s, and press Enter (q ends the run)", request);
    while (!interrupt_requested()) {
        char letter = 0;
        if (poll(&(struct pollfd){.fd = STDIN_FILENO, .events = POLLIN}, 1, INPUT_POLL_MS) <= 0)
            continue;
        ssize_t got = read(STDIN_FILENO, &letter, 1);
        if (got == 0 || (got < 0 && errno != EINTR))
            return false;
        if (letter == '\n')
            return !quits;
        quits |= letter == 'q' || letter == 'Q';
    }
    return false;
}

enum status mover_run(const char *command, const struct record *record, int *exit_status,
                      struct error *error)
{
    pid_t child = 0;
    int status = 0;
    if (!hook_spawn(command, record, &child))
        return FAIL(error, STATUS_RADIO, "the command could not be started");
    while (waitpid(child, &status, WNOHANG) == 0) {
        if (interrupt_requested()) {
            kill(child, SIGTERM);
            break;
        }
        thread_sleep_until(thread_clock_s() + CHILD_POLL_S);
    }
    *exit_status = interrupt_requested() ? MOVER_INTERRUPTED
                   : WIFEXITED(status)   ? WEXITSTATUS(status)
                                         : KILLED_STATUS + WTERMSIG(status);
    return STATUS_OK;
}
