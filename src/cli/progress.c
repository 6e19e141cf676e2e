#include "cli/progress.h"

#include <math.h>
#include <stdio.h>

#include "base/text.h"
#include "base/thread.h"

#define BETWEEN_NOTES_S 15.0

void progress_set(struct progress *progress, size_t done, size_t total)
{
    double now_s = thread_clock_s();
    if (progress->start_s == 0 || done == 0)
        progress->start_s = progress->noted_s = now_s;
    if (done > progress->done)
        progress->step_s = (now_s - progress->start_s) / (double)done;
    progress->done = done;
    progress->total = total;
}

void progress_show(struct progress *progress, struct output *output)
{
    char unit[64] = "";
    if (progress->done >= progress->total)
        return;
    double left_s = progress->step_s * (double)(progress->total - progress->done);
    text_append(unit, sizeof unit, "%s", progress->unit);
    if (left_s > 0)
        text_append(unit, sizeof unit, ", about %.0f %s left",
                    ceil(left_s < 100 ? left_s : left_s / 60), left_s < 100 ? "s" : "min");
    if (output->format == FORMAT_TABLE && output->is_terminal) {
        output_progress(output, progress->done, progress->total, unit);
    } else if (thread_clock_s() > progress->noted_s + BETWEEN_NOTES_S) {
        progress->noted_s = thread_clock_s();
        output_note(output, "%zu of %zu %s", progress->done, progress->total, unit);
    }
}
