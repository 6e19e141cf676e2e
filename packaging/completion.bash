# shellcheck shell=bash
# Bash completion for sdrfid. It asks the program, so it knows every option that the program does.

_sdrfid_offer() {
    mapfile -t COMPREPLY < <(compgen -W "$1" -- "$current")
}

_sdrfid() {
    local program=${1/#\~\//$HOME/} current=$2 previous=$3 subcommand=${COMP_WORDS[1]} help choices
    COMPREPLY=()
    if [ "$COMP_CWORD" -eq 1 ] || [ "$subcommand" = help ]; then
        _sdrfid_offer "$("$program" --help | awk '/^$/ { on = 0 } on { print $1 } /^Subcommands/ { on = 1 }') --help --version"
        return
    fi
    help=$("$program" help "$subcommand" 2>/dev/null) || return 0
    [ "$previous" = = ] && previous=${COMP_WORDS[COMP_CWORD - 2]}

    if [ "$previous" = --radio ]; then
        _sdrfid_offer "sim sim: ip: usb: local: soapy:driver="
        [[ ${COMPREPLY[*]} == *[:=] ]] && compopt -o nospace 2>/dev/null
    elif [[ $previous == --* ]] && grep -qE -- "^  $previous [^ ]" <<<"$help"; then
        # A wrong value is answered with the right ones, and --help keeps anything from running.
        choices=$("$program" "$subcommand" --help "$previous" '?' 2>&1 >/dev/null | sed -n 's/.* is not one of //p')
        _sdrfid_offer "${choices//,/}"
    elif [[ $current == -* ]]; then
        _sdrfid_offer "$(awk '/^  --/ { print $1 }' <<<"$help")"
    else
        _sdrfid_offer "$(awk 'NR == 1 && $4 ~ /^[a-z|]+$/ { gsub(/\|/, " ", $4); print $4 }' <<<"$help")"
    fi
    return 0
}

complete -o default -F _sdrfid sdrfid
