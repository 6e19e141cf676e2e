/* The examples in the manual and in --help, run as they stand. */
#include <glob.h>

#include "support/program.h"

#define IN_A_NEW_FOLDER "rm -rf here && mkdir here && cd here && cp -r \"$ROOT/cfg\" . && "

TEST(the_sh_blocks_of_each_page_run)
{
    glob_t pages;
    size_t lines = 0;
    REQUIRE(glob(text_of("%s/docs/*.md", getenv("SDRFID_ROOT")), 0, NULL, &pages) == 0);
    REQUIRE(glob(text_of("%s/README.md", getenv("SDRFID_ROOT")), GLOB_APPEND, NULL, &pages) == 0);
    for (size_t i = 0; i < pages.gl_pathc; i++) {
        expect(0, "awk '/^```/ { on = $0 == \"```sh\"; next } on' '%s' > page.sh",
               pages.gl_pathv[i]);
        lines += strtoul(expect(0, "wc -l < page.sh")->out, NULL, 10);
        const struct result *result = run(IN_A_NEW_FOLDER "bash -ex -o pipefail ../page.sh");
        if (result->status != 0)
            FAIL_TEST("%s: %s", pages.gl_pathv[i],
                      result->err + (strlen(result->err) > 700 ? strlen(result->err) - 700 : 0));
    }
    globfree(&pages);
    assert_true(lines > 50);
}

/* Those that name a network address or a real radio, or run until they are stopped, are left out.
 */
TEST(every_subcommand_has_examples_that_run)
{
    char names[512];
    snprintf(
        names, sizeof names, "%s",
        expect(0, "sdrfid --help | awk '/^$/ { on = 0 } on { print $1 } /^Subcommands/ { on = 1 }'")
            ->out);
    assert_contains(names, "inventory\n");
    char *rest = NULL;
    for (char *name = strtok_r(names, "\n", &rest); name; name = strtok_r(NULL, "\n", &rest)) {
        assert_contains(
            expect(0, "sdrfid %s --help | sed '1,/^Examples:/d' | tee examples", name)->out,
            text_of("sdrfid %s", name));
        expect(0, "sed -E '/ip:|soapy:|--listen|--realtime/d' examples > examples.sh");
        expect(0, IN_A_NEW_FOLDER "bash -ex ../examples.sh");
    }
}

TEST(the_links_between_pages_lead_somewhere)
{
    assert_string_equal(
        expect(0, "cd \"$ROOT\"; grep -oE '\\]\\([^):#]+' README.md docs/*.md | sed 's/:](/ /' | "
                  "while read -r page link; do [ -e \"$(dirname $page)/$link\" ] || echo $page "
                  "$link; done")
            ->out,
        "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_sh_blocks_of_each_page_run),
        cmocka_unit_test(every_subcommand_has_examples_that_run),
        cmocka_unit_test(the_links_between_pages_lead_somewhere),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
