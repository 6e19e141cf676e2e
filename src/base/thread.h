/* Worker threads, and the clock that they wait by. */
#ifndef SDRFID_BASE_THREAD_H
#define SDRFID_BASE_THREAD_H

#include <pthread.h>
#include <stdbool.h>

/* The thread takes no signals, so none interrupts its I/O. */
bool thread_start(pthread_t *thread, void *(*run)(void *), void *argument);

/* Seconds on the monotonic clock. Protocol time never comes from here. */
double thread_clock_s(void);

#endif
