#include "support/doorway.h"

#include "base/text.h"
#include "support/testing.h"
#include "ucode/config_word.h"

static struct {
    struct radio_ops ops;
    const struct radio_ops *real;
    struct rig *rig;
    struct gate *gate;
    struct doorway_tally *tally;
    double period_s, powered_s, unpowered_s, lasting_s, polled_s;
    double off_s[256];
    uint64_t polls;
    size_t period, alarms, thieves;
    bool named[256];
    struct rng rng;
} watch;

static bool is_armed(size_t index)
{
    const struct sim_tag *tag = world_tag(watch.rig->world, index);
    return tag->memory.config & CONFIG_PSF;
}

static size_t count_thieves(void)
{
    const struct scene *scene = world_scene(watch.rig->world);
    size_t count = 0;
    while (count < min_size(scene->tag_count, COUNT_OF(watch.named)) && is_armed(count) &&
           (scene->tags[count].enter_s > 0 || isfinite(scene->tags[count].leave_s)))
        count++;
    return count;
}

static void renew_epcs(void)
{
    enum { SERIAL_WORD = 6, EPC_WORD = 2, END_WORD = 8 };
    size_t first = watch.tally->epcs == DOORWAY_NEW_SERIALS ? SERIAL_WORD : EPC_WORD;
    for (size_t i = 0; i < watch.thieves && watch.tally->epcs != DOORWAY_SAME_EPCS; i++)
        for (size_t word = first; word < END_WORD; word++)
            rig_memory(watch.rig, i)->epc[word] = (uint16_t)rng_next(&watch.rng);
}

/* As if the tag had just had power. */
static void set_flags(struct sim_tag *tag, bool value)
{
    memset(tag->flags, value, sizeof tag->flags);
    tag->off_since = tag->s1_set_at = world_time(watch.rig->world);
}

static void end_period(void)
{
    struct doorway_tally *tally = watch.tally;
    tally->armed_tags += isfinite(watch.powered_s) ? watch.thieves : 0;
    tally->passages += isfinite(watch.powered_s);
    tally->split += watch.alarms > 1;
    watch.powered_s = watch.unpowered_s = watch.lasting_s = INFINITY;
    watch.alarms = 0;
    watch.period++;
    memset(watch.named, 0, sizeof watch.named);
    for (size_t i = 0; i < watch.thieves; i++)
        if (tally->new_thieves || tally->epcs != DOORWAY_SAME_EPCS)
            set_flags(world_tag(watch.rig->world, i), tally->foreign_flags);
    renew_epcs();
}

static enum status observe(struct radio *radio, const iq *samples, size_t count,
                           struct error *error)
{
    struct world *world = watch.rig->world;
    double before_s = world_time(world);
    for (size_t i = 0; watch.tally->foreign_flags && i < world_scene(world)->tag_count; i++) {
        struct sim_tag *tag = world_tag(world, i);
        if (before_s < tag->setup->enter_s)
            set_flags(tag, true);
    }
    TRY(watch.real->write(radio, samples, count, error));
    if (before_s >= (double)(watch.period + 1) * watch.period_s)
        end_period();
    bool any_has_power = false;
    for (size_t i = 0; i < watch.thieves && watch.alarms == 0; i++) {
        any_has_power |= world_tag(world, i)->state != TAG_OFF;
        if (world_tag(world, i)->state == TAG_OFF)
            watch.off_s[i] = before_s;
        else
            watch.powered_s = fmin(watch.powered_s, before_s);
        watch.off_s[i] = fmax(watch.off_s[i], (double)watch.period * watch.period_s);
        if (before_s - watch.off_s[i] > DOORWAY_LASTING_S)
            watch.lasting_s = fmin(watch.lasting_s, watch.off_s[i]);
    }
    if (isfinite(watch.powered_s) && !any_has_power)
        watch.unpowered_s = fmin(watch.unpowered_s, before_s);
    if (watch.gate->polls != watch.polls) {
        watch.tally->polls += before_s < watch.tally->from_s ? 0 : watch.gate->polls - watch.polls;
        if (watch.polls > 0)
            watch.tally->longest_blind_s =
                fmax(watch.tally->longest_blind_s, before_s - watch.polled_s);
        watch.polls = watch.gate->polls;
        watch.polled_s = before_s;
    }
    return STATUS_OK;
}

static void on_event(void *context, const struct gate_event *event)
{
    struct doorway_tally *tally = context;
    struct world *world = watch.rig->world;
    tally->events[event->kind]++;
    if (tally->logged < DOORWAY_MOST_EVENTS)
        tally->log[tally->logged++] = (struct doorway_event){event->kind, world_time(world)};
    if (event->kind == GATE_ALARM && isinf(watch.powered_s)) {
        tally->false_alarms += world_time(world) >= tally->from_s;
    } else if (event->kind == GATE_ALARM && watch.alarms++ == 0) {
        size_t index = tally->caught++ % DOORWAY_MOST_PASSAGES;
        tally->delays_s[index] = world_time(world) - watch.powered_s;
        tally->first_powers_s[index] = watch.unpowered_s - watch.powered_s;
        tally->lasting_delays_s[index] = fmax(0, world_time(world) - watch.lasting_s);
    }
    if (event->kind != GATE_ARTICLE)
        return;
    bool right = false;
    for (size_t i = 0; i < world_scene(world)->tag_count; i++) {
        struct identity identity = rig_identity(watch.rig, i);
        bool hidden = rig_memory(watch.rig, i)->config & CONFIG_PROTECT_EPC;
        if (!is_armed(i) ||
            !(hidden ? event->tag->read_protected : identity_same_epc(&identity, event->tag)))
            continue;
        right = true;
        if (i < watch.thieves && !watch.named[i] && isfinite(watch.powered_s)) {
            watch.named[i] = true;
            tally->named++;
            break;
        }
    }
    tally->wrong_names += !right;
}

void doorway_run(struct rig_setup setup, double period_s, size_t periods,
                 struct doorway_tally *tally)
{
    setup.choice = CHOICE_WALK;
    struct rig *rig = rig_open(&setup);
    memset(&watch, 0, sizeof watch);
    watch.real = rig->radio->ops;
    watch.ops = *watch.real;
    watch.ops.write = observe;
    watch.rig = rig;
    watch.tally = tally;
    watch.period_s = period_s;
    watch.powered_s = watch.unpowered_s = watch.lasting_s = INFINITY;
    watch.thieves = count_thieves();
    watch.rng.state = setup.seed;
    tally->logged = 0;
    renew_epcs();
    watch.gate = gate_create(&(struct gate_setup){
        period_s * (double)periods,
        GATE_CLEAR_AFTER_S,
        tally->standing_after_s > 0 ? tally->standing_after_s : GATE_STANDING_AFTER_S,
        30,
        {on_event, tally},
        tally->taken_alarms});
    REQUIRE(watch.gate);
    rig->radio->ops = &watch.ops;
    gate_watch(watch.gate, rig->station, 0);
    rig->radio->ops = watch.real;
    if (watch.period < periods)
        end_period();
    for (size_t i = 0; i < GRADE_COUNT; i++)
        tally->controls[i] += watch.gate->asker.odds.controls[i];
    gate_destroy(watch.gate);
    rig_close(rig);
}

double doorway_delay_s(struct doorway_tally *tally, double share)
{
    return percentile(tally->delays_s, min_size(tally->caught, DOORWAY_MOST_PASSAGES), share);
}

size_t doorway_count(const struct doorway_tally *tally, enum gate_event_kind kind, double from_s,
                     double to_s)
{
    size_t count = 0;
    for (const struct doorway_event *event = tally->log; event < tally->log + tally->logged;
         event++)
        count += event->kind == kind && event->time_s >= from_s && event->time_s < to_s;
    return count;
}

double doorway_first_s(const struct doorway_tally *tally, enum gate_event_kind kind, double from_s)
{
    for (const struct doorway_event *event = tally->log; event < tally->log + tally->logged;
         event++)
        if (event->kind == kind && event->time_s >= from_s)
            return event->time_s;
    return INFINITY;
}

const char *doorway_shopper(unsigned armed, unsigned variant)
{
    static const char *const chips[] = {"ucode7", "g2xm", "g2il", "g2im", "generic"};
    static const char walk[] = "antenna_gain_dbi = -6; speed_m_s = 1.5; fading_k_db = 6; enter_s = "
                               "0.1; leave_s = 3.7; every_s = 4.8;";
    static char text[8192];
    text[0] = '\0';
    for (unsigned i = 0; i < armed; i++)
        text_append(
            text, sizeof text,
            "{ chip = \"%s\"; eas = true; epc = \"3034257BF7194E40%08X\"; distance_m = %.2f; %s },",
            chips[(i + variant) % 4], 1000 + 37 * i, 0.5 + 0.07 * ((7 * i + 3 * variant) % 11),
            walk);
    /* The other maker's have a 1 where NXP's have the PSF. */
    for (unsigned i = 0; i < COUNT_OF(chips); i++)
        text_append(text, sizeof text,
                    "%s{ chip = \"%s\"; eas = %s; count = 20; epc = \"3034257BF7194E4%u00000000\"; "
                    "epc_step = 977; distance_m = 0.5; far_distance_m = 1.2; %s }",
                    i ? "," : "", chips[i], i == 4 ? "true" : "false", i + 1, walk);
    return text;
}
