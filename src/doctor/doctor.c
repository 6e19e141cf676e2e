#include "doctor/doctor.h"

#include "base/numeric.h"
#include "base/text.h"
#include "doctor/diagnose.h"
#include "doctor/stream_test.h"
#include "station/ack_link.h"

const char *const health_names[] = {"ok", "warning", "fault", NULL};

/* The Eb/N0 at which nine FM0 EPCs in ten are read. */
#define NEEDED_EBN0_DB 8.0

#define USUAL_DURATION_S 0.5

/* Long enough to meet, more than once, a pause that comes every second or two. */
#define USUAL_TRIAL_S 5.0

#define FIND(checkup, name, health, ...) error_set(add_finding(checkup, name, health), __VA_ARGS__)
#define FIND_FOR(checkup, name, health, why, ...)                                                  \
    (FIND(checkup, name, health, __VA_ARGS__),                                                     \
     (checkup)->findings[(checkup)->finding_count - 1].text.cause = (why))

static struct error *add_finding(struct checkup *checkup, const char *name, enum health health)
{
    struct finding *finding = &checkup->findings[checkup->finding_count++];
    *finding = (struct finding){.name = name, .health = health};
    checkup->health = health > checkup->health ? health : checkup->health;
    return &finding->text;
}

static void check_levels(const struct station *station, struct checkup *checkup)
{
    const struct radio *radio = station->phy->radio;
    double leakage_dbfs = station->leakage_dbfs;
    double change_db = station->carrier_clipped ? -24 : STATION_WANTED_LEAKAGE_DBFS - leakage_dbfs;
    double gain_db = clamp(round(station->gain_db + change_db), radio->least_gain_db,
                           STATION_GREATEST_AUTOMATIC_GAIN_DB);
    checkup->proposed_gain_db = fabs(gain_db - station->gain_db) < 5 ? station->gain_db : gain_db;

    if (station->carrier_heard || station->carrier_clipped)
        FIND(checkup, "leakage", leakage_dbfs - station->gain_db > -10 ? HEALTH_WARNING : HEALTH_OK,
             "our carrier comes back at %.1f dBFS, at %g dBm and a gain of %g dB%s", leakage_dbfs,
             station->power_dbm, station->gain_db,
             leakage_dbfs - station->gain_db > -10 ? ". That is strong: move the antennas apart"
                                                   : "");
    else if (diagnose_tone(station->phy, &(double){0}, &(double){0}))
        FIND(checkup, "leakage", HEALTH_FAULT,
             "our own commands cannot be told from what else is received");
    else if (station->phy->carrier.level == 0)
        FIND(checkup, "leakage", HEALTH_FAULT,
             "nothing at all is received. Check the antennas, cables and amplifier");
    else
        FIND(checkup, "leakage", HEALTH_FAULT,
             "no carrier is heard (%.0f dBFS). Check the antennas, cables and amplifier",
             leakage_dbfs);

    if (station->carrier_clipped)
        FIND_FOR(checkup, "clipping", HEALTH_FAULT, CAUSE_GAIN_UNSUITED,
                 "the receiver is clipped, and needs a gain of %g dB or less", gain_db);
    else if (!station->carrier_heard)
        FIND(checkup, "clipping", HEALTH_OK, "none");
    else
        FIND(checkup, "clipping", HEALTH_OK, "none, with %.0f dB to spare", -leakage_dbfs);

    if (checkup->proposed_gain_db == station->gain_db)
        FIND(checkup, "gain", HEALTH_OK, "%g dB suits this set-up", station->gain_db);
    else
        FIND_FOR(checkup, "gain", HEALTH_WARNING, CAUSE_GAIN_UNSUITED,
                 "%g dB suits this set-up less well than %g", station->gain_db, gain_db);
}

static void check_noise(const struct station *station, struct checkup *checkup)
{
    const struct phy *phy = station->phy;
    double rate_hz = phy->radio->rate_hz;
    double amplitude = 0;
    double phase = 0;
    backscatter_noise_axes(phy->rx, &amplitude, &phase);
    if (station->carrier_clipped || amplitude + phase == 0) {
        FIND(checkup, "noise", HEALTH_WARNING, "could not be measured: %s",
             station->carrier_clipped ? "the receiver is clipped" : "every sample is the same");
        return;
    }
    bool limited = station->carrier_heard && phase > 2 * amplitude;
    checkup->noise_dbfs_hz = db_from_power((amplitude + phase) / rate_hz);
    checkup->phase_noise_dbc_hz =
        limited ? db_from_power((phase - amplitude) / rate_hz) - station->leakage_dbfs : NAN;
    checkup->weakest_tag_dbfs =
        checkup->noise_dbfs_hz + NEEDED_EBN0_DB + db_from_power(phy->link.blf_hz);
    struct error *text = add_finding(
        checkup, "noise", phase > 10 * amplitude && limited ? HEALTH_WARNING : HEALTH_OK);
    error_set(text, "%.1f dBFS/Hz, so FM0 at %g kHz reads tags down to about %.0f dBFS",
              checkup->noise_dbfs_hz, phy->link.blf_hz / 1e3, checkup->weakest_tag_dbfs);
    if (limited)
        text_append(
            text->text, sizeof text->text,
            ". Most is the leakage's phase noise (%.0f dBc/Hz): less leakage gives more range",
            checkup->phase_noise_dbc_hz);
}

static void check_tones(const struct station *station, struct checkup *checkup)
{
    double offset_hz = 0;
    double level_dbfs = 0;
    if (!station->carrier_clipped && diagnose_tone(station->phy, &offset_hz, &level_dbfs))
        FIND(checkup, "interference", station->carrier_heard ? HEALTH_WARNING : HEALTH_FAULT,
             "a tone of %.0f dBFS at %+.1f kHz %s", level_dbfs, offset_hz / 1e3,
             station->carrier_heard ? "is being cancelled"
                                    : "hides our own commands; try another channel");
}

static void report_range(const struct station *station, struct checkup *checkup)
{
    const struct range *range = &checkup->range;
    if (isnan(range->forward_m))
        return;
    struct error *text = add_finding(checkup, "range", HEALTH_OK);
    error_set(text, "calculated for a UCODE 7 in free space: %g dBm powers it to %.1f m",
              station->power_dbm, range->forward_m);
    if (isnan(range->reverse_m))
        text_append(text->text, sizeof text->text,
                    ". How far it is heard needs the receiver's full scale in dBm");
    else
        text_append(text->text, sizeof text->text,
                    ", and it is heard to %.1f m, or %.1f m on its best channel. %s",
                    range->reverse_m, range->lucky_m,
                    range->forward_m < range->reverse_m
                        ? "Power limits the range: more of it, or of antenna gain, helps most"
                    : range->leakage_limits
                        ? "Our own leakage limits the range: more isolation between "
                          "the antennas helps most, and more power hardly at all"
                        : "The receiver's noise limits the range: more antenna gain or "
                          "less cable helps most");
}

static void check_stream(const struct station *station, double duration_s, struct checkup *checkup)
{
    struct radio *radio = station->phy->radio;
    struct radio_breaks breaks = station_breaks(station);
    if (breaks.underflows + breaks.overflows + station->counts.realignments == 0)
        FIND(checkup, "samples", HEALTH_OK, "none lost in %g s at %g MS/s", duration_s,
             radio->rate_hz / 1e6);
    else
        FIND_FOR(checkup, "samples", HEALTH_WARNING, CAUSE_STREAM_BROKEN,
                 "lost in %g s: %u transmit underflows, %u receive overflows, %u restarts",
                 duration_s, breaks.underflows, breaks.overflows, station->counts.realignments);
}

static void check_buffers(struct station *station, double duration_s, struct checkup *checkup)
{
    const struct radio *radio = station->phy->radio;
    size_t rung = 0;
    double latency_us = 0;
    if (radio->ladder.count < 2 || checkup->health == HEALTH_FAULT)
        return;
    if (stream_test_find_least(station, duration_s, &rung, &latency_us)) {
        checkup->least_buffers = radio->ladder.rungs[rung];
        checkup->least_latency_us = latency_us;
        struct error *text = add_finding(checkup, "buffers", HEALTH_OK);
        double handle_s = ack_link_foresee_s(station, latency_us);
        error_set(text, "the least that held for %g s gave %.0f us of latency, ", duration_s,
                  latency_us);
        if (isinf(handle_s))
            text_append(text->text, sizeof text->text, "which is too long for an ACK");
        else
            text_append(text->text, sizeof text->text, "with which a handle takes about %.3g s",
                        handle_s);
    } else if (!station_halted(station)) {
        FIND_FOR(checkup, "buffers", HEALTH_WARNING, CAUSE_LINK_TOO_NARROW, "none held for %g s",
                 duration_s);
    }
}

static void judge_links(const struct station *station, struct checkup *checkup)
{
    static const double blfs_hz[] = {40e3, 80e3, 160e3, 250e3, 320e3, 640e3};
    const struct phy *phy = station->phy;
    for (size_t i = 0; i < COUNT_OF(blfs_hz); i++) {
        struct link link = {phy->link.modulation, .blf_hz = blfs_hz[i], .dr = DR_AUTO,
                            .encoding = phy->link.encoding, .pilot = phy->link.pilot};
        struct error unused;
        if (link.blf_hz == phy->link.blf_hz)
            link = phy->link;
        if (link_complete(&link, &unused) != STATUS_OK ||
            station_check_link(station->setup.region, &link, INFINITY, &unused) != STATUS_OK)
            continue;
        struct link_verdict *verdict = &checkup->links[checkup->link_count++];
        *verdict = (struct link_verdict){link, latency_best_method(&link, phy_latency_us(phy)),
                                         latency_handle_limit_us(&link),
                                         link_least_rate_hz(&link) > phy->radio->rate_hz};
    }
}

/* As a command on a tag would find it. The station is left paused, on the link that it had. */
static bool judge_handles(struct station *station, double patience_s, struct checkup *checkup,
                          struct error *refusal)
{
    struct link_request usual = station->request;
    double latency_us = phy_latency_us(station->phy);
    station_resume(station);
    bool has_handle = ack_link_choose(station, patience_s, refusal) == STATUS_OK;
    double handle_s = ack_link_handle_s(station);
    bool guesses = station->method == METHOD_SPECULATIVE;
    checkup->handle_s = isinf(handle_s) ? NAN : handle_s;
    struct error *text = add_finding(checkup, "latency", has_handle ? HEALTH_OK : HEALTH_WARNING);
    error_set(text, "%.0f us from air to air", latency_us);
    if (isinf(handle_s))
        text_append(text->text, sizeof text->text,
                    ", too long for an ACK: EPCs are found by the Select walk");
    else
        text_append(text->text, sizeof text->text, "; a tag's handle takes about %.3g s%s",
                    handle_s, guesses ? " by the speculative ACK" : "");
    station_choose_link(station, &usual, &(struct error){0});
    station_pause(station);
    return has_handle;
}

/* `no_handle` says why there is none, or is NULL. */
static void judge_operations(const struct station *station, const struct error *no_handle,
                             struct checkup *checkup)
{
    static const struct {
        const char *name, *what;
        bool needs_handle;
    } operations[DOCTOR_OPERATIONS] = {
        {"inventory", "inventory, with TIDs", false},
        {"eas", "gate, eas check, and encode", false},
        {"sweep", "a sweep of the threshold for a Query", false},
        {"access", "info, read, write, lock, kill, provision, and changes to EAS and configuration",
         true},
    };
    bool deaf = !station->carrier_heard || station->carrier_clipped;
    for (size_t i = 0; i < DOCTOR_OPERATIONS; i++) {
        struct finding *finding = &checkup->operations[i];
        bool too_slow = operations[i].needs_handle && no_handle;
        *finding = (struct finding){
            operations[i].name, deaf || too_slow ? HEALTH_FAULT : HEALTH_OK, {.cause = CAUSE_NONE}};
        if (too_slow && !deaf)
            finding->text = *no_handle;
        else
            error_set(&finding->text, "%s",
                      deaf ? "not until the faults above are mended" : "possible");
        error_prefix(&finding->text, "%s", operations[i].what);
    }
}

void doctor_examine(struct station *station, double duration_s, double patience_s,
                    struct checkup *checkup)
{
    *checkup = (struct checkup){
        NAN, NAN, NAN, .range = {NAN, NAN, NAN, false}, .least_latency_us = NAN, .handle_s = NAN};
    double exercise_s = duration_s > 0 ? duration_s : USUAL_DURATION_S;
    stream_test_exercise(station, exercise_s);
    station_pause(station);
    check_levels(station, checkup);
    check_noise(station, checkup);
    check_tones(station, checkup);
    judge_links(station, checkup);
    struct error refusal = {0};
    bool has_handle =
        station->carrier_heard && judge_handles(station, patience_s, checkup, &refusal);
    check_stream(station, exercise_s, checkup);
    if (checkup->health != HEALTH_FAULT)
        range_predict(station, &checkup->range);
    report_range(station, checkup);
    judge_operations(station, has_handle ? NULL : &refusal, checkup);
    check_buffers(station, duration_s > 0 ? duration_s : USUAL_TRIAL_S, checkup);
}
