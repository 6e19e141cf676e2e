/* Provisioning with a fault at every step in turn, and then a second run. */
#include <unistd.h>

#include "base/text.h"
#include "provision/provision.h"
#include "support/program.h"
#include "support/rig.h"

enum fault { LOSE_REPLY, PULL_TAG, KILL_PROCESS, FAULT_KINDS };

/* Counts the tag's replies, and strikes when the chosen one has been decided on: before it is sent,
 * or up to 6 ms later, which is in the middle of a write. */
static struct {
    struct radio_ops ops;
    const struct radio_ops *real;
    struct rig *rig;
    enum fault fault;
    unsigned replies, strike_at;
    double last_start, delay_s, strike_s;
    bool struck, last_was_rn16;
} saboteur;

static enum status sabotage(struct radio *radio, const iq *samples, size_t count,
                            struct error *error)
{
    struct world *world = saboteur.rig->world;
    struct sim_tag *tag = world_tag(world, 0);
    for (size_t done = 0; done < count; done += 16) {
        TRY(saboteur.real->write(radio, samples + done, min_size(16, count - done), error));
        if (tag->sending && tag->modulator.start != saboteur.last_start) {
            saboteur.last_start = tag->modulator.start;
            /* A run of RN16s, as guessing draws, counts as one. */
            bool again = saboteur.last_was_rn16 && tag->state == TAG_REPLY;
            saboteur.last_was_rn16 = tag->state == TAG_REPLY;
            if (!again && ++saboteur.replies == saboteur.strike_at)
                saboteur.strike_s = world_time(world) + saboteur.delay_s;
        }
        if (saboteur.struck || world_time(world) < saboteur.strike_s)
            continue;
        saboteur.struck = true;
        tag->sending &= saboteur.fault != LOSE_REPLY;
        if (saboteur.fault == KILL_PROCESS)
            return FAIL(error, STATUS_RADIO, "killed");
        if (saboteur.fault == PULL_TAG) {
            world_scene(world)->tags[0].leave_s = 0;
            tag_supply(tag, -100, world_time(world));
        }
    }
    return STATUS_OK;
}

static void arm(struct rig *rig, enum fault fault, unsigned strike_at, double delay_s)
{
    memset(&saboteur, 0, sizeof saboteur);
    saboteur.real = rig->radio->ops;
    saboteur.ops = *saboteur.real;
    saboteur.ops.write = sabotage;
    saboteur.rig = rig;
    saboteur.fault = fault;
    saboteur.strike_at = strike_at;
    saboteur.delay_s = fault == LOSE_REPLY ? 0 : delay_s;
    saboteur.strike_s = INFINITY;
    rig->radio->ops = &saboteur.ops;
}

static char problems[2048];

static void keep_problem(void *context, const struct provision_result *result)
{
    (void)context;
    if (result->problem)
        text_append(problems, sizeof problems, "%s: %s\n", result->row->key, result->problem->text);
}

/* A killed process writes nothing more. */
static enum status die_if_killed(void *rig, struct error *error)
{
    return phy_ok(((struct rig *)rig)->phy) ? STATUS_OK : FAIL(error, STATUS_RADIO, "killed");
}

static enum status provision(struct rig *rig, const struct job *job, struct error *error)
{
    static const struct filters none;
    struct journal *journal = NULL;
    struct provision_counts counts = {0};
    problems[0] = '\0';
    TRY(journal_open(&journal, "journal", JOURNAL_SIMULATED, error));
    struct provision_setup setup = {rig->station,
                                    &none,
                                    .rules.encoded = ENCODED_AFTER_BLANKS,
                                    .confirmed = true,
                                    .on_result = keep_problem,
                                    .before_journal = die_if_killed,
                                    .context = rig};
    enum status status = provision_run(&setup, job, journal, &counts, error);
    journal_close(journal);
    return status;
}

static const struct trial {
    const char *tags, *job;
    uint16_t config, mem_config, locks;
} trials[] = {
    {"{ chip = \"g2im+\"; distance_m = 1.5; }, { enter_s = 1e6; epc = \"7777\"; }",
     "epc,user,kill_password,access_password,user_password,private_bits,eas,config,lock\n"
     "A001B002,C003,11112222,33334444,55556666,64,on,digital_output=on protect_user=on,epc=locked "
     "kill=permalocked\n"
     "A002,,,,,,,,\n",
     0x0069, 0x0001, 0x320},
    {"{ chip = \"g2xm\"; distance_m = 1.5; }, { enter_s = 1e6; epc = \"7777\"; }",
     "epc,user,kill_password,access_password,eas,lock\nA001B002,C003,11112222,33334444,on,access="
     "locked\nA002,,,,,\n",
     0x0041, 0, 0x08C},
};

static const struct rig_setup fast_radio = {.rate_hz = 1e6,
                                            .link = {.tari_us = 6.25, .blf_hz = 200e3}};
static const struct rig_setup slow_radio = {"latency_us = 2000;", .rate_hz = 400e3,
                                            .choice = CHOICE_SPECULATIVE};

/* Returns how many replies the first run got. In the second, a spare tag is there too, which must
 * take the second row and never the first. */
static unsigned run_trial(struct rig_setup setup, const struct trial *trial, const struct job *job,
                          enum fault fault, unsigned strike_at, uint64_t seed)
{
    struct error error;
    setup.tags = trial->tags;
    setup.seed = seed;
    struct rig *rig = rig_open(&setup);
    unlink("journal");
    arm(rig, fault, strike_at, rng_uniform(&(struct rng){seed}, 0, 6e-3));
    provision(rig, job, &error);

    unsigned replies = saboteur.replies;
    if (fault == LOSE_REPLY)
        assert_contains(read_file("journal"), "\"done\"");

    rig->radio->ops = saboteur.real;
    station_close(rig->station, &error);
    bool claimed = strstr(read_file("journal"), "claimed");
    world_scene(rig->world)->tags[0].leave_s = INFINITY;
    world_scene(rig->world)->tags[1].enter_s = claimed ? 0 : 1e6;
    rig_start(rig, &setup);
    enum status status = provision(rig, job, &error);

    const struct memory *memory = rig_memory(rig, 0);
    bool right =
        status == (claimed ? STATUS_OK : STATUS_TAG) && memory->epc[1] >> PC_LENGTH_SHIFT == 2 &&
        memory_password(memory->epc + 2) == 0xA001B002 && memory->user[0] == 0xC003 &&
        memory_password(memory->reserved) == 0x11112222 &&
        memory_password(memory->reserved + 2) == 0x33334444 &&
        memory_password(memory->user_password) == (trial->mem_config ? 0x55556666 : 0) &&
        memory->config == trial->config && memory->mem_config == trial->mem_config &&
        memory->locks == trial->locks && rig_memory(rig, 1)->epc[2] == (claimed ? 0xA002 : 0x7777);
    if (!right)
        FAIL_TEST("fault %d at reply %u, seed %lu: %s\n%s%s", fault, strike_at, (unsigned long)seed,
                  error.text, problems, read_file("journal"));
    rig_close(rig);
    return replies;
}

static void strike_1000_times(const struct rig_setup *radio)
{
    unsigned faults = 0;
    for (uint64_t seed = 0; faults < 1000; seed++) {
        const struct trial *trial = &trials[seed % COUNT_OF(trials)];
        struct error error;
        struct job job = {0};
        write_file("job.csv", trial->job);
        assert_ok(job_load(&job, "job.csv", &error));
        unsigned replies = run_trial(*radio, trial, &job, LOSE_REPLY, 0, seed);
        assert_between(replies, 40, 250);
        for (unsigned at = 1; at <= replies && faults < 1000; at++) {
            for (enum fault fault = 0; fault < FAULT_KINDS; fault++) {
                run_trial(*radio, trial, &job, fault, at, 1000 * seed + at);
                faults += saboteur.struck;
            }
        }
        job_release(&job);
    }
}

TEST(a_rerun_finishes_right_after_each_of_1000_faults)
{
    strike_1000_times(&fast_radio);
}

TEST(the_same_with_guessed_handles_at_2_ms)
{
    strike_1000_times(&slow_radio);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_rerun_finishes_right_after_each_of_1000_faults),
        cmocka_unit_test(the_same_with_guessed_handles_at_2_ms),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
