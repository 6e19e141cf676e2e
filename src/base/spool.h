/* Writes to a file descriptor from a thread of its own, so that a slow pipe, terminal or disk
 * does not hold up the sample stream. For one producer. */
#ifndef SDRFID_BASE_SPOOL_H
#define SDRFID_BASE_SPOOL_H

#include <stdbool.h>
#include <stddef.h>

struct spool;

/* The descriptor stays the caller's. NULL when out of memory. */
struct spool *spool_create(int descriptor, size_t capacity);

/* Blocks until all is written, and returns spool_error(). */
int spool_destroy(struct spool *spool);

/* Never blocks: takes all of the data, or returns false and takes none. */
bool spool_offer(struct spool *spool, const void *data, size_t size);

/* Blocks while the spool is full. */
void spool_write(struct spool *spool, const void *data, size_t size);

/* Blocks until all is written. */
void spool_flush(struct spool *spool);

size_t spool_backlog(struct spool *spool);

/* The errno of the first write that failed, or 0. What follows a failure is discarded. */
int spool_error(struct spool *spool);

#endif
