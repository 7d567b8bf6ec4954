// The stacks of shapes.rs in C++, as a shared library (-DLIBRARY) or as the program that calls it.

#define SPIN(laps) { unsigned long n = laps; asm volatile("1: dec %0; jnz 1b" : "+r"(n)); }
#define INLINE inline __attribute__((always_inline))

namespace shapes {

void top();

#ifdef LIBRARY
template <int Laps> INLINE void inner() { SPIN(Laps) }

INLINE void middle() {
  inner<1000>();
  SPIN(2000)
}

__attribute__((noipa)) void outlined(unsigned long laps) { SPIN(laps) }

INLINE void calls_briefly() { outlined(3000); }

void top() {
  middle();
  calls_briefly();
  SPIN(500)
}
#endif

}  // namespace shapes

#ifndef LIBRARY
#include <string>

int main(int count, char**) {
  shapes::top();
  return std::string(count * 100, 'x').empty();
}
#endif
