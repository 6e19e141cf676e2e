/* No tag changes but as the output says. trial_random_fields.c goes on with many more fields. */
#include "support/random_field.h"
#include "support/testing.h"

static void try_fields(enum field_command command, uint64_t count)
{
    struct field_tally tally = {0};
    for (uint64_t seed = 0; seed < count; seed++)
        random_field_try(command, seed, &tally);
    assert_true(tally.changed > 0 && tally.spared > 0 && tally.successes > 0 && tally.failures > 0);
}

TEST(provision_changes_only_what_it_says)
{
    try_fields(FIELD_PROVISION, 6);
}

TEST(encode_changes_only_what_it_says)
{
    try_fields(FIELD_ENCODE, 3);
}

TEST(a_command_for_one_tag_changes_only_what_it_says)
{
    try_fields(FIELD_ONE_TAG, 12);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(provision_changes_only_what_it_says),
        cmocka_unit_test(encode_changes_only_what_it_says),
        cmocka_unit_test(a_command_for_one_tag_changes_only_what_it_says),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
