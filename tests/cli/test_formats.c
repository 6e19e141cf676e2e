/* One read, saved as each kind of file, whole and damaged. */
#include <matio.h>
#include <sndfile.h>

#include "support/program.h"
#include "support/synth.h"

enum { MOST = 10000 };

static char epc[BITS_HEX_SIZE];
static size_t count;
static double re[MOST], im[MOST], envelope[MOST], times[MOST];
static float pairs[2 * MOST];

/* At 1 MS/s. */
static void make_read(void)
{
    struct bits bits;
    struct synth *synth = synth_create(&(struct synth_setup){.rate_hz = 1e6, .leakage_db = 22});
    synth->setup.envelope_only = true;
    synth_read(synth, &bits);
    synth->setup.envelope_only = false;
    synth_finish(synth);
    bits_to_hex(&bits, epc);
    count = synth->count;
    REQUIRE(count <= MOST);
    for (size_t i = 0; i < count; i++) {
        re[i] = pairs[2 * i] = crealf(synth->samples[i]) / 2;
        im[i] = pairs[2 * i + 1] = cimagf(synth->samples[i]) / 2;
        envelope[i] = hypot(re[i], im[i]);
        times[i] = 1e-6 * (double)i - 2e-3;
    }
    synth_destroy(synth);
}

static void assert_read(const char *arguments)
{
    expect(0, "sdrfid decode --format json %s", arguments);
    if (strcmp(all_of("read", "epc"), epc) != 0 || SUMMARY("rate_hz") != 1e6)
        FAIL_TEST("%s gave '%s' at %g Hz", arguments, all_of("read", "epc"), SUMMARY("rate_hz"));
}

static void assert_read_at(const char *arguments, double frequency_hz)
{
    assert_read(arguments);
    assert_int_equal(number_at(line_of("read", 0), "frequency_hz"), frequency_hz);
}

static void save_sound(const char *path, int format, int channels, uint32_t auxi_hz)
{
    SNDFILE *file = sf_open(path, SFM_WRITE, &(SF_INFO){0, 1000000, channels, format});
    uint32_t auxi[41] = {[8] = auxi_hz};
    REQUIRE(file);
    if (auxi_hz)
        sf_set_chunk(file, &(SF_CHUNK_INFO){"auxi", 4, sizeof auxi, auxi});
    for (size_t i = 0; i < count; i++) {
        double frame[] = {0, 0, re[i], im[i], envelope[i]};
        sf_writef_double(file, frame + (channels == 1 ? 4 : 4 - channels), 1);
    }
    sf_close(file);
}

TEST(sound_files_have_their_rate_and_frequency)
{
    make_read();
    save_sound("a.wav", SF_FORMAT_WAV | SF_FORMAT_PCM_16, 2, 867500000);
    assert_read_at("a.wav", 867.5e6);
    save_sound("SDRSharp_20240101_120000Z_915000000Hz_IQ.wav", SF_FORMAT_WAV | SF_FORMAT_PCM_U8, 2,
               0);
    assert_read_at("SDRSharp_*", 915e6);
    save_sound("HDSDR_20240101_120000Z_866300kHz_RF.wav", SF_FORMAT_RF64 | SF_FORMAT_FLOAT, 2, 0);
    assert_read_at("HDSDR_*", 866.3e6);
    save_sound("mono.bin", SF_FORMAT_WAV | SF_FORMAT_PCM_16, 1, 0);
    assert_read("mono.bin");
    assert_read("- --sample-format wav < <(cat mono.bin)");
    assert_read("$(head -c 40 mono.bin > open.wav; printf '\\0\\0\\0\\0' >> open.wav; tail -c +45 "
                "mono.bin >> open.wav; echo open.wav)");
    save_sound("four.wav", SF_FORMAT_WAV | SF_FORMAT_PCM_24, 4, 0);
    assert_usage_error("4 channels: 1, 2, 3, 4. Choose one with --channel",
                       "sdrfid decode four.wav");
    assert_read("four.wav --channel 3,4");
    assert_usage_error("no channel '5'", "sdrfid decode four.wav --channel 5");
    assert_usage_error("cut off after", "head -c 20000 a.wav > cut.wav; sdrfid decode cut.wav");
    assert_usage_error("damaged", "head -c 30 a.wav > cut.wav; sdrfid decode cut.wav");
}

static matvar_t *matrix(const char *name, size_t rows, double *real, double *imaginary)
{
    mat_complex_split_t split = {real, imaginary};
    return Mat_VarCreate(name, MAT_C_DOUBLE, MAT_T_DOUBLE, 2, (size_t[]){rows, 1},
                         imaginary ? (void *)&split : real, imaginary ? MAT_F_COMPLEX : 0);
}

/* The variables end with NULL. */
static void save_mat(const char *path, enum mat_ft version, matvar_t **variables)
{
    mat_t *file = Mat_CreateVer(path, NULL, version);
    REQUIRE(file);
    for (; *variables; variables++) {
        REQUIRE(Mat_VarWrite(file, *variables, MAT_COMPRESSION_ZLIB) == 0);
        Mat_VarFree(*variables);
    }
    Mat_Close(file);
}

static matvar_t *rate(void)
{
    return matrix("Fs", 1, &(double){1e6}, NULL);
}

TEST(matlab_files_of_each_version)
{
    static const enum mat_ft versions[] = {MAT_FT_MAT4, MAT_FT_MAT5, MAT_FT_MAT73};
    make_read();
    for (size_t i = 0; i < COUNT_OF(versions); i++) {
        save_mat("a.mat", versions[i],
                 (matvar_t *[]){rate(), matrix("fc", 1, &(double){915e6}, NULL),
                                matrix("x", count, re, im), NULL});
        assert_read_at("a.mat", 915e6);
        assert_usage_error("damaged", "head -c 40000 a.mat > cut.mat; sdrfid decode cut.mat");
    }
}

TEST(a_matlab_variable_is_chosen_or_the_choice_is_named)
{
    make_read();
    save_mat(
        "t.mat", MAT_FT_MAT5,
        (matvar_t *[]){matrix("t", count, times, NULL), matrix("y", count, envelope, NULL), NULL});
    assert_read("t.mat");
    save_mat(
        "iq.mat", MAT_FT_MAT5,
        (matvar_t *[]){matrix("Q", count, im, NULL), matrix("I", count, re, NULL), rate(), NULL});
    assert_read("iq.mat");

    matvar_t *cells = Mat_VarCreate("runs", MAT_C_CELL, MAT_T_CELL, 2, (size_t[]){1, 2}, NULL, 0);
    Mat_VarSetCell(cells, 0, matrix(NULL, 200, re, NULL));
    Mat_VarSetCell(cells, 1, matrix(NULL, count, re, im));
    matvar_t *whole =
        Mat_VarCreateStruct("s", 2, (size_t[]){1, 1}, (const char *[]){"Fs", "runs"}, 2);
    Mat_VarSetStructFieldByName(whole, "Fs", 0, rate());
    Mat_VarSetStructFieldByName(whole, "runs", 0, cells);
    save_mat("s.mat", MAT_FT_MAT5, (matvar_t *[]){whole, NULL});
    assert_usage_error(text_of("2 arrays: s.runs{1} (200 by 1), s.runs{2} (%zu by 1, complex). "
                               "Choose one with --variable",
                               count),
                       "sdrfid decode s.mat");
    assert_read("s.mat --variable 's.runs{2}'");
    assert_usage_error("no array 'x'; it has: s.runs{1}", "sdrfid decode s.mat --variable x");
    assert_usage_error("real vectors", "sdrfid decode s.mat --variable 's.runs{1},s.runs{2}'");
}

TEST(a_matlab_array_that_claims_too_much_is_refused_unread)
{
    /* Version 4: type, rows, columns, complex, the name's length, the name. */
    uint32_t header[64] = {0, 1U << 30, 1, 0, 4, 'x'};
    write_bytes("huge.mat", header, sizeof header);
    assert_usage_error("larger than the file could hold", "sdrfid decode huge.mat --rate 1M");
    assert_usage_error(
        "the limit is 2",
        "truncate -s $(( (8 << 30) + 24 )) huge.mat; sdrfid decode huge.mat --rate 1M");

    /* A second variable with a name of 1 GiB. */
    uint32_t named[256] = {0, 100, 1, 0, 4, 'x', [206] = 0, 1, 1, 0, 0x40000040};
    write_bytes("name.mat", named, sizeof named);
    assert_usage_error("a damaged one", "sdrfid decode name.mat --rate 1M");

    /* Version 5: after the header, a cell array's tag, flags, dimensions and name. */
    uint32_t cells[64] = {[31] = 0x4D490100, 14,       120,     6,  8, 1, 0, 5, 8,
                          1U << 14,          1U << 14, 0x10001, 'c'};
    write_bytes("cells.mat", cells, sizeof cells);
    assert_usage_error("larger than the file could hold", "sdrfid decode cells.mat --rate 1M");

    make_read();
    save_mat("z.mat", MAT_FT_MAT5, (matvar_t *[]){matrix("x", count, re, im), NULL});
    assert_usage_error("bad compressed data",
                       "{ head -c -4 z.mat; printf oops; } > sum.mat; sdrfid decode sum.mat");
}

static void save_npy(const char *path, const char *type, const char *order, const char *shape,
                     const void *data, size_t size)
{
    FILE *file = fopen(path, "wb");
    REQUIRE(file);
    fwrite("\x93NUMPY\1\0\x76\0", 1, 10, file);
    fprintf(file, "%-117s\n",
            text_of("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }", type, order, shape));
    fwrite(data, 1, size, file);
    fclose(file);
}

TEST(numpy_arrays_in_either_order)
{
    static double planes[2 * MOST];
    static int64_t whole[MOST];
    make_read();
    for (size_t i = 0; i < count; i++) {
        planes[i] = times[i];
        planes[count + i] = envelope[i];
        whole[i] = llround(4000 * envelope[i]);
    }
    save_npy("c_1M.npy", "<c8", "False", text_of("%zu,", count), pairs, 8 * count);
    assert_read("c_1M.npy");
    save_npy("pairs_1M.npy", "<f4", "False", text_of("%zu, 2", count), pairs, 8 * count);
    assert_read("pairs_1M.npy");
    save_npy("rows.npy", "<f8", "False", text_of("2, %zu", count), planes, 16 * count);
    assert_read("rows.npy");
    save_npy("columns.npy", "<f8", "True", text_of("%zu, 2", count), planes, 16 * count);
    assert_read("columns.npy");
    save_npy("whole_1M.npy", "<i8", "False", text_of("%zu,", count), whole, 8 * count);
    assert_read("whole_1M.npy");

    assert_usage_error("cut off after",
                       "head -c 40128 c_1M.npy > cut_1M.npy; sdrfid decode cut_1M.npy");
    save_npy("bad_1M.npy", "<c8", "False", "99999999999999,", pairs, 800);
    assert_usage_error("larger than the file", "sdrfid decode bad_1M.npy");
    save_npy("bad_1M.npy", "|O", "False", "1,", pairs, 800);
    assert_usage_error("its type is |O", "sdrfid decode bad_1M.npy");
}

/* In `row`, $1 to $4 are the time, I, Q and the envelope. */
static void save_text(const char *path, const char *head, const char *row)
{
    write_file("head", head);
    expect(0, "{ cat head; LC_ALL=C awk '{ printf %s }' table; } > %s", row, path);
}

static void save_table(void)
{
    make_read();
    FILE *file = fopen("table", "w");
    REQUIRE(file);
    for (size_t i = 0; i < count; i++)
        fprintf(file, "%.6e %.5f %.5f %.5f\n", times[i], re[i], im[i], envelope[i]);
    fclose(file);
}

TEST(text_as_programs_write_it)
{
    static const char *const rows[] = {
        "\"%s\\n\", $4",
        "\"%s,\", $4",
        "\"  %s  %s\\r\\n\", $2, $3",
        "\"%s%+fi\\n\", $2, $3",
        "\"   %s %s %fi\\n\", $2, $3 < 0 ? \"-\" : \"+\", $3 < 0 ? -$3 : $3",
        "\" (%s%+fj)\\n\", $2, $3",
        "\" (%s,%s)\\n\", $2, $3"};
    save_table();
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        save_text("a_1M.txt", "", rows[i]);
        assert_read("a_1M.txt");
    }
    save_text("ascii.mat", "# fs = 1e6\n", rows[0]);
    assert_read("ascii.mat");
    save_text("b.txt", "Q\tI\n", "\"%s\\t%s\\n\", $3, $2");
    assert_read("- --rate 1M --sample-format text < <(iconv -t UTF-16 b.txt)");
    assert_usage_error("give --rate", "sdrfid decode b.txt");
    assert_usage_error("line 6000 has no number",
                       "sed -i '6000s/.*/oops/' b.txt; sdrfid decode b.txt --rate 1M");
    assert_usage_error("no rows of numbers", "echo 'Dear reader' > c.txt; sdrfid decode c.txt");
}

TEST(oscilloscopes_tell_their_rate_in_many_ways)
{
    static const char *const files[][2] = {
        {"x-axis,1\r\nsecond,Volt\r\n", "\"%s,%s\\r\\n\", $1, $4"},
        {"Model,MSO54\nSample Interval,1e-06\n\nTIME,CH1\n", "\"%s,%s\\n\", $1, $4"},
        {"X,CH1,Start,Increment,\nSequence,Volt,-2e-03,1e-06\n", "\"%d,%s,\\n\", NR - 1, $4"},
        {"Time;Channel A\n(ms);(mV)\n\n", "\"%d,%03d;%d,5\\n\", NR / 1000, NR % 1000, 1000 * $4"},
        {"AC coupled\nTime,V\n", "\"%s,%f\\n\", $1, $4 - 0.45"},
        {"A detector that inverts\nTime,V\n", "\"%s,%f\\n\", $1, 2 - $4"},
    };
    save_table();
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        save_text("scope.csv", files[i][0], files[i][1]);
        assert_read("scope.csv");
    }
    expect(0, "echo 1.5, >> scope.csv");
    assert_read("scope.csv");
    assert_usage_error("line 900 has no number",
                       "sed -i '900s/,.*/,/' scope.csv; sdrfid decode scope.csv");
    save_text("units.csv", "Time,I,Q\ns,mV,mV\n", "\"%s,%s,%s\\n\", $1, $2, $3");
    assert_read("units.csv");
    save_text("two.csv", "TIME,CH1,CH2\n", "\"%s,0,%s\\n\", $1, $4");
    assert_usage_error("2 channels: 1 (CH1), 2 (CH2)", "sdrfid decode two.csv");
    assert_read("two.csv --channel ch2");
}

TEST(sigmf_archives_are_read_in_place)
{
    make_read();
    write_bytes("a.sigmf-data", pairs, 8 * count);
    write_file("a.sigmf-meta",
               "{\"global\": {\"core:datatype\": \"cf32_le\", \"core:sample_rate\": 1e6},"
               "\"captures\": [{\"core:sample_start\": 0, \"core:frequency\": 9e8}]}");
    expect(
        0,
        "d=$(printf 'long%%.0s' {1..30}); mkdir $d; cp a.sigmf-* $d; tar -H pax -cf one.sigmf $d;"
        "cp a.sigmf-meta $d/b.sigmf-meta; cp a.sigmf-data $d/b.sigmf-data; tar -H gnu --sort=name "
        "-cf two.sigmf $d");
    assert_read_at("one.sigmf", 9e8);
    assert_usage_error("2 recordings: a, b. Choose one with --variable", "sdrfid decode two.sigmf");
    assert_read("two.sigmf --variable b");
    assert_usage_error("cut off", "head -c 20480 two.sigmf > cut.sigmf; sdrfid decode cut.sigmf");
    assert_usage_error("not a SigMF archive", "cp a.sigmf-data no.sigmf; sdrfid decode no.sigmf");
    assert_usage_error("unpack it first", "gzip one.sigmf; sdrfid decode one.sigmf.gz");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sound_files_have_their_rate_and_frequency),
        cmocka_unit_test(matlab_files_of_each_version),
        cmocka_unit_test(a_matlab_variable_is_chosen_or_the_choice_is_named),
        cmocka_unit_test(a_matlab_array_that_claims_too_much_is_refused_unread),
        cmocka_unit_test(numpy_arrays_in_either_order),
        cmocka_unit_test(text_as_programs_write_it),
        cmocka_unit_test(oscilloscopes_tell_their_rate_in_many_ways),
        cmocka_unit_test(sigmf_archives_are_read_in_place),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
