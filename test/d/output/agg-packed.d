/* aggpack at 0, with negative counts, an empty row and wide labels; and agghist without a key. As dt_consume.c has them. */
#pragma D option quiet
#pragma D option aggpack
#pragma D option agghist

BEGIN
{
	@zero["k"] = quantize(0); @zero["k"] = quantize(5);
	@signs["down"] = quantize(1, -9); @signs["down"] = quantize(2, -1); @signs["none"] = quantize(64, 0);
	@wide[1] = lquantize(-100000, -100000, -99998);
	@log = llquantize(2, 10, 0, 1, 10);
	@bare = count();
	exit(0);
}
