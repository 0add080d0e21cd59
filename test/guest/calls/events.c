// epoll, eventfd and timerfd.
#include "calls.h"

#include <sys/eventfd.h>
#include <sys/timerfd.h>

static int watch(int epoll, int operation, int fd, uint32_t events)
{
	return epoll_ctl(epoll, operation, fd, &(struct epoll_event){ events, { .u64 = 0x1122334455667788 } });
}

static void show_events(const char *what, int epoll, int milliseconds)
{
	struct epoll_event events[4];
	int count = epoll_wait(epoll, events, 4, milliseconds);

	printf("%s: %d", what, count);
	for (int i = 0; i < count; i++)
		printf(" %#x/%lx", events[i].events, (long)events[i].data.u64);
	puts("");
}

HANDLER static void ignore(int number, siginfo_t *info, void *context)
{
}

static void epolls(void)
{
	int epoll = epoll_create1(EPOLL_CLOEXEC), outer = epoll_create(1), ends[2];
	struct epoll_event event;
	char text[8];

	pipe(ends);
	SHOW(watch(epoll, EPOLL_CTL_MOD, ends[0], EPOLLIN));
	SHOW(watch(epoll, EPOLL_CTL_ADD, ends[0], EPOLLIN));
	SHOW(watch(epoll, EPOLL_CTL_ADD, ends[0], EPOLLIN));
	SHOW(watch(epoll, EPOLL_CTL_ADD, epoll, EPOLLIN));
	SHOW(watch(epoll, EPOLL_CTL_ADD, 200, EPOLLIN));
	SHOW(watch(epoll, EPOLL_CTL_ADD, open("/etc/passwd", O_RDONLY), EPOLLIN));
	SHOW(watch(outer, EPOLL_CTL_ADD, epoll, EPOLLIN));
	SHOW(watch(epoll, EPOLL_CTL_ADD, outer, EPOLLIN));
	SHOW(epoll_wait(ends[0], &event, 1, 0));
	SHOW(epoll_wait(epoll, &event, 0, 0));
	show_events("empty", epoll, 5);
	write(ends[1], "abcd", 4);
	show_events("level", epoll, -1);
	show_events("level again", epoll, 0);
	show_events("from outside", outer, 0);
	show_poll("polled", epoll, POLLIN);

	watch(epoll, EPOLL_CTL_MOD, ends[0], EPOLLIN | EPOLLET);
	show_events("edge", epoll, 0);
	read(ends[0], text, 1);
	show_events("read in part", epoll, 0);
	write(ends[1], "e", 1);
	show_events("written again", epoll, 0);

	watch(epoll, EPOLL_CTL_MOD, ends[0], EPOLLIN | EPOLLONESHOT);
	show_events("one shot", epoll, 0);
	close(ends[1]);
	show_events("spent", epoll, 0);
	watch(epoll, EPOLL_CTL_MOD, ends[0], EPOLLIN);
	int copy = dup(ends[0]);
	close(ends[0]);
	show_events("open under another number", epoll, 0);
	close(copy);
	show_events("closed", epoll, 0);

	socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends);
	watch(epoll, EPOLL_CTL_ADD, ends[0], EPOLLIN | EPOLLOUT | EPOLLRDHUP | EPOLLET);
	show_events("a new socket", epoll, 0);
	show_events("no news", epoll, 0);
	shutdown(ends[1], SHUT_WR);
	show_events("half closed", epoll, 0);
	SHOW(epoll_ctl(epoll, EPOLL_CTL_DEL, ends[0], NULL));

	handle(SIGUSR1, ignore, SA_RESTART);
	sigprocmask(SIG_BLOCK, only(SIGUSR1), NULL);
	raise(SIGUSR1);
	SHOW(epoll_pwait(epoll, &event, 1, -1, only(0)));

	int seen = 0;
	for (int i = 0; i < 3; i++)
		epoll_ctl(epoll, EPOLL_CTL_ADD, eventfd(1, 0), &(struct epoll_event){ EPOLLIN, { .u32 = 1 << i } });
	for (int i = 0; i < 3; i++)
		seen |= epoll_wait(epoll, &event, 1, 0) * event.data.u32;
	printf("one at a time, each gets its turn: %d\n", seen);
}

static long take(int fd)
{
	uint64_t count;

	return read(fd, &count, sizeof(count)) < 0 ? -1 : (long)count;
}

static void counters(void)
{
	int counter = eventfd(3, EFD_NONBLOCK), semaphore = eventfd(2, EFD_SEMAPHORE | EFD_NONBLOCK);

	SHOW(eventfd_write(counter, 4));
	SHOW(read(counter, &(int){ 0 }, sizeof(int)));
	SHOW(take(counter));
	SHOW(take(counter));
	show_poll("zero", counter, 0);
	SHOW(eventfd_write(counter, UINT64_MAX));
	SHOW(eventfd_write(counter, UINT64_MAX - 1));
	SHOW(eventfd_write(counter, 1));
	show_poll("full", counter, 0);
	for (int i = 0; i < 3; i++)
		SHOW(take(semaphore));
}

static void timers(void)
{
	int timer = timerfd_create(CLOCK_MONOTONIC, 0), wall = timerfd_create(CLOCK_REALTIME, TFD_NONBLOCK);
	int epoll = epoll_create1(0);
	struct itimerspec setting = { { 1000 } };

	OPENS(timerfd_create(CLOCK_PROCESS_CPUTIME_ID, 0));
	SHOW(timerfd_gettime(epoll, &setting));
	SHOW(timerfd_settime(timer, 0, &(struct itimerspec){ { 0 }, { 0, -1 } }, NULL));
	SHOW(take(wall));
	SHOW(timerfd_settime(timer, 0, &(struct itimerspec){ { 0 }, { 0, 5000000 } }, NULL));
	SHOW(take(timer));
	show_poll("spent", timer, 0);

	clock_gettime(CLOCK_REALTIME, &setting.it_value);
	setting.it_value.tv_sec -= 2500;
	SHOW(timerfd_settime(wall, TFD_TIMER_ABSTIME, &setting, NULL));
	show_poll("started in the past", wall, POLLIN);
	SHOW(take(wall));
	SHOW(timerfd_settime(wall, 0, &(struct itimerspec){ 0 }, &setting));
	printf("every %ld s, next in %ld00 s\n", setting.it_interval.tv_sec, (setting.it_value.tv_sec + 50) / 100);

	watch(epoll, EPOLL_CTL_ADD, timer, EPOLLIN | EPOLLET);
	timerfd_settime(timer, 0, &(struct itimerspec){ { 0, 2000000 }, { 0, 2000000 } }, NULL);
	for (int i = 0; i < 3; i++) {
		show_events("tick", epoll, -1);
		take(timer);
	}
}

// Every period counts, however short.
static void overruns(void)
{
	timer_t timer;
	siginfo_t info;
	struct sigevent event = { .sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGUSR1 };

	timer_create(CLOCK_MONOTONIC, &event, &timer);
	timer_settime(timer, 0, &(struct itimerspec){ { 0, 1000 }, { 0, 1000 } }, NULL);
	usleep(20000);
	sigwaitinfo(only(SIGUSR1), &info);
	timer_delete(timer);
	SHOW(info.si_overrun > 19000);
}

int main(void)
{
	epolls();
	counters();
	timers();
	overruns();
}
