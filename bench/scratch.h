#ifndef SDRFID_BENCH_SCRATCH_H
#define SDRFID_BENCH_SCRATCH_H

/* Does the work in a folder of its own, with the program set up as support/program.h expects. */
void in_scratch_folder(void (*work)(void));

#endif
