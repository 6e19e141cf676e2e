#include "radio/iio_control.h"

#include "base/thread.h"

/* A radio whose register cannot be read still works: lost samples also show in the echoes. */
static void look(struct iio_control *control)
{
    unsigned wanted = control->looks_wanted;
    bool counts = control->looks_taken > 0;
    bool underflow = false;
    bool overflow = false;
    control->blind = !ad936x_take_breaks(control->chip, &underflow, &overflow);
    control->underflows += underflow && counts;
    control->overflows += overflow && counts;
    control->looks_taken = wanted;
}

static void *serve(void *argument)
{
    struct iio_control *control = argument;
    while (sem_wait(&control->asked), !control->finishing) {
        if (control->tuning_wanted) {
            if (ad936x_tune(control->chip, &control->tuning, &control->error) != STATUS_OK)
                control->failed = true;
            control->tuning_wanted = false;
        } else if (control->looks_taken != control->looks_wanted) {
            look(control);
        }
    }
    return NULL;
}

bool iio_control_start(struct iio_control *control, struct ad936x *chip)
{
    control->chip = chip;
    control->tuning_wanted = control->finishing = control->failed = false;
    control->looks_wanted = control->looks_taken = 0;
    sem_init(&control->asked, 0, 0);
    return control->running = thread_start(&control->thread, serve, control);
}

void iio_control_stop(struct iio_control *control)
{
    if (!control->running)
        return;
    control->finishing = true;
    sem_post(&control->asked);
    pthread_join(control->thread, NULL);
    sem_destroy(&control->asked);
    control->running = false;
}

void iio_control_tune(struct iio_control *control, const struct ad936x_tuning *tuning)
{
    control->tuning = *tuning;
    control->tuning_wanted = true;
    sem_post(&control->asked);
}

void iio_control_look(struct iio_control *control)
{
    control->looks_wanted++;
    sem_post(&control->asked);
}

bool iio_control_is_busy(const struct iio_control *control)
{
    return control->running &&
           (control->tuning_wanted || control->looks_taken != control->looks_wanted);
}
