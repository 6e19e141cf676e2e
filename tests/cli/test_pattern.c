#include <arpa/inet.h>
#include <signal.h>
#include <unistd.h>

#include "support/chamber.h"

#define PATTERN "sdrfid pattern --radio sim:scene.cfg --format json --distance 0.5 "
#define DIPOLE "chip = \"ucode7\"; distance_m = 0.5; dipole = true; "

TEST(a_dipoles_pattern_comes_out_down_to_20_db)
{
    place(USB_PLUTO, "{" DIPOLE "threshold_noise_db = 0.05; }");
    expect(0, PATTERN
           "--at 866.3M,915M --from-angle -83 --to-angle 83 --angle-step 20.75 --report p.html");
    assert_int_equal(count_of("point"), 18);
    assert_between(dipole_loss_db(at(0, "angle_deg")), 20, 21);
    for (int i = 0; i < 18; i++)
        assert_near(at(i, "sensitivity_dbm"), -21 + dipole_loss_db(at(i, "angle_deg")), 0.3);
    assert_near(number_at(line_of("pattern", 1), "beamwidth_deg"), 78, 3);
    assert_true(number_at(line_of("pattern", 1), "best_angle_deg") == 0);
    assert_contains(read_file("p.html"), "330&#176;");
    assert_null(strstr(read_file("p.html"), "nan"));
}

TEST(polarisation_costs_what_it_should)
{
    static const struct {
        const char *reader;
        double tilt_deg, turned_deg, loss_db;
    } cases[] = {{"horizontal", 60, 0, 6.02},
                 {"vertical", 60, 0, 1.25},
                 {"circular", 30, 0, 3.01},
                 {"vertical", 90, 90, 0}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        place(text_of("polarisation = \"%s\";", cases[i].reader),
              text_of("{" DIPOLE "tilt_deg = %g; }", cases[i].tilt_deg));
        expect(0, PATTERN "--at 915M --from-angle %g --to-angle %g", cases[i].turned_deg,
               cases[i].turned_deg);
        assert_near(at(0, "sensitivity_dbm"), -21 + cases[i].loss_db, 0.1);
    }
}

TEST(a_tag_that_starts_in_its_null_is_found_later)
{
    place("", "{" DIPOLE "angle_deg = 90; }");
    expect(0, PATTERN "--frequency 915M --angle-step 90");
    assert_string_equal(all_of("point", "status"), "no_reply ok no_reply ok");
    assert_text(line_of("summary", 0), "chip", "ucode7");
    assert_contains(
        expect(0, "sdrfid pattern --radio sim:scene.cfg --at 915M --angle-step 45")->out,
        "at the rim");
}

TEST(a_command_or_the_user_turns_the_tag)
{
    place("", "{" DIPOLE "}");
    expect(0, "SDRFID_PASSWORD=1234ABCD " PATTERN
              "--at 915M --to-angle 45 --angle-step 22.5 --turntable 'command:echo "
              "$SDRFID_ANGLE_DEG$SDRFID_PASSWORD >> turns'");
    assert_string_equal(read_file("turns"), "0\n22.50\n45\n");
    assert_near(at(2, "sensitivity_dbm"), -21 + dipole_loss_db(45), 0.1);

    assert_contains(
        expect(3, PATTERN
               "--at 915M --turntable 'command:[ $SDRFID_ANGLE_DEG != 20 ]' --report part.html")
            ->err,
        "status 1 on the way to 20");
    assert_string_equal(all_of("point", "angle_deg"), "0.0 10.0");
    assert_contains(read_file("part.html"), "<td>10.0</td>");

    assert_contains(expect(0, "printf '\\n\\nq\\n' | " PATTERN "--at 915M --turntable prompt")->err,
                    "turn the tag to 20 degrees");
    assert_int_equal(count_of("point"), 2);
    assert_text(line_of("summary", 0), "complete", "false");
}

/* One that nothing listens on, for now. */
static int free_port(void)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof address;
    int probe = socket(AF_INET, SOCK_STREAM, 0);
    assert_int_equal(bind(probe, (struct sockaddr *)&address, size), 0);
    assert_int_equal(getsockname(probe, (struct sockaddr *)&address, &size), 0);
    close(probe);
    return ntohs(address.sin_port);
}

static pid_t start_rotctld(int port, const char *settings)
{
    pid_t pid = start("rotctld", "rotctld -m 1 -T 127.0.0.1 -t %d %s", port, settings);
    expect(0,
           "for i in $(seq 600); do rotctl -m 2 -r 127.0.0.1:%d p && exit; sleep 0.1; done; exit 1",
           port);
    return pid;
}

/* Hamlib's dummy turns by six degrees a second. */
TEST(rotctld_turns_it)
{
    int port = free_port();
    place("", "{" DIPOLE "angle_deg = 60; }");
    assert_contains(expect(3, PATTERN "--at 915M --turntable rotctld:127.0.0.1:%d", port)->err,
                    "is it running?");
    pid_t rotctld = start_rotctld(port, "-C min_az=-180,max_az=180");
    expect(
        0,
        PATTERN
        "--at 915M --from-angle 357 --to-angle 365 --angle-step 4 --turntable rotctld:127.0.0.1:%d",
        port);
    assert_string_equal(all_of("point", "angle_deg"), "357.0 361.0 365.0");
    assert_near(at(2, "sensitivity_dbm"), -21 + dipole_loss_db(65), 0.1);
    assert_near(strtod(expect(0, "rotctl -m 2 -r 127.0.0.1:%d p", port)->out, NULL), 5, 0.1);

    pid_t pattern = start(
        "pattern",
        PATTERN "--at 915M --from-angle 5 --angle-step 170 --turntable rotctld:127.0.0.1:%d", port);
    await_text("pattern.out", "angle_deg");
    assert_int_equal(finish("pattern", pattern, SIGINT)->status, 0);
    assert_int_equal(count_of("point"), 1);
    expect(0,
           "a=$(rotctl -m 2 -r 127.0.0.1:%d p); sleep 0.3; [ \"$a\" = \"$(rotctl -m 2 -r "
           "127.0.0.1:%d p)\" ]",
           port, port);
    finish("rotctld", rotctld, SIGKILL);

    rotctld = start_rotctld(port = free_port(), "-C min_az=0,max_az=90");
    assert_contains(
        expect(3, PATTERN "--at 915M --from-angle 120 --turntable rotctld:127.0.0.1:%d", port)->err,
        "refuses to turn to 120");
    finish("rotctld", rotctld, SIGKILL);
}

TEST(bad_options_are_named)
{
    place("", "{" DIPOLE "}");
    assert_usage_error("needs frequencies", PATTERN);
    assert_usage_error("at most 8", PATTERN "--from 860M --to 960M");
    assert_usage_error("866.3M,915M", PATTERN "--at 866.3,915");
    assert_usage_error("only its channels", PATTERN "--at 866M --region etsi");
    assert_usage_error("prompt, rotctld", PATTERN "--at 915M --turntable grbl");
    assert_usage_error("HOST:PORT", PATTERN "--at 915M --turntable rotctld:127.0.0.1:x");
    assert_usage_error("is a pattern",
                       PATTERN "--at 915M --to-angle 0 > p.json; sdrfid sweep --compare p.json");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_dipoles_pattern_comes_out_down_to_20_db),
        cmocka_unit_test(polarisation_costs_what_it_should),
        cmocka_unit_test(a_tag_that_starts_in_its_null_is_found_later),
        cmocka_unit_test(a_command_or_the_user_turns_the_tag),
        cmocka_unit_test(rotctld_turns_it),
        cmocka_unit_test(bad_options_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
