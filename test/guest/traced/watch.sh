#!/usr/bin/sh
# A tool of the kind that wraps D in a shell script: options become inline constants, and choose among actions by ?:.
calls=0; opens=0; execs=0; disk=0; name=.
while getopts cdn:ox option
do
	case $option in
	c)	calls=1 ;;
	d)	disk=1 ;;
	n)	name=$OPTARG ;;
	o)	opens=1 ;;
	x)	execs=1 ;;
	?)	cat <<-END >&2
		usage: watch [-cdox] [-n name] command
		END
		exit 1
	esac
done
shift `expr $OPTIND - 1`
if [ $calls -eq 0 -a $opens -eq 0 -a $execs -eq 0 -a $disk -eq 0 -o "$*" = "" ]; then
	$0 -? 2>&1 | grep usage:.watch
	exit 2
fi

program='
 #pragma D option quiet
 #pragma D option switchrate=10hz
 inline int CALLS = '$calls';
 inline int OPENS = '$opens';
 inline int EXECS = '$execs';
 inline int DISK = '$disk';
 inline string NAME = "'$name'";

 dtrace:::BEGIN { self->began = 0; self->wanted = 0; }
 syscall:::entry /progenyof($target)/
 {
	(NAME == "." || NAME == execname) ? self->wanted = 1 : 1;
	CALLS ? self->began = timestamp : 1;
 }
 syscall::open:entry, syscall::open64:entry /self->wanted/ { self->path = arg0; }
 syscall::read:entry /self->wanted/ { self->buffer = arg1; self->size = arg2; }
 syscall::open:return, syscall::open64:return /self->path/
 {
	self->why = errno == 0 ? "" : " failed";
	OPENS ? printf("open %s%s\n", copyinstr(self->path), self->why) : 1;
	self->path = 0;
	self->why = 0;
 }
 syscall::exec:return, syscall::exece:return /EXECS && errno == 0/
 {
	OPENS ? printf("exec %S\n", curpsinfo->pr_psargs) : printf("%s\n", execname);
 }
 syscall::pread:return, syscall::read:return, syscall::stime:return /self->wanted && self->began/
 {
	this->text = stringof(copyin(self->buffer, self->size));
	CALLS ? @reads["read"] = count() : 1;
 }
 syscall:::return { self->wanted = 0; }

 io:::start /!busy[args[1]->dev_statname]/ { idle++; }
 io:::start /execname == NAME && args[0]->b_flags & B_PHYS/
 {
	busy[args[1]->dev_statname]++;
	asker[args[0]->b_edev, args[0]->b_blkno] = (char *)curpsinfo->pr_psargs;
 }
 io:::done /asker[args[0]->b_edev, args[0]->b_blkno] != 0/
 {
	busy[args[1]->dev_statname]--;
	this->dev = args[0]->b_edev;
	this->block = args[0]->b_blkno;
	self->who = (int)asker[this->dev, this->block] == 0 ? "" : asker[this->dev, this->block];
	asker[this->dev, this->block] = 0;
	never_set[this->dev, this->block] = 0;
	DISK ? printf("block %d, %d bytes, for %S\n", this->block, args[0]->b_bcount, self->who) : 1;
	self->who = 0;
 }
 dtrace:::END { CALLS ? printa("%s %@d\n", @reads) : 1; }
'
/usr/sbin/dtrace -x evaltime=exec -n "$program" -c "$*"
