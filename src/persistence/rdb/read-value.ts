import { copyBytes } from '../../resp/bytes.ts';
import { addInt64, type Int64, parseDouble, parseInt64 } from '../../resp/numbers.ts';
import type { Database } from '../../store/database.ts';
import type { Entry } from '../../store/entry.ts';
import { type HashValue, hashType } from '../../store/types/hash.ts';
import { type ListValue, listType } from '../../store/types/list.ts';
import { type ModuleTypes, moduleValueType } from '../../store/types/module-value.ts';
import { type SetValue, setType } from '../../store/types/set.ts';
import { type SortedSetValue, sortedSetType } from '../../store/types/sorted-set.ts';
import { streamType } from '../../store/types/stream.ts';
import type { ValueType, ValueView } from '../../store/value-type.ts';
import { LATEST_REDIS_VERSION, malformed, VALKEY_VERSION, ValueCode } from './format.ts';
import { readListpack } from './listpack.ts';
import { readModuleValue } from './module-data.ts';
import { readIntset, readZiplist, readZipmap } from './packed-forms.ts';
import { readStream } from './read-stream.ts';
import type { RdbReader } from './reader.ts';
import { NO_FIELD_EXPIRY } from './write-value.ts';

/** How a node of a list is stored. */
const NodeKind = { oneItem: 1, listpack: 2 } as const;
/** The lengths that stand for a score which has no digits. */
const SPECIAL_SCORES = new Map([
  [253, Number.NaN],
  [254, Number.POSITIVE_INFINITY],
  [255, Number.NEGATIVE_INFINITY],
]);

/** Makes the entry a new value of `type`, and opens it. */
type Create = <View extends ValueView>(type: ValueType<View>) => View;

/** Builds values of every layout, item by item, so that nothing damaged can get into the store. */
export class ValueReader {
  constructor(
    private readonly reader: RdbReader,
    private readonly version: number,
    private readonly moduleTypes: ModuleTypes,
  ) {}

  /** Adds `key`, which `db` lacks, unless its collection is empty. It throws a `FormatError`, and adds nothing. */
  read(code: number, db: Database, key: string, hash: number = db.table.hashOf(key)): Entry | undefined {
    if (code === ValueCode.string) {
      const bytes = this.reader.bytes();
      const entry = db.table.add(key, bytes.length, hash);
      copyBytes(entry.bytes, entry.start, bytes, 0, bytes.length);
      return entry;
    }
    const entry = db.table.add(key, 0, hash);
    let isKept = false;
    try {
      isKept = this.fill(code, (type) => {
        entry.reset(type.name, 0);
        return type.open(entry, db.limits);
      });
      return isKept ? entry : undefined;
    } finally {
      if (!isKept) entry.remove();
    }
  }

  /** False for an empty collection. */
  private fill(code: number, create: Create): boolean {
    switch (code) {
      case ValueCode.list:
      case ValueCode.listZiplist:
      case ValueCode.listOfZiplists:
      case ValueCode.listOfListpacks:
        return this.fillList(create(listType), code).length > 0;
      case ValueCode.set:
      case ValueCode.intset:
      case ValueCode.setListpack:
        return this.fillSet(create(setType), code).size > 0;
      case ValueCode.zset:
      case ValueCode.zsetWithTextScores:
      case ValueCode.zsetZiplist:
      case ValueCode.zsetListpack:
        return this.fillSortedSet(create(sortedSetType), code).size > 0;
      case ValueCode.hash:
      case ValueCode.hashZipmap:
      case ValueCode.hashZiplist:
      case ValueCode.hashListpack:
        return this.fillHash(create(hashType), code).size > 0;
      case ValueCode.valkeyExpiringHash:
      case ValueCode.redisEarlyExpiringListpack:
      case ValueCode.redisExpiringHash:
      case ValueCode.redisExpiringListpack:
        return this.fillExpiringHash(create(hashType), code).size > 0;
      case ValueCode.stream:
      case ValueCode.streamWithCounters:
      case ValueCode.streamWithActiveTimes:
        readStream(this.reader, create(streamType), code);
        return true;
      case ValueCode.module:
        create(moduleValueType).stored = readModuleValue(this.reader, this.moduleTypes);
        return true;
      default:
        return unknownType(code);
    }
  }

  private fillList(list: ListValue, code: number): ListValue {
    for (let nodes = code === ValueCode.listZiplist ? 1 : this.reader.count(); nodes > 0; nodes--) {
      for (const item of this.readListNode(code)) list.push('tail', item);
    }
    return list;
  }

  private readListNode(code: number): string[] {
    const { reader } = this;
    if (code === ValueCode.list) return [reader.text()];
    if (code !== ValueCode.listOfListpacks) return readZiplist(reader.bytes());
    const kind = reader.length();
    if (kind === NodeKind.oneItem) return [reader.text()];
    return kind === NodeKind.listpack
      ? readListpack(reader.bytes())
      : malformed('a list has an unknown kind of node');
  }

  private fillSet(set: SetValue, code: number): SetValue {
    const { reader } = this;
    const add = (member: string): void => checkNew(set.add(member));
    if (code === ValueCode.set) for (let count = reader.count(); count > 0; count--) add(reader.text());
    else (code === ValueCode.intset ? readIntset : readListpack)(reader.bytes()).forEach(add);
    return set;
  }

  private fillSortedSet(set: SortedSetValue, code: number): SortedSetValue {
    const { reader } = this;
    const add = (member: string, score: number): void => {
      if (Number.isNaN(score)) malformed('a score is not a number');
      checkNew(set.set(member, score) === undefined);
    };
    if (code === ValueCode.zset || code === ValueCode.zsetWithTextScores) {
      for (let count = reader.count(); count > 0; count--) {
        add(reader.text(), code === ValueCode.zset ? reader.double() : this.readTextScore());
      }
    } else {
      const items = inGroups(
        2,
        (code === ValueCode.zsetZiplist ? readZiplist : readListpack)(reader.bytes()),
      );
      for (let i = 0; i < items.length; i += 2) add(items[i], parseDouble(items[i + 1]) ?? Number.NaN);
    }
    return set;
  }

  private readTextScore(): number {
    const length = this.reader.byte();
    return (
      SPECIAL_SCORES.get(length) ?? parseDouble(this.reader.raw(length).toString('latin1')) ?? Number.NaN
    );
  }

  private fillHash(hash: HashValue, code: number): HashValue {
    const { reader } = this;
    if (code === ValueCode.hash) {
      for (let count = reader.count(); count > 0; count--) checkNew(hash.set(reader.text(), reader.text()));
      return hash;
    }
    const unpack =
      code === ValueCode.hashListpack
        ? readListpack
        : code === ValueCode.hashZiplist
          ? readZiplist
          : readZipmap;
    const items = inGroups(2, unpack(reader.bytes()));
    for (let i = 0; i < items.length; i += 2) checkNew(hash.set(items[i], items[i + 1]));
    return hash;
  }

  /** Fields that are past their time are kept, and expire as any other does. */
  private fillExpiringHash(hash: HashValue, code: number): HashValue {
    const { reader, version } = this;
    if (version === VALKEY_VERSION && code === ValueCode.valkeyExpiringHash) {
      for (let count = reader.count(); count > 0; count--) {
        checkNew(hash.set(reader.text(), reader.text(), fieldExpiry(reader.time(), NO_FIELD_EXPIRY)));
      }
    } else if (version !== LATEST_REDIS_VERSION) {
      unknownType(code);
    } else {
      // Redis 7.4 starts with the soonest expiry, which its release candidates did not.
      const soonest = code >= ValueCode.redisExpiringHash ? reader.time() : undefined;
      const isPacked =
        code === ValueCode.redisExpiringListpack || code === ValueCode.redisEarlyExpiringListpack;
      if (isPacked) this.fillFromTriples(hash);
      else this.fillFromRelativeTimes(hash, soonest ?? 1);
    }
    return hash;
  }

  private fillFromTriples(hash: HashValue): void {
    const items = inGroups(3, readListpack(this.reader.bytes()));
    for (let i = 0; i < items.length; i += 3) {
      checkNew(hash.set(items[i], items[i + 1], fieldExpiry(parseInt64(items[i + 2]), 0)));
    }
  }

  /** Each field follows its time: 0 for none, and otherwise counted from 1 at `origin`. */
  private fillFromRelativeTimes(hash: HashValue, origin: Int64): void {
    const { reader } = this;
    for (let count = reader.count(); count > 0; count--) {
      const time = reader.length();
      const expiry = time === 0 ? undefined : fieldExpiry(addInt64(origin, time - 1), NO_FIELD_EXPIRY);
      checkNew(hash.set(reader.text(), reader.text(), expiry));
    }
  }
}

/** `none` is the time that stands for no expiry. */
function fieldExpiry(time: Int64 | undefined, none: number): Int64 | undefined {
  if (time === none) return undefined;
  return time !== undefined && time >= 0 ? time : malformed("a field's expiry is not a time");
}

function inGroups(size: number, items: string[]): string[] {
  return items.length % size === 0 ? items : malformed('a collection ends in the middle of an item');
}

function checkNew(isNew: boolean): void {
  if (!isNew) malformed('a collection has the same item twice');
}

function unknownType(code: number): never {
  return malformed(`it has a value of the unknown type ${code}`);
}
