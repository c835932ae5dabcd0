/* Debian's MinGW runs on Linux. Copies of this program, named gcc.exe and so on, let a program under
   Wine use it as if it were installed on Windows. They hand their arguments to SCRIPT, which is
   tool.sh, and pass on its output and exit status. */
#include <direct.h>
#include <fcntl.h>
#include <io.h>
#include <stdio.h>
#include <stdlib.h>
#include <windows.h>

static char *utf8(const wchar_t *text) {
    int size = WideCharToMultiByte(CP_UTF8, 0, text, -1, NULL, 0, NULL, NULL);
    char *bytes = malloc(size);
    WideCharToMultiByte(CP_UTF8, 0, text, -1, bytes, size, NULL, NULL);
    return bytes;
}

static void pass_on(const wchar_t *path, FILE *stream) {
    FILE *file = _wfopen(path, L"rb");
    _setmode(_fileno(stream), _O_BINARY);
    for (int byte; (byte = fgetc(file)) != EOF;) fputc(byte, stream);
    fclose(file);
    DeleteFileW(path);
}

int wmain(int count, wchar_t **arguments) {
    LONG (*spawn)(char **, int wait) =
        (void *)GetProcAddress(GetModuleHandleW(L"ntdll"), "__wine_unix_spawnvp");
    wchar_t name[MAX_PATH], temporary[MAX_PATH], output[MAX_PATH], errors[MAX_PATH];
    GetModuleFileNameW(NULL, name, MAX_PATH);
    GetTempPathW(MAX_PATH, temporary); /* A Linux program cannot write to Wine's pipes. */
    GetTempFileNameW(temporary, L"out", 0, output);
    GetTempFileNameW(temporary, L"err", 0, errors);

    char **words = calloc(count + 6, sizeof *words), **word = words;
    *word++ = "bash";
    *word++ = SCRIPT;
    *word++ = utf8(name);
    *word++ = utf8(_wgetcwd(NULL, 0));
    *word++ = utf8(output);
    *word++ = utf8(errors);
    for (int i = 1; i < count; i++) *word++ = utf8(arguments[i]);
    int status = spawn(words, TRUE);
    pass_on(output, stdout);
    pass_on(errors, stderr);
    return status;
}
