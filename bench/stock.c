#include "bench.h"

#include "base/rng.h"
#include "scratch.h"
#include "support/program.h"
#include "support/scenes.h"

enum { SEEDS = 3, PRODUCTS = 10, FIRST_SERIAL = 1000 };

struct shelf {
    const char *name;
    unsigned there, absent, unlisted; /* the first two are on the list */
    bool as_uris;                     /* of a few products, with serials in a row; else random */
    double nearest_m;
    const char *options;
};

/* An SGTIN-96 with filter value 1 and a company prefix of 7 digits. */
static void put_item(FILE *scene, FILE *list, const struct shelf *shelf, unsigned number,
                     struct rng *rng)
{
    unsigned item = 812340 + number % PRODUCTS;
    unsigned serial = FIRST_SERIAL + number / PRODUCTS;
    unsigned long long high = shelf->as_uris ? 0x3034257BF4000000U | item << 6 : rng_next(rng);
    unsigned low = shelf->as_uris ? serial : (unsigned)rng_next(rng);
    unsigned field = shelf->there + shelf->unlisted;
    if (number < field)
        fprintf(scene, "%s{ chip = \"ucode7\"; epc = \"%016llX%08X\"; distance_m = %.4f; }\n",
                number > 0 ? "," : "", high, low,
                shelf->nearest_m * pow(3.16, rng_uniform(rng, 0, 1)));
    if (number >= shelf->there && number < field)
        return;
    if (shelf->as_uris)
        fprintf(list, "urn:epc:id:sgtin:0614141.%u.%u", item, serial);
    else
        fprintf(list, "%016llX%08X", high, low);
    fprintf(list, ",%s\n", number < field ? "there" : "absent");
}

static void write_shelf(const struct shelf *shelf, unsigned seed)
{
    struct rng rng = {seed};
    FILE *scene = fopen("scene.cfg", "w");
    FILE *list = fopen("list.csv", "w");
    REQUIRE(scene && list);
    fputs("radio = {" HARD_WORLD "latency_us = 10000; };\ntags = (\n", scene);
    for (unsigned i = 0; i < shelf->there + shelf->unlisted + shelf->absent; i++)
        put_item(scene, list, shelf, i, &rng);
    fputs(");\n", scene);
    REQUIRE(fclose(scene) == 0 && fclose(list) == 0);
}

static void measure_shelf(const struct shelf *shelf)
{
    double found = 0;
    double unexpected = 0;
    double longest_s = 0;
    size_t phantoms = 0;
    for (unsigned seed = 1; seed <= SEEDS; seed++) {
        write_shelf(shelf, seed);
        expect(0,
               "sdrfid inventory --radio sim:scene.cfg --expect list.csv --no-reads --format json "
               "--seed %u %s",
               seed, shelf->options);
        for (size_t i = 0, count = count_of("tag"); i < count; i++)
            phantoms += strcmp(shown_at(line_of("tag", (int)i), "name"), "absent") == 0;
        found += SUMMARY("found") / SEEDS;
        unexpected += SUMMARY("unexpected") / SEEDS;
        longest_s = fmax(longest_s, SUMMARY("air_time_s"));
    }
    printf("%-36s %6u %6u %6.1f %9u %6.1f %8zu %6.2f\n", shelf->name, shelf->there + shelf->absent,
           shelf->there, found, shelf->unlisted, unexpected, phantoms, longest_s);
}

/* The visitor is there from 8 to 16 s. */
static void measure_presence(const char *name, const char *radio, const char *tags)
{
    size_t false_leaves = 0;
    double arrive_s = 0;
    double leave_s = 0;
    write_file("scene.cfg",
               text_of("radio = {" HARD_WORLD "%s}; tags = (%s, { chip = \"ucode7\"; "
                       "epc = \"CAFE00000000000000000001\"; enter_s = 8; leave_s = 16; });",
                       radio, tags));
    for (unsigned seed = 1; seed <= SEEDS; seed++) {
        double times_s[2] = {INFINITY, INFINITY};
        expect(0,
               "sdrfid inventory --radio sim:scene.cfg --duration 30 --no-reads --format json "
               "--seed %u",
               seed);
        for (size_t leaves = 0; leaves < 2; leaves++) {
            const char *type = leaves ? "leave" : "arrive";
            for (size_t i = 0, count = count_of(type); i < count; i++) {
                const json_t *event = line_of(type, (int)i);
                double time_s = number_at(event, "time_s");
                if (strncmp(text_at(event, "epc"), "CAFE", 4) == 0 && (!leaves || time_s > 16))
                    times_s[leaves] = fmin(times_s[leaves], time_s);
                else
                    false_leaves += leaves;
            }
        }
        arrive_s = fmax(arrive_s, times_s[0] - 8);
        leave_s = fmax(leave_s, times_s[1] - 16);
    }
    printf("%-36s %6.2f %6.2f %12zu\n", name, arrive_s, leave_s, false_leaves);
}

#define FAR_TAGS "{ chip = \"ucode7\"; count = 20; distance_m = 3; far_distance_m = 10; }"

static void measure_all(void)
{
    static const struct shelf shelves[] = {
        {"random EPCs", 500, 0, 0, false, 0.5, ""},
        {"the same, hopping", 500, 0, 0, false, 0.5, "--region fcc"},
        {"the same, 1 to 3.2 m", 500, 0, 0, false, 1, ""},
        {"ten products, as URIs", 500, 0, 0, true, 0.5, ""},
        {"the same, some missing, some new", 450, 50, 5, true, 0.5, ""},
        {"a long list for a small field", 20, 9980, 0, false, 0.5, ""},
    };
    printf("--expect at 10 ms in the hard world, UCODE 7 from 0.5 to 1.6 m, %d seeds: mean counts, "
           "all absent\ntags that were reported found, and the longest air time in s\n",
           SEEDS);
    printf("%-36s %6s %6s %6s %9s %6s %8s %6s\n", "", "listed", "there", "found", "unlisted",
           "found", "phantoms", "time");
    for (size_t i = 0; i < COUNT_OF(shelves); i++)
        measure_shelf(&shelves[i]);

    printf("One tag visits others that stay for 30 s, %d seeds: the longest delays of its events "
           "in s, and\nall leave events of tags that were there\n",
           SEEDS);
    printf("%-36s %6s %6s %12s\n", "", "arrive", "leave", "false leaves");
    measure_presence("600 us, 20 near tags", "latency_us = 600;", NEAR_TAGS(20));
    measure_presence("600 us, 300 near tags", "latency_us = 600;", NEAR_TAGS(300));
    measure_presence("600 us, 20 tags from 3 to 10 m", "latency_us = 600;", FAR_TAGS);
    measure_presence("10 ms, 20 near tags", "latency_us = 10000;", NEAR_TAGS(20));
    measure_presence("10 ms, 20 tags from 3 to 10 m", "latency_us = 10000;", FAR_TAGS);
}

void bench_stock(void)
{
    in_scratch_folder(measure_all);
}
