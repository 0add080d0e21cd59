function check {
	typeset -i twice=$1*2
	if (( twice > 10 && $1 != 7 )); then echo big $twice; else echo small; fi
}
check 6; check 7; echo "[$twice]"
count=0
while (( count < 3 )); do (( count++ )); done; echo $count $((--count)); let count*=4; echo $count
((0)); echo $?; ( (echo nested) )
words='a b'
[[ $words == a* && $words != "a*" ]] && echo pattern
[[ "$1" > 0 ]] || echo no argument
[[ -z $none && ( -d /none || ! -f /none ) ]] && echo grouped
[[ count -gt 7 || $(echo unwanted >&2) ]] && echo lazy
