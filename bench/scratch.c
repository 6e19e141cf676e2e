#include "scratch.h"

#include <limits.h>
#include <unistd.h>

#include "support/program.h"

void in_scratch_folder(void (*work)(void))
{
    char home[PATH_MAX];
    char program[PATH_MAX];
    char scratch[] = "/tmp/sdrfid-bench-XXXXXX";
    REQUIRE(getenv("SDRFID") && realpath(getenv("SDRFID"), program) && getcwd(home, sizeof home));
    setenv("SDRFID", program, 1);
    setenv("SDRFID_ROOT", home, 1);
    REQUIRE(mkdtemp(scratch) && chdir(scratch) == 0);
    work();
    expect(0, "rm -r %s", scratch);
    REQUIRE(chdir(home) == 0);
}
