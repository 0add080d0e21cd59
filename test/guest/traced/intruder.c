// One function ends by jumping into the middle of another, as assembly in glibc does.
#define FUNCTION(name, body) ".globl " #name "; .type " #name ", @function; " #name ": " body "; .size " #name ", . - " #name "\n"

#ifdef __sparc__
asm(".text; .balign 4\n" FUNCTION(shared_head, "ba .Lmiddle; nop") FUNCTION(shared_tail, "nop; .Lmiddle: retl; nop"));
#else
asm(".text\n" FUNCTION(shared_head, "nop; jmp .Lmiddle") FUNCTION(shared_tail, "nop; .Lmiddle: ret"));
#endif

void shared_head(void), shared_tail(void);

int main(void)
{
	shared_head();
	shared_tail();
	return 0;
}
