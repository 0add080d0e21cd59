/* print() of text, characters, pointers and arrays of structs, as dt_print.c has them. */
#pragma D option quiet

struct point { char x; };
struct all { string s; char full[2]; char rows[2][3]; struct point at[2]; };
struct all all;

BEGIN
{
	all.s = "a\"b";
	all.full[0] = 'h'; all.full[1] = '\n';
	all.rows[0][0] = 'r';
	print(all.rows[0]);
	print((int (*)())`kernel_main);
	print(all);
	exit(0);
}
