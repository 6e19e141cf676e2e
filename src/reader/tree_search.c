#include "reader/tree_search.h"

#include <stdlib.h>

#include "base/numeric.h"
#include "reader/hints.h"
#include "reader/lanes.h"

enum {
    MOST_BRANCHES = 512, /* further ones are left to the next tree search */
    MOST_STEP_ANSWERS = 128,
    BATCH_ANSWERS = 1024,
    LEAST_BATCH_BRANCHES = 2,
    LENGTH_BITS = 5,
    USUAL_BITS = 16 + 96,
    SPELL_BITS = 16,
    HINT_STRIDE = 8,
    MOST_RETRIES = 3,
    MOST_READINGS = IDENTITY_MOST_BANKS + 1,
};

/* Each batch of probes waits one latency for its answers, so long ones read a field sooner. Short
 * ones name its first tag sooner. */
#define BATCH_LATENCIES 25.0
#define FIRST_BATCH_LATENCIES 1.5

enum step {
    STEP_HINT,    /* try the bits that known tags with this prefix share */
    STEP_SPLIT,   /* try both next bits */
    STEP_READ,    /* one tag: ask each further bit for a 1 */
    STEP_WAIT,    /* the same, once there are others to ask with it */
    STEP_SPELL,   /* several tags: ask further bits for both values, up to where they part */
    STEP_CONFIRM, /* the whole EPC, with its CRC */
};

/* A prefix of PC and EPC that unknown tags are believed to have. */
struct branch {
    struct bits prefix;
    bool crowded;
    size_t unbranched; /* for how many of its last bits only one value was found */
    bool misread;      /* STEP_READ has failed here, so a second tag may be hiding */
    size_t hint_limit; /* the tags leave the known ones before this length; 0 if unknown */
    size_t trusted;    /* the length before STEP_READ began; SIZE_MAX if it has not */
    unsigned retries, weak_tests[MOST_READINGS];

    enum step step;
    struct bits hint;
    struct answer *answers;
    size_t answer_count;
};

struct tree_search {
    struct tree_search_setup setup;
    unsigned unconfirmed;
    size_t count;
    struct branch stack[MOST_BRANCHES], batch[MOST_BRANCHES];
    struct answer answers[BATCH_ANSWERS + MOST_STEP_ANSWERS];
    size_t lane_count; /* of the batch's branches that wait to be read together */
    struct lane lanes[LANE_COUNT];
    struct hints hints;
};

struct tree_search *tree_search_create(const struct tree_search_setup *setup)
{
    struct tree_search *search = calloc(1, sizeof *search);
    if (search)
        search->setup = *setup;
    return search;
}

void tree_search_destroy(struct tree_search *search)
{
    free(search);
}

static void push(struct tree_search *search, const struct branch *branch)
{
    if (search->count < MOST_BRANCHES)
        search->stack[search->count++] = *branch;
}

/* The length of PC and EPC; the usual one until the PC has told. */
static size_t full_length(const struct bits *prefix)
{
    return prefix->count < LENGTH_BITS ? USUAL_BITS
                                       : 16 + 16 * (size_t)bits_number(prefix, 0, LENGTH_BITS);
}

/* Bits are asked of all tags with the prefix, so only where no known tag has it. */
static enum step choose_step(struct tree_search *search, struct branch *branch)
{
    if (branch->prefix.count == full_length(&branch->prefix))
        return STEP_CONFIRM;
    if (branch->trusted != SIZE_MAX)
        return STEP_READ;
    if (hints_find(&search->hints, search->setup.known, &branch->prefix, &branch->hint)) {
        if (branch->hint_limit > 0)
            branch->hint.count = min_size(branch->hint.count, branch->hint_limit - 1);
        return branch->hint.count > branch->prefix.count + 1 ? STEP_HINT : STEP_SPLIT;
    }
    if (!branch->crowded && !branch->misread)
        return STEP_READ;
    return branch->unbranched > 1 || branch->misread ? STEP_SPELL : STEP_SPLIT;
}

static struct answer *next_answer(struct branch *branch)
{
    return &branch->answers[branch->answer_count++];
}

static void ask_mask(struct tree_search *search, struct branch *branch, uint32_t pointer,
                     const struct bits *mask)
{
    struct prober *prober = search->setup.prober;
    filter_send_mask(prober_sink(prober), SELECT_TARGET_SL, false, BANK_EPC, pointer, mask);
    prober_ask(prober, search->setup.flag, next_answer(branch));
}

void tree_search_ask_bit(struct prober *prober, enum bank bank, size_t pointer, bool value,
                         struct answer *answer)
{
    filter_send_bit(prober_sink(prober), SCRATCH_SESSION, bank, (uint32_t)pointer, value);
    prober_ask(prober, (struct flag){SCRATCH_SESSION, TARGET_A}, answer);
}

/* Random EPCs part within a bit or two; those that have not are likely to share many more. */
static void ask_both_values(struct tree_search *search, struct branch *branch)
{
    size_t most = branch->misread ? SPELL_BITS
                                  : min_size(SPELL_BITS, branch->unbranched * branch->unbranched);
    struct prober *prober = search->setup.prober;
    const struct bits *prefix = &branch->prefix;
    filters_send(search->setup.filters, prober_sink(prober), SELECT_TARGET_SL, false);
    filter_send_mask(prober_sink(prober), SELECT_TARGET_SL, true, BANK_EPC, PC_POINTER, prefix);
    for (size_t i = prefix->count; i < min_size(full_length(prefix), prefix->count + most); i++)
        for (int value = 0; value <= 1; value++)
            tree_search_ask_bit(prober, BANK_EPC, PC_POINTER + i, value, next_answer(branch));
}

static void ask_lanes(struct tree_search *search)
{
    lanes_ask(search->setup.prober, search->setup.filters, search->setup.flag.session,
              search->lanes, search->lane_count);
    search->lane_count = 0;
}

static void take_lane(struct tree_search *search, struct branch *branch)
{
    branch->answer_count =
        min_size(full_length(&branch->prefix) - branch->prefix.count, MOST_STEP_ANSWERS);
    search->lanes[search->lane_count++] =
        (struct lane){&branch->prefix, branch->answer_count, branch->answers};
    if (search->lane_count == LANE_COUNT)
        ask_lanes(search);
}

/* The length that hint probe `index` tries: coarse steps first, and single bits within one. */
static size_t hint_length(const struct branch *branch, size_t index)
{
    size_t stride = branch->hint.count - branch->prefix.count > HINT_STRIDE ? HINT_STRIDE : 1;
    return min_size(branch->prefix.count + (index + 1) * stride, branch->hint.count);
}

/* The EPC banks that would bear the prefix out. An EPC of zeros may be real, or hidden by read
 * protection along with its CRC. */
struct readings {
    struct identity identity;
    size_t count, hidden; /* the index of the hidden one; `count` if there is none */
    struct bits banks[2 * IDENTITY_MOST_BANKS];
};

static void list_readings(const struct branch *branch, struct readings *readings)
{
    identity_from_stored(&readings->identity, &branch->prefix);
    readings->count = readings->hidden = identity_banks(&readings->identity, readings->banks);
    struct identity hidden = {.pc = readings->identity.pc, .read_protected = true};
    if (identity_is_zeros(&readings->identity))
        readings->count += identity_banks(&hidden, readings->banks + readings->hidden);
}

static void ask_to_confirm(struct tree_search *search, struct branch *branch)
{
    struct readings readings;
    list_readings(branch, &readings);
    for (struct bits *bank = readings.banks; bank < readings.banks + readings.count; bank++) {
        for (int probe = 0; probe < 3; probe++) {
            ask_mask(search, branch, 0, bank);
            bits_set(bank, 15, !bits_get(bank, 15));
        }
    }
}

static void ask(struct tree_search *search, struct branch *branch)
{
    struct bits mask = branch->prefix;
    switch (branch->step = choose_step(search, branch)) {
    case STEP_HINT:
        for (mask = branch->hint, mask.count = 0; mask.count < branch->hint.count;) {
            mask.count = hint_length(branch, branch->answer_count);
            ask_mask(search, branch, PC_POINTER, &mask);
        }
        break;
    case STEP_SPLIT:
        for (unsigned bit = 0; bit <= 1; bit++, mask.count--) {
            bits_append(&mask, bit, 1);
            ask_mask(search, branch, PC_POINTER, &mask);
        }
        break;
    case STEP_READ:
    case STEP_WAIT:
        take_lane(search, branch);
        break;
    case STEP_SPELL:
        ask_both_values(search, branch);
        break;
    case STEP_CONFIRM:
        ask_to_confirm(search, branch);
        break;
    }
}

static void retry(struct tree_search *search, struct branch *branch)
{
    if (branch->retries++ < MOST_RETRIES)
        push(search, branch);
}

/* Follows whichever of a pair of answers, for a 0 and for a 1, was yes. */
static void fork_branch(struct tree_search *search, const struct branch *branch,
                        const struct answer pair[2])
{
    for (unsigned bit = 0; bit <= 1; bit++) {
        if (!pair[bit].heard)
            continue;
        struct branch child = {.prefix = branch->prefix,
                               .crowded = !pair[bit].single,
                               .unbranched = pair[!bit].heard ? 0 : branch->unbranched + 1,
                               .trusted = SIZE_MAX};
        bits_append(&child.prefix, bit, 1);
        push(search, &child);
    }
}

static void follow_hint(struct tree_search *search, struct branch *branch)
{
    size_t matched = branch->answer_count;
    while (matched > 0 && !branch->answers[matched - 1].heard)
        matched--;
    if (matched < branch->answer_count)
        branch->hint_limit = hint_length(branch, matched);
    if (matched > 0) {
        size_t length = hint_length(branch, matched - 1);
        branch->crowded = !branch->answers[matched - 1].single;
        branch->prefix = branch->hint;
        branch->prefix.count = length;
    }
    push(search, branch);
}

static bool has_room(const struct bits *prefix)
{
    return prefix->count < full_length(prefix);
}

static void follow_read(struct tree_search *search, struct branch *branch)
{
    struct bits bits;
    lanes_judge(branch->answers, branch->answer_count, &bits);
    branch->trusted = min_size(branch->trusted, branch->prefix.count);
    for (size_t i = 0; i < branch->answer_count && has_room(&branch->prefix); i++)
        bits_append(&branch->prefix, bits_get(&bits, i), 1);
    push(search, branch);
}

static void follow_spell(struct tree_search *search, struct branch *branch)
{
    for (size_t i = 0; i < branch->answer_count && has_room(&branch->prefix); i += 2) {
        const struct answer *pair = &branch->answers[i];
        if (pair[0].heard == pair[1].heard) {
            if (pair[0].heard)
                fork_branch(search, branch, pair);
            else
                retry(search, branch);
            return;
        }
        bits_append(&branch->prefix, pair[1].heard, 1);
        branch->unbranched++;
        branch->retries = 0;
    }
    push(search, branch);
}

static void follow_confirm(struct tree_search *search, struct branch *branch)
{
    struct readings readings;
    enum proof strongest = PROOF_NONE;
    list_readings(branch, &readings);
    for (size_t i = 0; i < readings.count; i++) {
        const struct answer *best = NULL;
        enum proof proof = prober_judge(&branch->answers[3 * i], &best);
        branch->weak_tests[i] = proof == PROOF_WEAK ? branch->weak_tests[i] + 1 : 0;
        if (proof == PROOF_SURE || branch->weak_tests[i] == PROBER_WEAK_TESTS) {
            readings.identity.read_protected = i == readings.hidden;
            search->setup.found(search->setup.context, &readings.identity, best);
            return;
        }
        strongest = proof > strongest ? proof : strongest;
    }
    if (strongest == PROOF_WEAK)
        push(search, branch);
    else if (strongest == PROOF_PARTIAL)
        retry(search, branch);
    if (strongest != PROOF_NONE)
        return;
    search->unconfirmed++;
    if (branch->trusted != SIZE_MAX) {
        branch->prefix.count = branch->trusted;
        branch->trusted = SIZE_MAX;
        branch->misread = true;
        push(search, branch);
    }
}

static void follow(struct tree_search *search, struct branch *branch)
{
    switch (branch->step) {
    case STEP_HINT:
        follow_hint(search, branch);
        break;
    case STEP_SPLIT:
        if (branch->answers[0].heard || branch->answers[1].heard)
            fork_branch(search, branch, branch->answers);
        else if (branch->retries == 0)
            retry(search, branch);
        break;
    case STEP_READ:
        follow_read(search, branch);
        break;
    case STEP_WAIT:
        push(search, branch);
        break;
    case STEP_SPELL:
        follow_spell(search, branch);
        break;
    case STEP_CONFIRM:
        follow_confirm(search, branch);
        break;
    }
}

/* Under a jammer every answer is yes, and the tree would never end. */
static bool is_jammed(const struct tree_search *search, const struct answer *control)
{
    return control->heard && search->count >= MOST_BRANCHES / 8;
}

/* The deepest branches go first, so that tags are named steadily however many there are. */
static size_t ask_batch(struct tree_search *search)
{
    const struct phy *phy = search->setup.prober->station->phy;
    double latencies = search->setup.known->count > 0 ? BATCH_LATENCIES : FIRST_BATCH_LATENCIES;
    double end = phy_next_start(phy) + phy_samples_in(phy, latencies * phy_latency_us(phy));
    size_t asked = 0;
    for (size_t used = 0; search->count > 0 && used < BATCH_ANSWERS &&
                          (asked < LEAST_BATCH_BRANCHES || phy_next_start(phy) < end) &&
                          !search->setup.halted(search->setup.context);
         asked++) {
        struct branch *branch = &search->batch[asked];
        *branch = search->stack[--search->count];
        branch->answers = search->answers + used;
        branch->answer_count = 0;
        ask(search, branch);
        used += branch->answer_count;
    }
    /* Lanes wait until they are full, while there is other work that may fill them. */
    bool waits = search->setup.known->count > 0 && asked > search->lane_count;
    for (size_t i = 0; i < asked && waits; i++)
        for (size_t k = 0; k < search->lane_count; k++)
            if (search->lanes[k].prefix == &search->batch[i].prefix)
                search->batch[i].step = STEP_WAIT;
    if (waits)
        search->lane_count = 0;
    ask_lanes(search);
    return asked;
}

unsigned tree_search_run(struct tree_search *search, bool crowded)
{
    struct prober *prober = search->setup.prober;
    search->unconfirmed = 0;
    search->count = 0;
    push(search,
         &(struct branch){.crowded = crowded, .unbranched = SPELL_BITS, .trusted = SIZE_MAX});
    for (struct answer control = {0}; search->count > 0 && !is_jammed(search, &control);) {
        size_t asked = ask_batch(search);
        struct command nobody = filter_select_all(SELECT_TARGET_SL, ACTION_DEASSERT_KEEP);
        prober_send(prober, &nobody);
        prober_ask(prober, search->setup.flag, &control);
        prober_drain(prober);
        if (asked == 0)
            break;
        /* Tags are named in the order in which they were heard, and branches keep theirs. */
        for (size_t i = 0; i < asked; i++)
            if (search->batch[i].step == STEP_CONFIRM)
                follow(search, &search->batch[i]);
        while (asked-- > 0)
            if (search->batch[asked].step != STEP_CONFIRM)
                follow(search, &search->batch[asked]);
    }
    return search->unconfirmed;
}
