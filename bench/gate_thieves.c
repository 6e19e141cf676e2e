/* Thieves who know how the gate works. */
#include "gate.h"

#include "base/text.h"

#define U7 "chip = \"ucode7\";"
#define G2X "chip = \"g2xm\";"
#define LOCKED "read_protected = true; access_password = \"1234ABCD\";"
#define STANDS(tag) "{ " tag "eas = true; distance_m = 1.2; }"
#define DISPLAY(tag) "{ " tag "eas = true; count = 500; distance_m = 0.8; far_distance_m = 1.6; }"
#define NUMBERED "epc = \"3034257BF7194E4100000000\"; epc_step = 977;"
#define SHELF                                                                                      \
    "{ " U7 NUMBERED                                                                               \
    "eas = true; count = 30; distance_m = 3; far_distance_m = 6; fading_k_db = 6; }"

#define WALK_M 5.4
#define PAUSE_BETWEEN_S 1.6

struct trick {
    const char *name, *thief;
    const char *bystanders, *radio; /* may be NULL */
    double from_s;                  /* for which the gate has run */
    double speed_m_s;               /* 0: 1.5 */
    double behind_s, pause_s;       /* another thief; a rest by the antenna */
    bool foreign_flags;
};

static const struct trick tricks[] = {
    {"none", U7, .from_s = 0},
    {"runs at 5 m/s", U7, .speed_m_s = 5},
    {"throws it at 15 m/s", U7, .speed_m_s = 15},
    {"creeps at 0.5 m/s", U7, .speed_m_s = 0.5},
    {"shields it by 12 dB", U7 "antenna_gain_dbi = -12;", .from_s = 0},
    {"shields it by 25 dB", U7 "antenna_gain_dbi = -25;", .from_s = 0},
    {"read-protects a G2X", G2X LOCKED, .from_s = 0},
    {"hidden, as one that stands", "chip = \"g2il\";" LOCKED, STANDS("chip = \"g2il\";" LOCKED),
     .from_s = 8},
    {"G2X, copy of one that stands", G2X, STANDS(G2X), .from_s = 8},
    {"500 stand, just excused", U7, DISPLAY(U7 NUMBERED), .from_s = 8},
    {"500 G2X stand", G2X "epc = \"AAAA\";", DISPLAY(G2X NUMBERED), .from_s = 8},
    {"500 copies of it stand", U7 "epc = \"AAAA\";", DISPLAY(U7 "epc = \"AAAA\";"), .from_s = 8},
    {"30 flicker on a shelf", U7, SHELF, .from_s = 30},
    {"sets its flags; one stands", U7, STANDS(U7), .from_s = 8, .foreign_flags = true},
    {"sets its flags; 500 unnamed", U7, DISPLAY(U7 NUMBERED), .from_s = 8, .foreign_flags = true},
    {"follows another by 2 s", U7, .behind_s = 2},
    {"follows another by 1 s", U7, .behind_s = 1},
    {"waits until it stands", U7, .pause_s = 7},
    {"noisy carrier", U7 "antenna_gain_dbi = -6;",
     .radio = "model = \"plain\"; isolation_db = 30; phase_noise_dbc_hz = -95;"},
    {"another reader, -40 dBm", U7, .radio = HARD_WORLD "neighbour_dbm = -40;"},
    {"another reader, -25 dBm", U7, .radio = HARD_WORLD "neighbour_dbm = -25;"},
};

static const char *walker(const struct trick *trick, double enter_s, double visit_s,
                          double period_s)
{
    return text_of("{ %s eas = true; distance_m = 0.8; fading_k_db = 6; speed_m_s = %g; pause_s = "
                   "%g; enter_s = %g; leave_s = %g; every_s = %g; }",
                   trick->thief, WALK_M / (visit_s - trick->pause_s), trick->pause_s, enter_s,
                   enter_s + visit_s, period_s);
}

static void try_trick(const struct trick *trick, bool hopping)
{
    static struct doorway_tally tally;
    char tags[1024] = "";
    size_t passages = wanted("PASSAGES", 50);
    double visit_s = WALK_M / (trick->speed_m_s > 0 ? trick->speed_m_s : 1.5) + trick->pause_s;
    double period_s = visit_s + trick->behind_s + PAUSE_BETWEEN_S + (trick->pause_s > 0 ? 2 : 0);
    size_t idle = (size_t)ceil(trick->from_s / period_s);
    double from_s = (double)idle * period_s;
    text_append(tags, sizeof tags, "%s", walker(trick, from_s + 0.2, visit_s, period_s));
    if (trick->behind_s > 0)
        text_append(tags, sizeof tags, ", %s",
                    walker(trick, from_s + 0.2 + trick->behind_s, visit_s, period_s));
    if (trick->bystanders)
        text_append(tags, sizeof tags, ", %s", trick->bystanders);

    tally = (struct doorway_tally){
        .foreign_flags = trick->foreign_flags, .new_thieves = true, .from_s = from_s};
    doorway_run((struct rig_setup){text_of("%s power_dbm = 20; latency_us = 10000;",
                                           trick->radio ? trick->radio : HARD_WORLD),
                                   tags, .seed = 1, .regulated = hopping, .region = REGION_FCC},
                period_s, idle + passages, &tally);
    size_t taken = doorway_count(&tally, GATE_TAKEN, from_s, INFINITY);
    size_t noticed = trick->pause_s > 0 ? taken : trick->behind_s > 0 ? tally.split : tally.caught;
    size_t extra = tally.false_alarms + (trick->behind_s > 0 ? 0 : tally.split) +
                   (trick->pause_s > 0 ? 0 : taken);
    printf(" %4zu/%-4zu %5.0f %% %5zu %5zu %6zu", noticed, passages,
           percent(tally.named, tally.armed_tags), tally.wrong_names, extra,
           doorway_count(&tally, GATE_FAULT, from_s, INFINITY));
}

/* $PASSAGES shortens it. */
void bench_gate_thieves(void)
{
    printf("At 10 ms; on the left on one channel, on the right with FCC hopping. Noticed: by an\n"
           "alarm of the thief's own, or for one who waits, by `taken`. Extra: other such events.\n"
           "Each thief comes back with the same EPC, which makes it easier to name.\n");
    printf("%-29s", "The thief's trick");
    for (int hopping = 0; hopping <= 1; hopping++)
        printf(" %9s %7s %5s %5s %6s", "noticed", "named", "wrong", "extra", "faults");
    printf("\n");
    for (size_t i = 0; i < COUNT_OF(tricks); i++) {
        if (!is_wanted_row(i))
            continue;
        printf("%-29s", tricks[i].name);
        try_trick(&tricks[i], false);
        try_trick(&tricks[i], true);
        printf("\n");
    }
}
