#include "emulator/iiod_session.h"
#include "fuzz/fuzz.h"

/* The input is all that a client sends. Shut down, the radio does its work but never waits. */
void fuzz_emulator(struct input input)
{
    struct error error;
    struct scene scene;
    if (input.size == 0)
        return;
    assert_ok(scene_parse(&scene, "scene", "radio = { latency_us = 50; }; tags = ({});\n", &error));
    struct world *world = world_create(&scene, 1);
    struct pluto *pluto = pluto_create(world, &(struct faults){0}, false);
    FILE *in = fmemopen((void *)input.bytes, input.size, "r");
    FILE *out = fopen("/dev/null", "w");
    REQUIRE(pluto && in && out);
    pluto_shut_down(pluto);
    iiod_session_run(pluto, in, out);
    fclose(in);
    fclose(out);
    pluto_destroy(pluto);
    world_destroy(world);
}
