#include "fuzz/fuzz.h"

#include "support/program.h"

static const struct {
    const char *name;
    void (*run)(struct input input);
} targets[] = {
    {"samples", fuzz_samples},   {"traffic", fuzz_traffic}, {"sigmf", fuzz_sigmf},
    {"settings", fuzz_settings}, {"scene", fuzz_scene},     {"state", fuzz_state},
    {"job", fuzz_job},           {"journal", fuzz_journal}, {"curve", fuzz_curve},
    {"emulator", fuzz_emulator},
};

unsigned input_byte(struct input *input)
{
    if (input->size == 0)
        return 0;
    input->size--;
    return *input->bytes++;
}

void input_save(struct input input, const char *path)
{
    write_bytes(path, input.bytes, input.size);
}

enum status fuzz_run(const struct subcommand *subcommand, const char *line)
{
    static struct options options;
    char copy[512];
    char *words[32];
    int count = 0;
    snprintf(copy, sizeof copy, "%s", line);
    for (char *rest = copy; rest;)
        words[count++] = strsep(&rest, " ");

    struct error error = {0};
    enum status status =
        options_parse(&options, subcommand->name, subcommand->groups, count, words, &error);
    if (status != STATUS_OK) {
        REQUIRE(error.text[0]);
        return status;
    }
    REQUIRE(strncmp(options.radio, "sim", 3) == 0);
    options.mqtt[0] = options.sim_state[0] = '\0';
    options.realtime = false;
    struct output *output = NULL;
    assert_ok(output_open(&output, options.format, subcommand->columns, false, &error));
    status = subcommand->run(&options, output, &error);
    REQUIRE(status != STATUS_INPUT || error.text[0]);
    assert_ok(output_close(output, &error));
    return status;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    const char *name = getenv("FUZZ_TARGET");
    for (size_t i = 0; name && i < COUNT_OF(targets); i++) {
        if (strcmp(name, targets[i].name) == 0) {
            targets[i].run((struct input){bytes, size});
            return 0;
        }
    }
    FAIL_TEST("FUZZ_TARGET names no target");
}
