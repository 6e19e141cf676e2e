/* What `sweep`, `pattern` and `batch` share, from the options to the saved report. */
#ifndef SDRFID_CLI_LAB_SESSION_H
#define SDRFID_CLI_LAB_SESSION_H

#include "cli/lab_files.h"
#include "cli/lab_options.h"
#include "cli/progress.h"
#include "lab/budget.h"
#include "lab/dut.h"

/* Starts zeroed, and lab_session_release() must follow whatever happens. */
struct lab_session {
    const struct lab_options *options;
    struct output *output;
    struct tag_session tag;
    struct curve frequencies, calibration, limit_rows;
    const struct curve *limits; /* NULL without any */
    struct curve run;           /* its points, if it keeps them, and what they all have in common */
    struct budget budget;
    struct dut dut;
    struct page *page;
    struct progress progress;
    struct record summary;
    struct error sentence; /* that closes a table */

    /* Private. */
    const char *calibration_path;
    struct error verdict, caveat;
};

/* Reads the limits, and lists the frequencies that the options give, with the limits' rows among
 * them. The list may stay empty. */
enum status lab_session_begin(struct lab_session *lab, const struct invocation *invocation,
                              const struct lab_options *options, const char *title,
                              struct error *error);

/* Where the options gave none, takes the frequencies of the limits' rows. Refuses none, and more
 * than `most`. */
enum status lab_session_need_few_frequencies(struct lab_session *lab, size_t most,
                                             struct error *error);

/* Reads the calibration, unless the run `calibrates` into that file, and turns the carrier on.
 * Whether or not it succeeds, lab_session_close() must follow. */
enum status lab_session_open(struct lab_session *lab, enum operation operation,
                             const char *calibrates, struct error *error);

/* Describes the set-up in the summary and the page, and turns the carrier off. */
enum status lab_session_close(struct lab_session *lab, enum status status, struct error *error);

/* Applies the budget to a point, keeps it and outputs it. Room must have been reserved. */
void lab_session_take_point(struct lab_session *lab, struct point *point);

/* Counts the points of these curves into the summary and the sentence, and holds them against the
 * limits. `whose` may be NULL. */
enum status lab_session_judge(struct lab_session *lab, const struct curve *curves, size_t count,
                              bool complete, const char *whose, struct error *error);

/* Puts "PASS" or "FAIL" and the text into the sentence and the page, and names the limits' rows
 * at which `judged` has no point. */
void lab_session_pronounce(struct lab_session *lab, bool passed, const char *text,
                           const struct curve *judged);

/* Outputs the summary, and saves the report. Returns `status` as lab_report_save() does. */
enum status lab_session_finish(struct lab_session *lab, bool uncalibrated, enum status status,
                               struct error *error);

/* How thresholds are found and what they mean, for a page's method. */
#define LAB_METHOD                                                                                 \
    "The tag's power is cycled and the command tried at levels that an adaptive search chooses. "  \
    "The threshold is where half of the tries succeed, and its uncertainty covers 95 % of the "    \
    "search's own error and the calibration's; it does not cover the radio's linearity or the "    \
    "reference tag. Power on tag is the threshold less the path loss to an isotropic antenna in "  \
    "the tag's place, and the field is the rms value that gives such an antenna that power. "      \
    "Backscatter and delta RCS are for half the step between the tag's two states; the full "      \
    "step is 6 dB more. The range is for free space, a reader at the EIRP given, and a perfect "   \
    "receiver."

void lab_session_release(struct lab_session *lab);

#endif
