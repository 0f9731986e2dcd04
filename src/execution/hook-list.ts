/** Hooks in the order that they were added. A change makes a new array, so a loop over `items` is safe. */
export class HookList<Hook> {
  items: readonly Hook[] = [];

  get isEmpty(): boolean {
    return this.items.length === 0;
  }

  /** Returns the function that removes it. */
  add(hook: Hook): () => void {
    this.items = [...this.items, hook];
    return () => {
      this.items = this.items.filter((each) => each !== hook);
    };
  }
}
