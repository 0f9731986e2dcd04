const { hrtime } = process;

/** Microseconds from some fixed moment. It is read twice for each command, and costs half of `performance.now`. */
export function readStopwatch(): number {
  const time = hrtime();
  return time[0] * 1e6 + time[1] / 1000;
}
