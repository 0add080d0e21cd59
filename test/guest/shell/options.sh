# How a script that wraps D reads its command line.
options() {
	OPTIND=1
	while getopts "$letters" name "$@"; do
		case $name in
		b | :) echo "$name=$OPTARG" ;;
		\?) echo "unknown" ;;
		*) echo "$name" ;;
		esac
	done 2>/dev/null
	shift `expr $OPTIND - 1`
	echo "left: $*"
}
letters=ab:c
options -a -b 7 -cbtext -ca rest -a
options -x -- -a
options - -a
options -b
letters=:ab:
options -b
set -- -ab one two; OPTIND=1
while getopts ab: name; do echo "$name"; done; echo $OPTIND

cat <<-END >&2
		USAGE: tool [-a]
		       	-a	# $2
	END
a=1 b=0
[ $a -eq 1 -a $b -eq 1 ] || echo not both
[ $a -eq 0 -o $b -eq 1 -o \
    "$*" != "" ] && echo one of them
[ ! \( $a = 1 -o $b = 1 \) -a x ] || echo grouped
[ ! = ! ] && [ \( ! \) ] && [ -c /dev/null ] && echo operands
expr 2 + 3 \* 4 - \( 7 / 2 \) % 2; expr 1 - 1; echo $?
expr 10 \> 9; expr b \< a; expr '' \| word; expr 3 \& 0
expr 120ms : '[0-9]*'; expr lib/x.d : '.*/\(.*\)\.d$'; expr abc : 'x\(.\)'
expr 1 / 0 2>/dev/null; echo $?
basename /a/b.d .d; basename a//; basename /; dirname /a/b/; dirname a; dirname /a
env A=1 A=2 sh -c 'echo $A'
echo "`echo \`echo nested\``"
