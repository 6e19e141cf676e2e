#include "fuzz/fuzz.h"

#include "cli/broker.h"
#include "cli/command_line.h"
#include "cli/world_options.h"
#include "support/program.h"

static const struct {
    const char *name;
    void (*run)(struct input input);
} targets[] = {
    {"samples", fuzz_samples},   {"traffic", fuzz_traffic}, {"sigmf", fuzz_sigmf},
    {"settings", fuzz_settings}, {"scene", fuzz_scene},     {"state", fuzz_state},
    {"job", fuzz_job},           {"journal", fuzz_journal}, {"curve", fuzz_curve},
    {"emulator", fuzz_emulator}, {"epc", fuzz_epc},         {"wav", fuzz_wav},
    {"npy", fuzz_npy},           {"text", fuzz_text},       {"archive", fuzz_archive},
    {"name", fuzz_name},         {"mat", fuzz_mat},         {"stock", fuzz_stock},
    {"llrp", fuzz_llrp},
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

static void confine(struct invocation *invocation)
{
    struct world_options *world = invocation_group(invocation, &world_option_group);
    struct broker_options *broker = invocation_group(invocation, &broker_option_group);
    if (world) {
        REQUIRE(strncmp(world->name, "sim", 3) == 0);
        world->sim_state[0] = '\0';
        world->realtime = false;
    }
    if (broker)
        broker->mqtt[0] = '\0';
}

enum status fuzz_run(const struct subcommand *subcommand, const char *line)
{
    struct invocation *invocation = NULL;
    char copy[512];
    char *words[32];
    int count = 0;
    snprintf(copy, sizeof copy, "%s", line);
    for (char *rest = copy; rest;)
        words[count++] = strsep(&rest, " ");

    struct error error = {0};
    enum status status = command_line_parse(&invocation, subcommand, count, words, &error);
    if (status != STATUS_OK) {
        REQUIRE(error.text[0]);
        free(invocation);
        return status;
    }
    confine(invocation);
    assert_ok(output_open(&invocation->output, invocation->general.format, subcommand->columns,
                          false, &error));
    status = subcommand->run(invocation, &error);
    REQUIRE(status != STATUS_INPUT || error.text[0]);
    assert_ok(output_close(invocation->output, &error));
    free(invocation);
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
