#include "base/spool.h"

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/numeric.h"
#include "base/thread.h"

/* Waking the writer for every line would cost more than making the line, so after a write it
 * gathers for this long. */
#define GATHERING_S 0.005

struct spool {
    int descriptor;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    size_t capacity, head, used;
    bool closing, idle, hurried;
    atomic_int error;
    char ring[];
};

static void *drain(void *argument)
{
    struct spool *spool = argument;
    pthread_mutex_lock(&spool->lock);
    while (spool->used > 0 || !spool->closing) {
        spool->idle = spool->used == 0;
        if (spool->idle) {
            pthread_cond_wait(&spool->changed, &spool->lock);
            continue;
        }
        size_t size = min_size(spool->used, spool->capacity - spool->head);
        pthread_mutex_unlock(&spool->lock);
        if (!spool->error) {
            ssize_t written = write(spool->descriptor, spool->ring + spool->head, size);
            if (written >= 0)
                size = (size_t)written;
            else if (errno == EINTR)
                size = 0;
            else
                spool->error = errno;
        }
        pthread_mutex_lock(&spool->lock);
        spool->used -= size;
        /* Starting over when empty leaves most of the ring untouched, and so out of memory. */
        spool->head = spool->used ? (spool->head + size) % spool->capacity : 0;
        pthread_cond_broadcast(&spool->changed);
        if (!spool->closing && !spool->hurried && spool->used < spool->capacity / 8)
            thread_wait(&spool->changed, &spool->lock, thread_clock_s() + GATHERING_S);
    }
    pthread_mutex_unlock(&spool->lock);
    return NULL;
}

struct spool *spool_create(int descriptor, size_t capacity)
{
    struct spool *spool = calloc(1, sizeof *spool + capacity);
    if (!spool)
        return NULL;
    spool->descriptor = descriptor;
    spool->capacity = capacity;
    pthread_mutex_init(&spool->lock, NULL);
    thread_condition_init(&spool->changed);
    if (!thread_start(&spool->thread, drain, spool)) {
        free(spool);
        return NULL;
    }
    return spool;
}

int spool_destroy(struct spool *spool)
{
    if (!spool)
        return 0;
    pthread_mutex_lock(&spool->lock);
    spool->closing = true;
    pthread_cond_broadcast(&spool->changed);
    pthread_mutex_unlock(&spool->lock);
    pthread_join(spool->thread, NULL);
    int error = spool->error;
    pthread_cond_destroy(&spool->changed);
    pthread_mutex_destroy(&spool->lock);
    free(spool);
    return error;
}

static void put_locked(struct spool *spool, const char *data, size_t size)
{
    size_t tail = (spool->head + spool->used) % spool->capacity;
    size_t first = min_size(size, spool->capacity - tail);
    memcpy(spool->ring + tail, data, first);
    memcpy(spool->ring, data + first, size - first);
    spool->used += size;
    if (spool->idle || spool->used >= spool->capacity / 8)
        pthread_cond_broadcast(&spool->changed);
    spool->idle = false;
}

bool spool_offer(struct spool *spool, const void *data, size_t size)
{
    pthread_mutex_lock(&spool->lock);
    bool fits = size <= spool->capacity - spool->used;
    if (fits)
        put_locked(spool, data, size);
    pthread_mutex_unlock(&spool->lock);
    return fits;
}

void spool_write(struct spool *spool, const void *data, size_t size)
{
    pthread_mutex_lock(&spool->lock);
    for (size_t done = 0; done < size;) {
        size_t part = min_size(size - done, spool->capacity - spool->used);
        if (part == 0)
            pthread_cond_wait(&spool->changed, &spool->lock);
        else
            put_locked(spool, (const char *)data + done, part);
        done += part;
    }
    pthread_mutex_unlock(&spool->lock);
}

void spool_flush(struct spool *spool)
{
    pthread_mutex_lock(&spool->lock);
    spool->hurried = true;
    pthread_cond_broadcast(&spool->changed);
    while (spool->used > 0)
        pthread_cond_wait(&spool->changed, &spool->lock);
    spool->hurried = false;
    pthread_mutex_unlock(&spool->lock);
}

size_t spool_backlog(struct spool *spool)
{
    pthread_mutex_lock(&spool->lock);
    size_t used = spool->used;
    pthread_mutex_unlock(&spool->lock);
    return used;
}

int spool_error(struct spool *spool)
{
    return spool->error;
}
