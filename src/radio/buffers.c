#include "radio/buffers.h"

#include "base/numeric.h"

/* Neither the block nor the time that the queue covers ever gets shorter on the way up. */
static const struct buffers steps[] = {
    {128, 3},  {128, 4},  {128, 6},  {256, 4},  {512, 3},  {512, 4},  {512, 5},  {1000, 4},
    {2000, 3}, {2000, 5}, {3000, 5}, {4000, 5}, {6000, 5}, {8000, 4}, {8000, 6}, {10000, 6},
};

static const unsigned queues[] = {2, 3, 4, 5, 6, 8, 12, 16, 24, 32, 48, 64};

static void add(struct ladder *ladder, struct buffers buffers)
{
    bool is_new = ladder->count == 0 ||
                  buffers_queued_us(buffers) > buffers_queued_us(ladder->rungs[ladder->count - 1]);
    if (is_new && buffers_queued_us(buffers) <= BUFFERS_MOST_QUEUED_US)
        ladder->rungs[ladder->count++] = buffers;
}

enum status ladder_build(struct ladder *ladder, struct buffers given, struct buffers usual,
                         double least_block_us, struct error *error)
{
    *ladder = (struct ladder){0};
    for (size_t i = 0; i < COUNT_OF(queues) && given.block_us > 0; i++)
        add(ladder, (struct buffers){given.block_us, given.queue ? given.queue : queues[i]});
    for (size_t i = 0; i < COUNT_OF(steps) && given.block_us == 0; i++)
        add(ladder,
            (struct buffers){steps[i].block_us, given.queue ? given.queue : steps[i].queue});
    if (ladder->count == 0)
        return FAIL(error, STATUS_INPUT, "the block times the queue must be at most %g us",
                    BUFFERS_MOST_QUEUED_US);

    for (; ladder->rung + 1 < ladder->count; ladder->rung++) {
        const struct buffers *rung = &ladder->rungs[ladder->rung];
        if (given.block_us > 0 ? rung->queue >= usual.queue
                               : rung->block_us >= fmax(usual.block_us, least_block_us))
            break;
    }
    return STATUS_OK;
}
