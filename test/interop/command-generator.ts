// Random commands of every data type, within what Redis 7.0 has and answers as Valkey does.
import fc from 'fast-check';

const LONG = 'long'.repeat(30);
const numbered = (prefix: string, count: number) => Array.from({ length: count }, (_, i) => `${prefix}${i}`);
export const KEYS = [...'slhtzxp'].flatMap((type) => numbered(type, 2));
// String commands would corrupt a HyperLogLog, which the two servers notice at different times.
const anyKey = fc.constantFrom(...KEYS.filter((key) => !key.startsWith('p')));
const keyOf = (type: string) =>
  fc.oneof({ weight: 12, arbitrary: fc.constantFrom(...numbered(type, 2)) }, anyKey);
const between = (min: number, max: number) => fc.integer({ min, max }).map(String);
const orJunk = (usual: fc.Arbitrary<string>) =>
  fc.oneof({ weight: 40, arbitrary: usual }, fc.constantFrom('junk', '1.5.', '9223372036854775808'));

/** What each `$name` of a template stands for. */
const ARGUMENTS: Record<string, fc.Arbitrary<string>> = {
  key: anyKey,
  string: keyOf('s'),
  list: keyOf('l'),
  hash: keyOf('h'),
  set: keyOf('t'),
  zset: keyOf('z'),
  stream: keyOf('x'),
  hll: fc.constantFrom('p0', 'p1'),
  word: fc.oneof(between(-3, 9), fc.constantFrom(...'abcdef', '', LONG, '\xff\0\r\n', '9223372036854775807')),
  index: orJunk(between(-9, 9)),
  count: orJunk(between(0, 5)),
  // Quarters, since Redis 7.0 prints other fractions with more digits than Valkey does.
  score: fc.integer({ min: -12, max: 13 }).map((quarters) => (quarters > 12 ? 'junk' : String(quarters / 4))),
  bound: fc.constantFrom('-inf', '+inf', '0', '(0', '1', '(2', '-1.5'),
  decimal: orJunk(fc.constantFrom('0.1', '-2.7', '1e3', '3')),
  time: between(4_000_000_000, 4_000_000_005),
  id: fc.tuple(between(1, 40), between(0, 2)).map((halves) => halves.join('-')),
  name: fc.constantFrom('ann', 'bob'),
};

/** `a|b` is a choice, `[a,b]` is two words that may be left out, and `{a,b}` is two words up to four times. */
const TEMPLATES = `
  SET $string $word [NX|XX] [GET] [KEEPTTL]; SET $string $word EXAT $time; GET|GETDEL|STRLEN|INCR|DECR $string
  SETNX|GETSET|APPEND $string $word; MSET|MSETNX {$string,$word}; MGET {$key}; INCRBY|DECRBY $string $index
  INCRBYFLOAT $string $decimal; GETRANGE $string $index $index; SETRANGE $string $count $word
  GETEX $string [PERSIST]; LCS $string $string [LEN|IDX] [MINMATCHLEN,$count] [WITHMATCHLEN]
  SETBIT $string $count 0|1; GETBIT $string $count; BITCOUNT $string [0|1|-2,2|-1]; BITPOS $string 0|1 [0|1|-1]
  BITOP AND|OR|XOR $string {$string}; BITFIELD $string [OVERFLOW,SAT|FAIL] INCRBY|SET u4|i5 $count $index
  PFADD $hll {$word}; PFCOUNT $hll

  DEL|UNLINK $key; EXISTS|TOUCH {$key}; TYPE|PERSIST|EXPIRETIME|PEXPIRETIME $key; RENAME|RENAMENX $list $list
  COPY $hash $hash [REPLACE]; COPY $set $set [REPLACE]; EXPIREAT $key $time [NX|XX|GT|LT]; EXPIREAT $key 1
  KEYS *|l*|?1|[a-h]?; DBSIZE
  SORT $list [LIMIT,$index,$index] [GET,#|s*|h*->a] [ASC|DESC] [ALPHA] [STORE,$list]
  SORT_RO $set [BY,s*|h*->a] [DESC]; SORT $list|$zset BY nosort [LIMIT,$count,$count] [DESC] STORE $list

  LPUSH|RPUSH $list {$word}; LPUSH|RPUSH $list {$word}; LPUSH|RPUSH $list {$word}; LPUSHX|RPUSHX $list {$word}
  LPOP|RPOP $list [$count]; LLEN $list; LINDEX $list $index; LSET $list $index $word; LRANGE $list $index $index
  LTRIM $list $count $index; LREM $list $index $word; LINSERT $list BEFORE|AFTER $word $word
  LPOS $list $word [RANK,$index] [COUNT,$count] [MAXLEN,$count]; RPOPLPUSH $list $list
  LMOVE $list $list LEFT|RIGHT LEFT|RIGHT; LMPOP 2 $list $list LEFT|RIGHT [COUNT,$count]
  BLPOP|BRPOP {$list} 0; BLMOVE $list $list LEFT|RIGHT LEFT|RIGHT 0; BLMPOP 0 1 $list LEFT|RIGHT [COUNT,$count]

  HSET|HMSET $hash {$word,$word}; HSET $hash {$word,$word}; HSETNX $hash $word $word; HDEL|HMGET $hash {$word}
  HGET|HEXISTS|HSTRLEN $hash $word; HLEN|HGETALL|HKEYS|HVALS $hash; HINCRBY $hash $word $index
  HINCRBYFLOAT $hash $word $decimal

  SADD $set {$word}; SADD $set {$word}; SADD $set {$index}; SREM|SMISMEMBER $set {$word}; SISMEMBER $set $word
  SCARD|SMEMBERS $set; SMOVE $set $set $word; SINTER|SUNION|SDIFF {$set}; SRANDMEMBER $set 0|100
  SINTERSTORE|SUNIONSTORE|SDIFFSTORE $set {$set}; SINTERCARD 2 $set $set [LIMIT,$index]

  ZADD $zset [NX|XX] [GT|LT] [CH] {$score,$word}; ZADD $zset {$score,$word}; ZADD $zset {$score,$word}
  ZINCRBY $zset $score $word; ZREM|ZMSCORE $zset {$word}; ZSCORE|ZRANK|ZREVRANK $zset $word; ZCARD $zset
  ZCOUNT|ZREMRANGEBYSCORE $zset $bound $bound; ZRANGE $zset $index $index [REV] [WITHSCORES]
  ZRANGE $zset $bound $bound BYSCORE [REV] [LIMIT,$count,$index] [WITHSCORES]; ZREMRANGEBYRANK $zset $index $index
  ZRANGESTORE $zset $zset $index $index; ZPOPMIN|ZPOPMAX $zset [$count]; ZMPOP 2 $zset $zset MIN|MAX [COUNT,$count]
  ZUNION|ZINTER 2 $zset $set [AGGREGATE,MIN|MAX] [WITHSCORES]; ZDIFF 2 $zset $zset [WITHSCORES]
  ZUNIONSTORE|ZINTERSTORE $zset 2 $zset $zset [WEIGHTS,1|2,1|3]; BZPOPMIN|BZPOPMAX {$zset} 0

  XADD $stream [NOMKSTREAM] [MAXLEN,$count] $id {$word,$word}; XADD $stream $id $word $word; XLEN $stream
  XRANGE $stream -|$id +|$id [COUNT,1|3]; XREVRANGE $stream +|$id -|$id; XDEL $stream {$id}; XTRIM $stream MINID $id
  XREAD [COUNT,$count] STREAMS $stream $id; XGROUP CREATE $stream $name 0|$id [MKSTREAM]
  XREADGROUP GROUP $name $name [COUNT,$count] [NOACK] STREAMS $stream >|>|0; XACK $stream $name {$id}
  XPENDING $stream $name; XGROUP DELCONSUMER $stream $name $name
`;

function wordsOf(token: string): fc.Arbitrary<string[]> {
  const group = /^([[{])(.*)[\]}]$/.exec(token);
  if (group === null) {
    const choices = token
      .split('|')
      .map((choice) => (choice[0] === '$' ? ARGUMENTS[choice.slice(1)] : fc.constant(choice)));
    return fc.oneof(...choices).map((word) => [word]);
  }
  const [minLength, maxLength] = group[1] === '[' ? [0, 1] : [1, 4];
  return fc.array(sequenceOf(group[2].split(',')), { minLength, maxLength }).map((repeats) => repeats.flat());
}

function sequenceOf(tokens: string[]): fc.Arbitrary<string[]> {
  return fc.tuple(...tokens.map(wordsOf)).map((parts) => parts.flat());
}

/** `more` are further templates. */
export function randomCommands(count: number, ...more: string[]): string[][] {
  const templates = [...TEMPLATES.trim().split(/\s*[;\n]\s*/), ...more];
  const command = fc.oneof(...templates.map((template) => sequenceOf(template.split(' '))));
  return fc.sample(command, { numRuns: count, unbiased: true });
}
