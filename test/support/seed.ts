import fc from 'fast-check';

// Properties are repeatable. Set SEED to explore other inputs.
fc.configureGlobal({ seed: Number(process.env.SEED ?? 6379) });
