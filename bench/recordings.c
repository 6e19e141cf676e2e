#include "recordings.h"

#include <ctype.h>
#include <fcntl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support/program.h"

enum { BATCH = 25, MOST_READS = 200000 };

const char *our_decoder(void)
{
    return "\"$SDRFID\" decode --format json 2>/dev/null";
}

const char *peer_decoder(void)
{
    const char *peer = getenv("PEER");
    return peer && peer[0] ? peer : NULL;
}

/* The carrier's phase is the same at the start of every batch, so they join without a seam. */
void bench_file_make(struct bench_file *file, struct synth_setup setup, size_t reads,
                     size_t samples, bool hops)
{
    *file = (struct bench_file){.folder = "/tmp/sdrfid-bench-XXXXXX",
                                .epcs = calloc(MOST_READS, sizeof *file->epcs)};
    REQUIRE(file->epcs && mkdtemp(file->folder));
    snprintf(file->path, sizeof file->path, "%s/reads_%.0fk.cf32", file->folder,
             setup.rate_hz / 1e3);
    snprintf(file->output_path, sizeof file->output_path, "%s/output", file->folder);
    FILE *out = fopen(file->path, "wb");
    REQUIRE(out);
    for (; (file->read_count < reads || file->samples < samples) && file->read_count < MOST_READS;
         setup.seed++) {
        uint64_t pairs = (uint64_t)(0.85 * setup.rate_hz / 1e6);
        if (hops)
            setup.offset_hz =
                ((double)(7 * setup.seed % (2 * pairs)) - (double)pairs + 0.5) * 500e3;
        struct synth *synth = synth_create(&setup);
        for (size_t i = 0; i < BATCH; i++) {
            struct bits epc;
            synth_read(synth, &epc);
            bits_to_hex(&epc, file->epcs[file->read_count++]);
        }
        synth_finish(synth);
        REQUIRE(fwrite(synth->samples, sizeof(iq), synth->count, out) == synth->count);
        file->samples += synth->count;
        synth_destroy(synth);
    }
    REQUIRE(fclose(out) == 0);
}

void bench_file_remove(struct bench_file *file)
{
    unlink(file->path);
    unlink(file->output_path);
    rmdir(file->folder);
    free(file->epcs);
}

static int compare_epcs(const void *a, const void *b)
{
    return strncasecmp(a, b, 24);
}

double bench_file_share_read(const struct bench_file *file)
{
    const char *text = read_file(file->output_path);
    bool *found = calloc(file->read_count, sizeof *found);
    size_t count = 0;
    REQUIRE(found);
    qsort(file->epcs, file->read_count, sizeof *file->epcs, compare_epcs);
    for (size_t run = 0; *text; text++) {
        run = isxdigit((unsigned char)*text) ? run + 1 : 0;
        char(*epc)[25] = run == 24 ? bsearch(text - 23, file->epcs, file->read_count,
                                             sizeof *file->epcs, compare_epcs)
                                   : NULL;
        if (epc && !found[epc - file->epcs]) {
            found[epc - file->epcs] = true;
            count++;
        }
    }
    free(found);
    return (double)count / (double)file->read_count;
}

double run_timed(const char *command, const char *output_path)
{
    struct rusage usage;
    int status = 0;
    pid_t pid = fork();
    if (pid == 0) {
        dup2(open(output_path, O_WRONLY | O_CREAT | O_TRUNC, 0600), STDOUT_FILENO);
        execlp("sh", "sh", "-c", command, (char *)NULL);
        _exit(127);
    }
    if (wait4(pid, &status, 0, &usage) != pid || status != 0)
        printf("(`%s` failed)\n", command);
    return (double)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
           1e-6 * (double)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec);
}
