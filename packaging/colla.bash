# Bash completion for colla. It reads the program's own help, so it is never out of date.
# shellcheck shell=bash

_colla() {
    local word=${COMP_WORDS[COMP_CWORD]} choices
    if [[ $COMP_CWORD -eq 1 ]]; then
        choices="$("$1" --help | sed -n 's/^  \([a-z]\+\) .*/\1/p') --help --version"
    elif [[ $word == -* ]]; then
        choices="$("$1" "${COMP_WORDS[1]}" --help 2> /dev/null | sed -n 's/^  \(-[a-z-]\+\).*/\1/p') --help"
    else
        return
    fi
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}
complete -o default -F _colla colla
