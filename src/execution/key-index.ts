import { retain } from '../resp/bytes.ts';

/** Who is interested in which key of which database, in the order that they came. */
export class KeyIndex<Member> {
  /** How many keys have a member. While it is 0, a write has nothing to look up. */
  size = 0;
  private readonly databases = new Map<number, Map<string, Set<Member>>>();

  get(db: number, key: string): ReadonlySet<Member> | undefined {
    return this.databases.get(db)?.get(key);
  }

  keysOf(db: number): string[] {
    return [...(this.databases.get(db)?.keys() ?? [])];
  }

  add(db: number, key: string, member: Member): void {
    const keys = this.databases.get(db) ?? new Map<string, Set<Member>>();
    this.databases.set(db, keys);
    if (keys.get(key)?.add(member) !== undefined) return;
    keys.set(retain(key), new Set([member]));
    this.size++;
  }

  delete(db: number, key: string, member: Member): void {
    const keys = this.databases.get(db);
    const members = keys?.get(key);
    if (!members?.delete(member) || members.size > 0) return;
    keys?.delete(key);
    this.size--;
  }
}
