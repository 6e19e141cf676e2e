/* No tag changes but as the output says, in many fields. $SEED is the first one's, for others. */
#include "support/random_field.h"
#include "support/testing.h"

static void try_fields(enum field_command command, size_t count)
{
    const char *given = getenv("SEED");
    uint64_t first = given ? strtoull(given, NULL, 10) : 100;
    struct field_tally tally = {0};
    for (uint64_t seed = first; seed < first + count; seed++)
        random_field_try(command, seed, &tally);
    print_message("%zu fields: %zu tags changed and %zu spared; %zu successes and %zu failures\n",
                  count, tally.changed, tally.spared, tally.successes, tally.failures);
    assert_true(tally.changed > count / 8 && tally.spared > count);
    assert_true(tally.successes > count / 8 && tally.failures > count / 8);
}

TEST(provision_changes_only_what_it_says)
{
    try_fields(FIELD_PROVISION, 300);
}

TEST(encode_changes_only_what_it_says)
{
    try_fields(FIELD_ENCODE, 100);
}

TEST(a_command_for_one_tag_changes_only_what_it_says)
{
    try_fields(FIELD_ONE_TAG, 600);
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
