// Names and types that C has no way to write.
#include <cstdio>

namespace geo {
struct Shape {
	int sides;
};

class Square : public Shape {
public:
	static int made;
	long side;
	__attribute__((noipa)) long area(const int &times) const { return side * side * times; }
};

__attribute__((noipa)) int twice(int n) { return 2 * n; }
__attribute__((noipa)) long twice(long n) { return 2 * n; }
template <typename T> __attribute__((noipa)) T larger(T a, T b) { return a > b ? a : b; }
}

int main()
{
	geo::Square square;

	square.sides = 4;
	square.side = 5;
	long area = square.area(3);
	int small = geo::twice(1);
	long large = geo::twice(2L);
	std::printf("%ld %d %ld %d\n", area, small, large, geo::larger(6, 7));
}
