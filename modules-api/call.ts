/** How a call runs. Each option names its flag of C's `Call`. */
export interface CallOptions {
  /** 3, 0: the protocol of the reply, 2 unless stated. 'client' is that of the calling client. */
  resp?: 2 | 3 | 'client';
  /** !, A, R: where its effects go. Unlike in C, true by default under 'effects'. */
  replicate?: boolean | 'aof' | 'replicas';
}
