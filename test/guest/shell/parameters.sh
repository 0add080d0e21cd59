path=/usr/lib/libc.so.1
echo ${#path} ${path%.*} ${path%%.*} ${path#*/} ${path##*/} ${path%x} "${path#"/usr"}"
echo ${new:=made} $new ${new:=other} "${none+set}" "${new:+set}"
(: ${none:?is needed}) 2>/dev/null; echo $?
(set -u; echo ${none-fine}; echo $none) 2>/dev/null; echo $?
(set -f; echo /*)
show() { printf '<%s>' "$@"; echo; }
list='a: b::c :d'
(IFS=:; show $list; set -- x y; show "$*" $@)
(IFS=': '; show $list)
echo 'root:x:0: a b ' | { IFS=: read name password rest; show "$name" "$rest" "${#IFS}"; }
echo '  kept  ' | { IFS= read -r line; show "$line"; }
n=5
echo $((n += 2)) $((n <<= 1)) $((m = n > 9 ? 0x1F : 1 / 0)) $((0 && (n = 1))) $((010 + m)) $((n == 14)) $((n <= 3)) $n
inner() { local n=1 other; other=2; echo $n; }
inner; echo $n "[$other]"
command -v inner; command -v no-such-thing || echo absent
(trap 'echo leaving $?' EXIT; exit 3); echo $?
(trap 'echo after' 0; /bin/echo program)
trap 'echo caught' USR1; kill -s USR1 $$; echo goes on
trap '' TERM; kill $$; trap - USR1 TERM
trap 'echo the end' 0
echo "$(echo only here)"
false
