#include "emulator/iiod_session.h"
#include "fuzz/fuzz.h"

/* The input is all that a client sends. */
void fuzz_emulator(struct input input)
{
    struct error error;
    struct scene scene;
    struct wire wire;
    assert_ok(scene_parse(&scene, "scene", "radio = { latency_us = 50; }; tags = ({});\n", &error));
    struct world *world = world_create(&scene, 1);
    struct pluto *pluto = pluto_create(world, true);
    REQUIRE(pluto);
    wire_init(&wire, &pluto_scene(pluto)->link, 1);
    struct iiod_session *session = iiod_session_create(pluto, &wire);
    REQUIRE(session);
    for (size_t taken = 0;;) {
        size_t size = 0;
        const char *reply = NULL;
        char *space = iiod_session_space(session, &size);
        size = min_size(size, input.size - taken);
        if (size > 0)
            memcpy(space, input.bytes + taken, size);
        taken += size;
        iiod_session_received(session, size);
        iiod_session_accept(session, pluto_now_s(pluto));
        if (isinf(iiod_session_due_s(session)))
            break;
        pluto_run_to(pluto, iiod_session_due_s(session));
        iiod_session_step(session, &reply);
    }
    iiod_session_destroy(session);
    pluto_destroy(pluto);
    world_destroy(world);
}
