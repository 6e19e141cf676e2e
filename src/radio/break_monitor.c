#include "radio/break_monitor.h"

#include "base/thread.h"

#define INTERVAL_S 0.1

static bool look(struct break_monitor *monitor)
{
    bool underflow = false;
    bool overflow = false;
    bool answered = ad936x_take_breaks(monitor->chip, &underflow, &overflow);
    monitor->underflows += underflow && monitor->armed;
    monitor->overflows += overflow && monitor->armed;
    monitor->armed = true;
    return answered;
}

/* A radio whose register cannot be read still works: lost samples also show in the echoes. */
static void *watch(void *argument)
{
    struct break_monitor *monitor = argument;
    for (bool last = false; look(monitor) && !last;) {
        pthread_mutex_lock(&monitor->lock);
        if (!monitor->finishing)
            thread_wait(&monitor->woken, &monitor->lock, thread_clock_s() + INTERVAL_S);
        last = monitor->finishing;
        bool wanted = !last || monitor->look_last;
        pthread_mutex_unlock(&monitor->lock);
        if (!wanted)
            break;
    }
    monitor->finished = true;
    return NULL;
}

bool break_monitor_start(struct break_monitor *monitor, struct ad936x *chip)
{
    monitor->chip = chip;
    monitor->armed = monitor->finished = false;
    monitor->finishing = false;
    pthread_mutex_init(&monitor->lock, NULL);
    thread_condition_init(&monitor->woken);
    monitor->running = thread_start(&monitor->thread, watch, monitor);
    return monitor->running;
}

void break_monitor_finish(struct break_monitor *monitor, bool look)
{
    if (!monitor->running) {
        monitor->finished = true;
        return;
    }
    pthread_mutex_lock(&monitor->lock);
    monitor->finishing = true;
    monitor->look_last = look;
    pthread_cond_signal(&monitor->woken);
    pthread_mutex_unlock(&monitor->lock);
}

void break_monitor_join(struct break_monitor *monitor)
{
    if (!monitor->running)
        return;
    pthread_join(monitor->thread, NULL);
    pthread_cond_destroy(&monitor->woken);
    pthread_mutex_destroy(&monitor->lock);
    monitor->running = false;
}
