/* Tags that doze against the same tags hearing every frame. */
#include "sim/audience.h"
#include "support/rig.h"
#include "support/testing.h"

enum { TAGS = 40, FRAMES = 20000 };

static struct command draw_command(struct rng *rng, uint16_t rn16)
{
    uint32_t session = rng_below(rng, 8) == 0 ? 1 : 2;
    uint32_t kind = rng_below(rng, 100);
    if (kind < 2)
        return filter_select_all(session, ACTION_ASSERT_KEEP);
    if (kind < 6)
        return COMMAND(COMMAND_QUERY, [FIELD_SESSION] = session, [FIELD_Q] = rng_below(rng, 7));
    if (kind < 8)
        return COMMAND(COMMAND_QUERY_ADJUST, [FIELD_SESSION] = session, [FIELD_UPDN] = UPDN_UP);
    if (kind < 30)
        return COMMAND(COMMAND_ACK, [FIELD_HANDLE] = rn16);
    return kind < 33 ? COMMAND(COMMAND_NAK, 0)
                     : COMMAND(COMMAND_QUERY_REP, [FIELD_SESSION] = session);
}

TEST(dozing_changes_no_reply)
{
    static struct sim_tag dozing[TAGS];
    static struct sim_tag hearing[TAGS];
    struct rig *rig = RIG("", "{ count = 40; }");
    for (size_t i = 0; i < TAGS; i++)
        dozing[i] = hearing[i] = *world_tag(rig->world, i);
    struct audience *audience = audience_create(dozing, TAGS);
    struct sliced_frame frame = {.start = 1, .rtcal = 75e-6, .trcal = 200e-6};
    struct rng rng = {1};
    uint16_t rn16 = 0;
    size_t replies = 0;
    size_t heard = 0;
    for (size_t n = 0; n < FRAMES; n++) {
        struct command command = draw_command(&rng, rn16);
        frame.start += rng_uniform(&rng, 0.8e-3, 1.5e-3);
        frame.end = frame.start + 100e-6;
        size_t flickering = rng_below(&rng, 20 * TAGS);
        for (int on = 0; on <= 1 && flickering < TAGS; on++) {
            tag_supply(&dozing[flickering], on ? 0 : -200, frame.start);
            tag_supply(&hearing[flickering], on ? 0 : -200, frame.start);
        }
        const uint32_t *indices = NULL;
        size_t count = audience_of(audience, &frame, &command, &indices);
        heard += count;
        for (size_t k = 0; k < count; k++)
            tag_hear(&dozing[indices[k]], &frame, &command);
        for (size_t i = 0; i < TAGS; i++) {
            tag_hear(&hearing[i], &frame, &command);
            REQUIRE(dozing[i].state == hearing[i].state && dozing[i].sending == hearing[i].sending);
            rn16 = hearing[i].sending ? hearing[i].rn16 : rn16;
            replies += hearing[i].sending;
            dozing[i].sending = hearing[i].sending = false;
        }
    }
    assert_between(replies, FRAMES / 4., FRAMES * TAGS);
    assert_between(heard, 0, FRAMES * TAGS / 3.);
    audience_destroy(audience);
    rig_close(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(dozing_changes_no_reply),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
