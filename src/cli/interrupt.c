#include "cli/interrupt.h"

#include <signal.h>
#include <stdatomic.h>

#include "base/numeric.h"

/* The program's one mutable global: a signal handler has no other way to speak. */
static atomic_bool requested;

static void on_signal(int number)
{
    (void)number;
    requested = true;
}

/* Without SA_RESTART, so that a read from a silent pipe returns. */
static const struct sigaction action = {.sa_handler = on_signal};

void interrupt_install(void)
{
    static const int stopping[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT};
    for (size_t i = 0; i < COUNT_OF(stopping); i++) {
        struct sigaction before;
        sigaction(stopping[i], NULL, &before);
        if (stopping[i] != SIGHUP || before.sa_handler != SIG_IGN) /* under nohup */
            sigaction(stopping[i], &action, NULL);
    }
    /* These become errors of the write that caused them, libiio's included. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
}

void interrupt_guard_transmitter(void)
{
    static const int stopping[] = {SIGTSTP, SIGUSR1, SIGUSR2, SIGALRM, SIGXCPU};
    for (size_t i = 0; i < COUNT_OF(stopping); i++)
        sigaction(stopping[i], &action, NULL);
    /* A note from the background would suspend the program, where the terminal has `tostop`. */
    signal(SIGTTOU, SIG_IGN);
}

bool interrupt_requested(void)
{
    return requested;
}
