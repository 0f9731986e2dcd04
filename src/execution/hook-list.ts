/** Hooks in the order that they were added. A change makes a new array, so a loop over `items` is safe. */
export class HookList<Hook> {
  items: readonly Hook[] = [];
  isEmpty = true;

  /** Returns the function that removes it. */
  add(hook: Hook): () => void {
    this.items = [...this.items, hook];
    this.isEmpty = false;
    return () => {
      this.items = this.items.filter((each) => each !== hook);
      this.isEmpty = this.items.length === 0;
    };
  }
}
