import { expect, test } from 'vitest';
import { Arena } from '../../src/store/arena.ts';

test.for([0, 1, 7, 16_384])('a slot taken and freed in a loop beside %i others reuses one slab', (others) => {
  const arena = new Arena();
  for (let i = 0; i < others; i++) arena.allocate(64);
  const slabs = new Set();
  for (let round = 0; round < 10; round++) {
    const address = arena.allocate(64);
    slabs.add(arena.slabOf(address));
    arena.free(address);
  }
  expect(slabs.size).toBe(1);
});

test.for(['first', 'last'])('an arena emptied from its %s slot keeps at most a small slab', (end) => {
  const arena = new Arena();
  const addresses = Array.from({ length: 100_000 }, () => arena.allocate(64));
  for (const address of end === 'first' ? addresses : addresses.reverse()) arena.free(address);
  expect(arena.reservedBytes).toBeLessThanOrEqual(512);
});

test('slabs grow with the data, so that their numbers last', () => {
  const arena = new Arena();
  const megabyte = 2 ** 20;
  // The memory is never touched, so it costs only addresses.
  const addresses = Array.from({ length: 1100 }, () => arena.allocate(megabyte));
  expect(arena.slabOf(addresses[100]).capacity).toBe(1);
  expect(arena.slabOf(addresses[1099]).capacity).toBe(4);
});
