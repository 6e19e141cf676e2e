#include "support/emulated.h"

#include <signal.h>
#include <sys/wait.h>

pid_t emulation_start(struct emulation emulation)
{
    write_file("scene.cfg", text_of("radio = {%s}; tags = (%s);", emulation.radio, emulation.tags));
    return start_emulator(text_of("--radio sim:scene.cfg --format json %s",
                                  emulation.options ? emulation.options : ""));
}

static double figure(const json_t *summary, const char *key)
{
    return json_object_get(summary, key) ? number_at(summary, key) : NAN;
}

/* It leaves the last result as it is. */
struct truth emulation_stop(pid_t emulator)
{
    int status = 0;
    REQUIRE(kill(emulator, SIGTERM) == 0 && waitpid(emulator, &status, 0) == emulator);
    if (status != 0)
        FAIL_TEST("the emulator failed: %.2000s", read_file("emulator.err"));
    json_t *summary = json_loads(await_text("emulator.out", "{\"type\":\"summary\""), 0, NULL);
    struct truth truth = {figure(summary, "time_s"),
                          figure(summary, "carrier_first_s"),
                          figure(summary, "carrier_last_s") - figure(summary, "carrier_first_s"),
                          figure(summary, "carrier_on_s"),
                          figure(summary, "carrier_untuned_s"),
                          figure(summary, "power_dbm"),
                          figure(summary, "greatest_input_dbm"),
                          figure(summary, "streams"),
                          figure(summary, "underflows")};
    json_decref(summary);
    return truth;
}

struct truth emulation_run(struct emulation emulation, int status, const char *command)
{
    char line[512];
    snprintf(line, sizeof line, "%s", command);
    pid_t emulator = emulation_start(emulation);
    expect(status, "sdrfid %s --radio $URI --format json", line);
    return emulation_stop(emulator);
}
