#include "base/thread.h"

#include <math.h>
#include <sched.h>
#include <signal.h>
#include <time.h>

bool thread_start(pthread_t *thread, void *(*run)(void *), void *argument)
{
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setinheritsched(&attributes, PTHREAD_EXPLICIT_SCHED);
    pthread_attr_setschedpolicy(&attributes, SCHED_OTHER);
    bool started = pthread_create(thread, &attributes, run, argument) == 0 ||
                   pthread_create(thread, NULL, run, argument) == 0;
    pthread_attr_destroy(&attributes);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return started;
}

static double read_clock(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

double thread_clock_s(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

double thread_utc_s(void)
{
    return read_clock(CLOCK_REALTIME);
}

static struct timespec to_timespec(double time_s)
{
    return (struct timespec){(time_t)time_s, (long)((time_s - floor(time_s)) * 999999999)};
}

void thread_condition_init(pthread_cond_t *condition)
{
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(condition, &attributes);
    pthread_condattr_destroy(&attributes);
}

bool thread_wait(pthread_cond_t *condition, pthread_mutex_t *lock, double deadline_s)
{
    struct timespec deadline = to_timespec(deadline_s);
    return pthread_cond_timedwait(condition, lock, &deadline) == 0;
}

void thread_sleep_until(double deadline_s)
{
    struct timespec deadline = to_timespec(deadline_s);
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &deadline, NULL);
}
