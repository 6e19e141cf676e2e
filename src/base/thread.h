/* Worker threads, and the clock that they wait by. */
#ifndef SDRFID_BASE_THREAD_H
#define SDRFID_BASE_THREAD_H

#include <pthread.h>
#include <stdbool.h>

/* The thread takes no signals, so none interrupts its I/O, and has ordinary priority even where
 * the stream's thread has more. */
bool thread_start(pthread_t *thread, void *(*run)(void *), void *argument);

/* Seconds on the monotonic clock. Protocol time never comes from here. */
double thread_clock_s(void);

/* Seconds since 1970, for time stamps. */
double thread_utc_s(void);

/* For thread_wait(). */
void thread_condition_init(pthread_cond_t *condition);

/* False once thread_clock_s() has reached the deadline. */
bool thread_wait(pthread_cond_t *condition, pthread_mutex_t *lock, double deadline_s);

/* Returns early on a signal. */
void thread_sleep_until(double deadline_s);

#endif
