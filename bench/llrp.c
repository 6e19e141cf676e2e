#include "bench.h"

#include <signal.h>

#include "llrp/server.h"
#include "scratch.h"
#include "support/llrp_client.h"
#include "support/scenes.h"

#define SECONDS 5.0

struct tally {
    size_t reads;
    double seconds;
    double *delays_ms;
};

/* Until the ROSpec ends. With a message for each read, a client has the most to do. */
static struct tally take_reads(struct client *client, size_t most)
{
    struct tally tally = {.delays_ms = calloc(most, sizeof *tally.delays_ms)};
    REQUIRE(tally.delays_ms);
    client_order(client, LLRP_SET_CONFIG, "00 (244" EVENT("0002") ")");
    client_run_rospec(client, text_of(ROSPEC(ON_REQUEST, LASTING("%08X"), AISPEC(UNTIL_STOPPED, ""),
                                             REPORTING("02", "0001", WITH_ALL)),
                                      (unsigned)(1e3 * SECONDS)));
    client_order(client, LLRP_START_ROSPEC, ID_1);
    double start_s = thread_clock_s();
    for (const char *line = NULL; (line = client_next(client)) && !strstr(line, "EventType=1");
         client_forget(client)) {
        for (; (line = strstr(line, "FirstSeenTimestampUTC=")); line++) {
            REQUIRE(tally.reads < most);
            tally.delays_ms[tally.reads++] = 1e3 * thread_utc_s() - number_after(line, "=") / 1e3;
        }
    }
    tally.seconds = thread_clock_s() - start_s;
    return tally;
}

struct feed {
    struct llrp_server *server;
    double per_s;
};

/* Stands in for the radio, a millisecond's reads at a time. */
static void *feed_reads(void *context)
{
    const struct feed *feed = context;
    while (!llrp_server_await_order(feed->server, 1))
        continue;
    double start_s = thread_clock_s();
    unsigned fed = 0;
    for (bool active = true; active; thread_sleep_until(thread_clock_s() + 1e-3)) {
        struct llrp_schedule *schedule = &llrp_server_lock(feed->server)->schedule;
        double air_s = thread_clock_s() - start_s;
        for (; fed < feed->per_s * fmin(air_s, SECONDS); fed++)
            llrp_schedule_sight(
                schedule,
                &(struct llrp_entry){.identity = {.pc = 0x3000, .epc = {[5] = (uint16_t)fed}},
                                     .first_us = (uint64_t)(1e6 * thread_utc_s()),
                                     .count = 1},
                false);
        llrp_schedule_advance(schedule, air_s, true);
        active = schedule->active;
        llrp_server_unlock(feed->server);
    }
    return NULL;
}

static void measure_server(double per_s)
{
    struct error error;
    struct llrp_endpoint address = {"127.0.0.1", 0};
    struct llrp_device *model = device_for_tests(30000, false);
    struct feed feed = {.per_s = per_s};
    pthread_t radio;
    assert_ok(llrp_server_open(&feed.server, &address, NULL, &error));
    assert_ok(llrp_server_start(feed.server, &model->setup, &error));
    REQUIRE(thread_start(&radio, feed_reads, &feed));
    struct client *client = client_dial(address.port);
    struct tally tally = take_reads(client, (size_t)(2 * per_s * SECONDS));
    client_close(client);
    pthread_join(radio, NULL);
    struct llrp_counts counts = llrp_server_lock(feed.server)->outbox.counts;
    llrp_server_unlock(feed.server);
    printf("%-34s %8.0f %8.0f %8zu %6.0f %6.1f %6.1f\n", "reads that are fed in", per_s,
           (double)tally.reads / tally.seconds, (size_t)counts.reads,
           (double)(counts.reads - tally.reads), percentile(tally.delays_ms, tally.reads, 0.5),
           percentile(tally.delays_ms, tally.reads, 0.99));
    free(tally.delays_ms);
    llrp_server_close(feed.server);
    llrp_device_destroy(model);
}

static void measure_program(const char *name, const char *radio, const char *options)
{
    struct served served = serve_scene(radio, NEAR_TAGS(200), options);
    struct client *client = client_dial(served.port);
    struct tally tally = take_reads(client, 100000);
    client_close(client);
    finish("llrp", served.pid, SIGTERM);
    printf("%-34s %8.0f %8.0f %8.0f %6.0f\n", name, SUMMARY("reads") / SECONDS,
           (double)tally.reads / tally.seconds, SUMMARY("reads"),
           SUMMARY("reads") - (double)tally.reads);
    free(tally.delays_ms);
}

static void measure_all(void)
{
    printf("A report for each read, with all fields, to a client on loopback for %g s: reads a "
           "second of air time\nand of the clock, reads, those lost, and the median and 99 %% "
           "delay in ms\n",
           SECONDS);
    printf("%-34s %8s %8s %8s %6s %6s %6s\n", "", "air", "clock", "reads", "lost", "median",
           "99 %");
    measure_server(1500);
    measure_server(15000);
    measure_program("200 tags, white noise, no latency", "", "--tari 6.25 --blf 640k");
    measure_program("200 tags, hard world, 600 us", HARD_WORLD "latency_us = 600;", "");
}

void bench_llrp(void)
{
    in_scratch_folder(measure_all);
}
