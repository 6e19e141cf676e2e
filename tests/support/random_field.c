#include "support/random_field.h"

#include "base/text.h"
#include "sim/state.h"
#include "support/program.h"
#include "ucode/blank.h"

enum { MOST_TAGS = 6, MOST_ROWS = 4, FIRST_ROW = 2 };

#define PASSWORD "1234ABCD"
#define PICK(choices) (choices)[below(COUNT_OF(choices))]

/* What is asked of a tag. Zero leaves that part alone. */
struct order {
    struct bits epc;
    uint16_t user;
    uint32_t access_password;
    bool arms, locks_epc, kills;
};

static struct {
    struct rng rng;
    uint64_t seed;
    char scene[4096], command[512];
    size_t count;
    struct memory before[MOST_TAGS];
    struct world *world; /* with the memory afterwards */
    struct order orders[MOST_ROWS];
    bool named[MOST_TAGS];
} field;

static unsigned below(size_t count)
{
    return rng_below(&field.rng, (uint32_t)count);
}

static bool one_in(size_t count)
{
    return below(count) == 0;
}

static double between(double least, double most)
{
    return least * pow(most / least, rng_uniform(&field.rng, 0, 1));
}

#define ADD_TO_SCENE(...) text_append(field.scene, sizeof field.scene, __VA_ARGS__)
#define ADD_TO_COMMAND(...) text_append(field.command, sizeof field.command, __VA_ARGS__)

#define DEMAND(condition, index)                                                                   \
    ((condition) ? (void)0                                                                         \
                 : FAIL_TEST("seed %lu, tag %zu: %s\n%s\n%s", (unsigned long)field.seed, (index),  \
                             #condition, field.command, field.scene))

/* A tag comes late, leaves, or flickers, which has it miss commands and lose writes halfway. */
static void add_faults(void)
{
    double from_s = between(0.01, 0.4);
    double stay_s = between(0.03, 0.4);
    if (one_in(8))
        ADD_TO_SCENE(" enter_s = %g;", from_s);
    else if (one_in(7))
        ADD_TO_SCENE(" leave_s = %g;", from_s + stay_s);
    else if (one_in(6))
        ADD_TO_SCENE(" leave_s = %g; every_s = %g;", stay_s, stay_s + between(0.002, 0.05));
    if (one_in(3))
        ADD_TO_SCENE(" fading_k_db = %u;", below(8));
    if (one_in(4))
        ADD_TO_SCENE(" threshold_noise_db = 0.5;");
}

/* Few EPCs, so that tags share them. A generic chip may have no serial number. */
static void add_tag(enum field_command command, size_t index)
{
    static const char *const parallel[] = {"ucode7", "ucode7", "ucode7m", "ucode7xm"};
    static const char *const others[] = {"g2xm",    "g2il",    "g2im",     "g2im+",
                                         "ucode7",  "ucode8",  "monza-r6", "m730",
                                         "generic", "generic", "ucode9"};
    const char *chip = command == FIELD_ENCODE && !one_in(4) ? PICK(parallel) : PICK(others);
    bool generic = strcmp(chip, "generic") == 0;
    ADD_TO_SCENE("%s\n{ chip = \"%s\"; distance_m = %.3f;", index ? "," : "", chip,
                 one_in(4) ? between(4, 16) : between(0.2, 2.5));
    if (generic || one_in(3))
        ADD_TO_SCENE(" epc = \"3034AAAABBBBCCCC0000000%u\";",
                     below(command == FIELD_ENCODE ? 9 : 2));
    if (generic && one_in(2))
        ADD_TO_SCENE(" tid = \"E29FF0012000000000000000\";");
    if (generic || strcmp(chip, "g2xm") == 0)
        ADD_TO_SCENE(" user = \"00000%03zX\"; kill_password = \"" PASSWORD "\";", index + 1);
    if (strncmp(chip, "ucode7", 6) == 0 && one_in(4))
        ADD_TO_SCENE(" config_word = \"0000\";");
    add_faults();
    ADD_TO_SCENE(" }");
}

static void make_field(enum field_command command)
{
    static const char *const radios[] = {"", "isolation_db = 45; latency_us = 600;",
                                         "model = \"pluto\"; latency_us = 600;",
                                         "model = \"pluto\"; latency_us = 100;"};
    static const char *const regions[] = {"lab", "lab", "lab", "fcc", "etsi"};
    struct error error;
    struct scene scene;
    ADD_TO_SCENE("radio = { %s %s }; tags = (",
                 command == FIELD_ENCODE && one_in(5) ? "latency_us = 10000;" : PICK(radios),
                 one_in(8) ? "tone_dbm = -70; tone_hz = 130000;" : "");
    field.count = 2 + below(MOST_TAGS - 1);
    for (size_t i = 0; i < field.count; i++)
        add_tag(command, i);
    ADD_TO_SCENE(");\n");
    write_file("field.cfg", field.scene);
    assert_ok(scene_parse(&scene, "field.cfg", field.scene, &error));
    REQUIRE((field.world = world_create(&scene, 0)));

    /* Some EPCs are locked, which only a state can say. */
    for (size_t i = 0; i < field.count; i++) {
        struct sim_tag *tag = world_tag(field.world, i);
        tag->write_cycles = one_in(8);
        tag->memory.locks |= tag->write_cycles ? 3 << 2 * (LOCK_USER - LOCK_EPC) : 0;
        field.before[i] = tag->memory;
    }
    remove("field.json");
    assert_ok(state_save(field.world, "field.json", &error));
    ADD_TO_COMMAND(" --radio sim:field.cfg --sim-state field.json --format json --yes --seed %u "
                   "--region %s",
                   below(1000), PICK(regions));
}

static struct identity identity_of(const struct memory *memory, size_t index)
{
    struct identity identity = {
        .pc = memory->epc[1], .tid_words = world_tag(field.world, index)->chip->details->tid_words};
    memcpy(identity.epc, memory->epc + 2, sizeof identity.epc);
    memcpy(identity.tid, memory->tid, sizeof identity.tid);
    return identity;
}

static const char *epc_of(const struct memory *memory)
{
    struct bits bits = {0};
    bits_append_words(&bits, memory->epc + 2, memory->epc[1] >> PC_LENGTH_SHIFT);
    return hex_of(&bits);
}

static const char *tid_of(size_t index)
{
    struct identity identity = identity_of(&field.before[index], index);
    struct bits bits;
    identity_tid(&identity, &bits);
    return hex_of(&bits);
}

static const struct memory *after(size_t index)
{
    return &world_tag(field.world, index)->memory;
}

/* The StoredCRC and the PC's lower bits are the chip's, and so is the note that it is locked. */
static bool is_same(const struct memory *a, const struct memory *b)
{
#define SAME(member) (memcmp(&a->member, &b->member, sizeof a->member) == 0)
    return SAME(reserved) && a->epc[1] >> PC_LENGTH_SHIFT == b->epc[1] >> PC_LENGTH_SHIFT &&
           memcmp(a->epc + 2, b->epc + 2, 2 * (size_t)EPC_MAX_WORDS) == 0 && SAME(tid) &&
           SAME(user) && SAME(user_password) && SAME(config) && SAME(mem_config) && SAME(locks) &&
           SAME(permalocked_blocks) && SAME(settings) && SAME(untraceable) && SAME(killed);
}

static bool has_changed(size_t index)
{
    return !is_same(&field.before[index], after(index));
}

/* After a failure a word may also be as it was, or erased. */
static void settle(uint16_t *expected, uint16_t found, unsigned wanted, bool done)
{
    if (done || found == wanted || found == 0)
        *expected = done ? (uint16_t)wanted : found;
}

/* Whether the tag is as the order leaves it, or after a failure anywhere on the way there. */
static bool follows(size_t index, const struct order *order, bool done)
{
    const struct memory *found = after(index);
    struct memory expected = field.before[index];
    uint16_t epc[EPC_MAX_WORDS];
    size_t words = bits_to_words(&order->epc, epc);
    for (size_t i = 0; i < words; i++)
        settle(&expected.epc[2 + i], found->epc[2 + i], epc[i], done);
    if (words)
        settle(&expected.epc[1], found->epc[1] & 0xF800, words << PC_LENGTH_SHIFT, done);
    if (order->user)
        settle(&expected.user[0], found->user[0], order->user, done);
    for (size_t i = 0; i < 2 && order->access_password; i++)
        settle(&expected.reserved[2 + i], found->reserved[2 + i],
               (uint16_t)(order->access_password >> (i ? 0 : 16)), done);
    if (order->arms)
        settle(&expected.config, found->config, expected.config | CONFIG_PSF, done);
    if (order->locks_epc)
        settle(&expected.locks, found->locks, expected.locks | 2 << 2 * (LOCK_USER - LOCK_EPC),
               done);
    expected.killed = order->kills && (done || found->killed);
    return is_same(&expected, found);
}

static bool says(const json_t *line, const char *key, const char *text)
{
    return strcmp(shown_at(line, key), text) == 0;
}

static void act(struct field_tally *tally)
{
    struct error error;
    const struct result *result = run("sdrfid %s", field.command);
    DEMAND(result->status <= 1, (size_t)0);
    assert_null(strstr(result->out, PASSWORD));
    assert_ok(state_load(field.world, "field.json", &error));
    for (size_t i = 0; i < count_of("result"); i++)
        ++*(says(line_of("result", (int)i), "ok", "true") ? &tally->successes : &tally->failures);
}

static struct bits random_epc(size_t number)
{
    return bits_of(
        text_of(one_in(3) ? "xA00%zX%04X" : "x3034257BF7194E40000%zX%04X", number, below(0x10000)));
}

/* Returns the tag that a row names, or SIZE_MAX. */
static size_t write_job(size_t rows)
{
    char job[1024] = "tid,epc,user,access_password,eas,lock\n";
    size_t named = one_in(4) ? below(field.count) : SIZE_MAX;
    for (size_t i = 0; i < rows; i++) {
        struct order *order = &field.orders[i];
        *order = (struct order){random_epc(i), one_in(5) ? 0xCAFE : 0, one_in(4) ? 0x1234ABCD : 0,
                                one_in(5), one_in(5)};
        text_append(job, sizeof job, "%.*s,0x%s,%s,%s,%s,%s\n", one_in(3) ? 16 : 24,
                    i == 0 && named != SIZE_MAX ? tid_of(named) : "", hex_of(&order->epc),
                    order->user ? "CAFE" : "", order->access_password ? PASSWORD : "",
                    order->arms ? "on" : "", order->locks_epc ? "epc=locked" : "");
    }
    write_file("field.csv", job);
    remove("field.csv.journal");
    ADD_TO_SCENE("%s", job);
    return named;
}

/* The last word on a tag counts, of those on a row that it has kept. */
static void check_provisioned(size_t index, size_t holders[MOST_ROWS])
{
    const json_t *last = NULL;
    for (size_t i = 0; i < count_of("result"); i++) {
        const json_t *line = line_of("result", (int)i);
        if (says(line, "tid", tid_of(index)) && text_at(line, "old_epc") &&
            !says(line, "freed", "true"))
            last = line;
    }
    if (!last || !(has_changed(index) || says(last, "ok", "true")))
        return;
    size_t row = (size_t)number_at(last, "row") - FIRST_ROW;
    field.named[index] = true;
    DEMAND(says(last, "old_epc", epc_of(&field.before[index])), index);
    DEMAND(strstr(read_file("field.csv.journal"), shown_at(last, "old_epc")), index);
    DEMAND(says(last, "epc", hex_of(&field.orders[row].epc)), index);
    DEMAND(follows(index, &field.orders[row], says(last, "ok", "true")), index);
    DEMAND(holders[row]++ == 0, index);
}

static void try_provision(struct field_tally *tally)
{
    size_t holders[MOST_ROWS] = {0};
    size_t named = write_job(1 + below(MOST_ROWS));
    bool blank_only = one_in(4);
    bool overwrite = !blank_only && one_in(4);
    ADD_TO_COMMAND(" field.csv%s%s%s", blank_only ? " --blank-only" : "",
                   overwrite ? " --overwrite" : "", one_in(4) ? " --duration 0.6" : "");
    act(tally);
    assert_null(strstr(read_file("field.csv.journal"), PASSWORD));
    for (size_t i = 0; i < field.count; i++) {
        struct identity old = identity_of(&field.before[i], i);
        check_provisioned(i, holders);
        if (has_changed(i) && !tag_is_blank(&old))
            DEMAND(!blank_only && (overwrite || named != SIZE_MAX || SUMMARY("overwritten") > 0),
                   i);
    }
}

static void try_encode(struct field_tally *tally)
{
    ADD_TO_COMMAND(" 0614141.812345");
    act(tally);
    for (size_t k = 0; k < count_of("result"); k++) {
        const json_t *line = line_of("result", (int)k);
        for (size_t i = 0; i < field.count; i++) {
            if (!says(line, "old_epc", epc_of(&field.before[i])) ||
                (text_at(line, "tid") && !says(line, "tid", tid_of(i))))
                continue;
            struct order order = {bits_of(text_of("x%s", shown_at(line, "epc")))};
            field.named[i] = strncmp(shown_at(line, "error"), "unchanged", 9) != 0;
            DEMAND(follows(i, &order, says(line, "ok", "true")), i);
            DEMAND(!text_at(line, "found_epc") || says(line, "found_epc", epc_of(after(i))), i);
        }
    }
}

/* Marks the tags that the filter means. */
static void add_filter(bool meant[MOST_TAGS])
{
    size_t target = below(field.count);
    unsigned kind = field.before[target].user[1] && one_in(2) ? 3 : below(3);
    if (kind == 0)
        ADD_TO_COMMAND(" --epc %s", epc_of(&field.before[target]));
    else if (kind == 3)
        ADD_TO_COMMAND(" --select user:0:%08X", field.before[target].user[1]);
    else
        ADD_TO_COMMAND(" --match-tid %.*s", kind == 1 ? 24 : 8, tid_of(target));
    for (size_t i = 0; i < field.count; i++)
        meant[i] = kind == 0 ? strcmp(epc_of(&field.before[i]), epc_of(&field.before[target])) == 0
                   : kind == 3 ? field.before[i].user[1] == field.before[target].user[1]
                               : strncmp(tid_of(i), tid_of(target), kind == 1 ? 24 : 8) == 0;
}

static const char *make_order(struct order *order)
{
    switch (below(7)) {
    case 0:
        order->user = 0xCAFE;
        return "write --bank user --word 0 --data CAFE";
    case 1:
        order->access_password = 0x1234ABCD;
        return "write --bank reserved --word 2 --data " PASSWORD;
    case 2:
        order->arms = true;
        return "config psf=on";
    case 3:
        order->locks_epc = true;
        return "lock epc=locked";
    case 4:
        order->kills = true;
        return "kill --password " PASSWORD;
    default:
        order->epc = random_epc(0);
        return text_of("write --new-epc 0x%s", hex_of(&order->epc));
    }
}

static void try_one_tag(const struct order *order, struct field_tally *tally)
{
    bool meant[MOST_TAGS] = {false};
    size_t changed = 0;
    size_t fitting = 0;
    add_filter(meant);
    act(tally);
    const json_t *line = line_of("result", 0);
    bool done = says(line, "ok", "true");
    for (size_t i = 0; i < field.count; i++) {
        const char *epc = shown_at(line, order->epc.count ? "old_epc" : "epc");
        field.named[i] = meant[i] && strcmp(epc, epc_of(&field.before[i])) == 0 &&
                         (!text_at(line, "tid") || says(line, "tid", tid_of(i))) &&
                         follows(i, order, done);
        fitting += field.named[i];
        changed += has_changed(i);
    }
    DEMAND(changed <= 1 && (fitting > 0 || !done), changed);
}

void random_field_try(enum field_command command, uint64_t seed, struct field_tally *tally)
{
    struct order order = {0};
    memset(&field, 0, sizeof field);
    field.seed = seed;
    field.rng = (struct rng){3 * seed + command};
    ADD_TO_COMMAND("%s", command == FIELD_PROVISION ? "provision"
                         : command == FIELD_ENCODE  ? "encode"
                                                    : make_order(&order));
    make_field(command);
    if (command == FIELD_PROVISION)
        try_provision(tally);
    else if (command == FIELD_ENCODE)
        try_encode(tally);
    else
        try_one_tag(&order, tally);
    for (size_t i = 0; i < field.count; i++) {
        DEMAND(field.named[i] || !has_changed(i), i);
        ++*(has_changed(i) ? &tally->changed : &tally->spared);
    }
    world_destroy(field.world);
}
