# Run a MinGW tool for tool.c. The arguments are its .exe, the working folder, the files for its output
# and its errors, and then its own arguments, all with the paths of Windows.
words=("${@//\\//}")
words=("${words[@]//[Zz]:\///}")
words=("${words[@]//[Cc]:\//$WINEPREFIX/drive_c/}")
tool=$(basename "${words[0]}" .exe)
# Debian's gcc links the old msvcrt, unless it is told to link the runtime that Python uses.
[ "$tool" != cc ] || tool=gcc
[ "$tool" != gcc ] || runtime=(-D_UCRT "-specs=$(dirname "${words[0]}")/ucrt.specs")
cd "${words[1]}" || exit
[[ ${words[4]} != -print-prog-name=* ]] || exec echo "${words[4]#*=}" >"${words[2]}"
exec "x86_64-w64-mingw32-$tool" "${runtime[@]}" "${words[@]:4}" >"${words[2]}" 2>"${words[3]}"
