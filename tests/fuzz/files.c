/* What parses is then used, since a value that should have been refused does its harm later. */
#include "fuzz/fuzz.h"
#include "lab/curve_file.h"
#include "provision/journal.h"
#include "sim/state.h"
#include "support/program.h"
#include "support/rig.h"

enum { MOST_TAGS_TO_RUN = 40 };

void fuzz_settings(struct input input)
{
    input_save(input, "settings.cfg");
    write_file("scene.cfg", "tags = ({ count = 2; });");
    fuzz_run(&subcommand_inventory, "--config settings.cfg --radio sim:scene.cfg --duration 0.02");
}

void fuzz_scene(struct input input)
{
    struct error error;
    struct scene scene;
    input_save(input, "scene.cfg");
    if (scene_load(&scene, "scene.cfg", &error) != STATUS_OK)
        return;
    bool small = scene.tag_count <= MOST_TAGS_TO_RUN;
    bool old = scene.tag_count > 0 && chip_has(scene.tags[0].chip, CHIP_EPC119);
    scene_release(&scene);
    if (small)
        fuzz_run(&subcommand_inventory, text_of("--radio sim:scene.cfg --duration 0.03 %s",
                                                old ? "--air epc119" : "--tid"));
}

void fuzz_state(struct input input)
{
    struct error error;
    struct rig_setup setup = {.tags = "{ chip = \"g2im+\"; }, { chip = \"ucode7\"; }"};
    struct rig *rig = rig_prepare(&setup);
    input_save(input, "state.json");
    bool loaded = state_load(rig->world, "state.json", &error) == STATUS_OK;
    if (loaded) {
        rig_start(rig, &setup);
        rig_inventory(rig, (struct inventory_setup){.read_tid = true, .duration_s = 0.02});
        assert_ok(state_save(rig->world, "state.json", &error));
        assert_ok(state_load(rig->world, "state.json", &error));
    }
    rig_close(rig);
}

void fuzz_job(struct input input)
{
    input_save(input, "job.csv");
    fuzz_run(&subcommand_provision,
             text_of("job.csv --dry-run --format %s", format_names[input.size % 3]));
}

void fuzz_stock(struct input input)
{
    input_save(input, "stock.csv");
    write_file("scene.cfg", "tags = ({ epc = \"3034257BF7194E4000001A85\"; });");
    fuzz_run(&subcommand_inventory,
             text_of("--expect stock.csv --radio sim:scene.cfg --duration 0.02 --format %s",
                     format_names[input.size % 3]));
}

/* A journal that opens must take an entry, and then open again with it. */
void fuzz_journal(struct input input)
{
    static const struct identity tag = {.tid_words = 4, .tid = {0xE200, 0x680B, 1, 2}};
    struct error error;
    struct journal *journal = NULL;
    input_save(input, "job.journal");
    if (journal_open(&journal, "job.journal", JOURNAL_SIMULATED, &error) != STATUS_OK)
        return;
    journal_progress(journal, "epc 3034257BF7194E40000003E9");
    assert_ok(journal_append(journal, "row 2", &tag, STAGE_WRITTEN, &error));
    journal_close(journal);
    assert_ok(journal_open(&journal, "job.journal", JOURNAL_SIMULATED, &error));
    const struct progress *progress = journal_progress(journal, "row 2");
    REQUIRE(progress && progress->stage == STAGE_WRITTEN);
    journal_close(journal);
}

void fuzz_curve(struct input input)
{
    struct error error;
    struct curve curve = {0};
    input_save(input, "curve");
    if (curve_load_calibration(&curve, "curve", &error) == STATUS_OK)
        curve_at(&curve, QUANTITY_PATH_LOSS, 915e6);
    curve_release(&curve);
    fuzz_run(&subcommand_sweep, "--compare curve --report /dev/null");
    fuzz_run(&subcommand_sweep, "--compare curve --limits curve --report /dev/null");
}
