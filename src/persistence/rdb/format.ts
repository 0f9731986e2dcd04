// The numbers of the RDB format, which Redis and Valkey share up to version 11.

/** Redis 7.0's version. Every later Redis and Valkey loads it. */
export const PORTABLE_VERSION = 10;
/** Redis 7.4's version, the last of Redis's that we read. */
export const LATEST_REDIS_VERSION = 12;
/** Valkey 9's version, the first of Valkey's with a place for the expiry of a hash's field. */
export const VALKEY_VERSION = 80;

export function isReadableVersion(version: number): boolean {
  return (version >= 1 && version <= LATEST_REDIS_VERSION) || version === VALKEY_VERSION;
}

/** The byte before a key, which says how its value is laid out. */
export const ValueCode = {
  string: 0,
  list: 1,
  set: 2,
  zsetWithTextScores: 3,
  hash: 4,
  zset: 5,
  module: 7,
  hashZipmap: 9,
  listZiplist: 10,
  intset: 11,
  zsetZiplist: 12,
  hashZiplist: 13,
  listOfZiplists: 14,
  stream: 15,
  hashListpack: 16,
  zsetListpack: 17,
  listOfListpacks: 18,
  streamWithCounters: 19,
  setListpack: 20,
  streamWithActiveTimes: 21,
  /** From here the two projects differ. In Redis, 22 and 23 belong to the release candidates of 7.4. */
  valkeyExpiringHash: 22,
  redisEarlyExpiringListpack: 23,
  redisExpiringHash: 24,
  redisExpiringListpack: 25,
} as const;

/** The bytes that stand where a value's code could, and introduce something else. */
export const Opcode = {
  slotImport: 243,
  slotInfo: 244,
  library: 245,
  moduleAux: 247,
  idleTime: 248,
  frequency: 249,
  aux: 250,
  databaseSize: 251,
  expiryInMilliseconds: 252,
  expiryInSeconds: 253,
  selectDatabase: 254,
  end: 255,
} as const;

/** The first byte of a length or a string. Below `wide`, its top two bits choose 6 or 14 bits of length. */
export const Prefix = {
  twoBytes: 0x40,
  wide: 0x80,
  widest: 0x81,
  int8: 0xc0,
  int16: 0xc1,
  int32: 0xc2,
  compressed: 0xc3,
} as const;

/** Bytes that cannot be loaded. The message gives the cause, and whoever catches it adds the place. */
export class FormatError extends Error {}

export function malformed(cause: string): never {
  throw new FormatError(cause);
}
