/* Synthetic recordings as files, for our program and for an outside decoder alike. */
#ifndef SDRFID_BENCH_RECORDINGS_H
#define SDRFID_BENCH_RECORDINGS_H

#include "support/synth.h"

struct bench_file {
    char folder[64], path[128], output_path[128];
    size_t samples, read_count;
    char (*epcs)[25];
};

/* Makes `reads` reads, or as many as fill `samples`. The rate is in the file's name. With `hops`,
 * the reader moves after every 25 reads to another of the 500 kHz channels in 85 % of the band. */
void bench_file_make(struct bench_file *file, struct synth_setup setup, size_t reads,
                     size_t samples, bool hops);
void bench_file_remove(struct bench_file *file);

/* The share of the EPCs that stand, as hex, in what was last written to `output_path`. */
double bench_file_share_read(const struct bench_file *file);

/* Commands to which a file's name is appended. The second is $PEER, or NULL. */
const char *our_decoder(void);
const char *peer_decoder(void);

/* Returns the processor time in seconds. */
double run_timed(const char *command, const char *output_path);

#endif
