/* dtrace: -c "sh -c 'echo > /tmp/file; cat /tmp/file > /dev/null'" */
#pragma D option quiet

fbt::regular_write:entry, fbt::regular_read:entry
{
	self->lock = &args[0]->inode->lock;
}

fbt::rw_lock_write:entry, fbt::rw_lock_read:entry
/args[0] == self->lock/
{
	self->how = probefunc;
}

fbt::rw_unlock:entry
/args[0] == self->lock && !seen[self->how]++/
{
	printf("%s: %d %d %d\n", self->how, rw_read_held(args[0]), rw_write_held(args[0]), rw_iswriter(args[0]));
}
