import { encodeUtf8 } from '../resp/bytes.ts';
import { fail, messageOf } from '../resp/errors.ts';
import type { Slot } from './slot.ts';

/** CONFIG SET's error reply. */
export function refuseChange(name: string, reason: string): never {
  return fail(encodeUtf8(`ERR CONFIG SET failed (possibly related to argument '${name}') - ${reason}`));
}

/** New values for some settings, parsed and not yet in force. They take effect together, or not at all. */
export class Change {
  readonly values = new Map<Slot, unknown>();

  /** Throws CONFIG SET's error reply. `name` is as the client spelled it. */
  add(slot: Slot, name: string, text: string, mayChangeProtected: boolean): void {
    const { access } = slot.setting;
    if (access === 'immutable') refuseChange(name, "can't set immutable config");
    if (access === 'protected' && !mayChangeProtected) {
      refuseChange(
        name,
        "can't set protected config: start the server with enable-protected-configs local, or yes",
      );
    }
    if (this.values.has(slot)) refuseChange(name, 'duplicate parameter');
    try {
      this.values.set(slot, slot.read([text], slot.value));
    } catch (error) {
      refuseChange(name, messageOf(error));
    }
  }

  /** The first of `names` whose value it makes different. */
  findAltered(names: readonly string[]): string | undefined {
    const altered = [...this.values].filter(([slot, value]) => slot.setting.format(value) !== slot.text);
    return altered.find(([{ name }]) => names.includes(name))?.[0].name;
  }

  /** Returns the names that were set. Throws CONFIG SET's error reply, with the old values back in force. */
  commit(): string[] {
    const previous = new Map([...this.values.keys()].map((slot) => [slot, slot.value]));
    const failure = install(this.values, 'stop');
    if (failure === undefined) return [...previous.keys()].map(({ name }) => name);
    install(previous, 'continue');
    return refuseChange(failure.slot.name, messageOf(failure.error));
  }
}

/** Sets the values and runs each of their appliers once. Going back, all must run, whichever fail. */
function install(
  values: ReadonlyMap<Slot, unknown>,
  onFailure: 'stop' | 'continue',
): { slot: Slot; error: unknown } | undefined {
  for (const [slot, value] of values) slot.value = value;
  const owners = new Map(
    [...values.keys()].flatMap((slot) => slot.appliers.map((apply) => [apply, slot] as const)),
  );
  for (const [apply, slot] of owners) {
    try {
      apply();
    } catch (error) {
      if (onFailure === 'stop') return { slot, error };
    }
  }
  return undefined;
}
