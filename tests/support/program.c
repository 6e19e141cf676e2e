#include "support/program.h"

#include <libgen.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/text.h"

static struct {
    struct result result;
    char *out, *err, *file;
    json_t *lines;
} last;

static char *load(const char *path)
{
    FILE *file = fopen(path, "rb");
    long size = file && fseek(file, 0, SEEK_END) == 0 ? ftell(file) : 0;
    char *text = calloc((size_t)size + 1, 1);
    REQUIRE(text);
    if (file) {
        rewind(file);
        REQUIRE(fread(text, 1, (size_t)size, file) == (size_t)size);
        fclose(file);
    }
    return text;
}

const char *read_file(const char *path)
{
    free(last.file);
    return last.file = load(path);
}

void write_bytes(const char *path, const void *bytes, size_t size)
{
    FILE *file = fopen(path, "wb");
    REQUIRE(file && fwrite(bytes, 1, size, file) == size && fclose(file) == 0);
}

void write_file(const char *path, const char *text)
{
    write_bytes(path, text, strlen(text));
}

static pid_t launch(const char *name, const char *before, const char *format, va_list arguments)
{
    char line[8192];
    char folder[4096];
    REQUIRE(getenv("SDRFID") && getenv("SDRFID_ROOT"));
    snprintf(folder, sizeof folder, "%s", getenv("SDRFID"));
    int length =
        snprintf(line, sizeof line, "PATH='%s':$PATH; ROOT=$SDRFID_ROOT; exec >%s.out 2>%s.err; %s",
                 dirname(folder), name, name, before);
    vsnprintf(line + length, sizeof line - (size_t)length, format, arguments);
    unlink(text_of("%s.out", name));
    unlink(text_of("%s.err", name));
    pid_t pid = fork();
    REQUIRE(pid >= 0);
    if (pid == 0) {
        /* A test that fails leaves nothing running. */
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        execlp("bash", "bash", "-o", "pipefail", "-c", line, (char *)NULL);
        _exit(127);
    }
    return pid;
}

const struct result *finish(const char *name, pid_t pid, int signal_number)
{
    int status = 0;
    if (signal_number)
        kill(pid, signal_number);
    REQUIRE(waitpid(pid, &status, 0) == pid);
    free(last.out);
    free(last.err);
    json_decref(last.lines);
    last.lines = NULL;
    last.out = load(text_of("%s.out", name));
    last.err = load(text_of("%s.err", name));
    last.result = (struct result){WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
                                  last.out, last.err};
    if (strstr(last.err, "Sanitizer") || strstr(last.err, "runtime error:"))
        FAIL_TEST("%.4000s", last.err);
    return &last.result;
}

pid_t start(const char *name, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    pid_t pid = launch(name, "exec ", format, arguments);
    va_end(arguments);
    return pid;
}

const struct result *run(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    pid_t pid = launch("run", "", format, arguments);
    va_end(arguments);
    return finish("run", pid, 0);
}

const struct result *expect(int status, const char *format, ...)
{
    char line[8000];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    const struct result *result = run("%s", line);
    if (result->status != status)
        FAIL_TEST("`%s` ended with %d, not %d:\n%.600s\n%.600s", line, result->status, status,
                  result->err, result->out);
    return result;
}

const char *await_text(const char *path, const char *part)
{
    for (int waited = 0; waited < 12000; waited++) {
        const char *found = strstr(read_file(path), part);
        if (found && strchr(found, '\n'))
            return found;
        usleep(10000);
    }
    FAIL_TEST("%s never held \"%s\": %.600s", path, part, read_file(path));
}

static json_t *lines(void)
{
    if (last.lines)
        return last.lines;
    last.lines = json_array();
    for (const char *at = last.out; *at; at += strcspn(at, "\n") + 1) {
        json_t *line = json_loadb(at, strcspn(at, "\n"), JSON_REJECT_DUPLICATES, NULL);
        if (!line || !strchr(at, '\n'))
            FAIL_TEST("not a line of JSON: %.300s", at);
        json_array_append_new(last.lines, line);
    }
    return last.lines;
}

static json_t *find_line(const char *type, size_t wanted, size_t *count)
{
    *count = 0;
    for (size_t i = 0; i < json_array_size(lines()); i++) {
        json_t *line = json_array_get(lines(), i);
        if (strcmp(json_string_value(json_object_get(line, "type")), type) == 0 &&
            (*count)++ == wanted)
            return line;
    }
    return NULL;
}

size_t count_of(const char *type)
{
    size_t count = 0;
    find_line(type, SIZE_MAX, &count);
    return count;
}

json_t *line_of(const char *type, int index)
{
    size_t count = 0;
    json_t *line = find_line(type, index < 0 ? count_of(type) - 1 : (size_t)index, &count);
    if (!line)
        FAIL_TEST("no %s %d in:\n%.900s\n%.400s", type, index, last.out, last.err);
    return line;
}

const char *text_at(const json_t *line, const char *key)
{
    const json_t *value = json_object_get(line, key);
    if (!value || json_is_string(value))
        return json_string_value(value);
    char *dumped = json_dumps(value, JSON_ENCODE_ANY | JSON_COMPACT);
    const char *text = text_of("%s", dumped);
    free(dumped);
    return text;
}

const char *shown_at(const json_t *line, const char *key)
{
    const char *text = text_at(line, key);
    return text ? text : "(none)";
}

double number_at(const json_t *line, const char *key)
{
    if (!json_is_number(json_object_get(line, key)))
        FAIL_TEST("\"%s\" is not a number in %s", key, text_at(line, "type"));
    return json_number_value(json_object_get(line, key));
}

const char *all_of(const char *type, const char *key)
{
    char joined[8000] = "";
    for (size_t i = 0, count = count_of(type); i < count; i++) {
        const char *text = text_at(line_of(type, (int)i), key);
        if (text)
            text_append(joined, sizeof joined, "%s%s", joined[0] ? " " : "", text);
    }
    return text_of("%s", joined);
}

pid_t start_emulator(const char *options)
{
    pid_t pid = start("emulator", "sdrfid emulate --listen 127.0.0.1:0 %s", options);
    const char *uri = await_text("emulator.err", "ip:127.0.0.1:");
    setenv("URI", text_of("%.*s", (int)strcspn(uri, ";"), uri), 1);
    return pid;
}
